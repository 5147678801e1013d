"""The default algorithm: Python that plans the work, around compiled kernels that do it."""
