"""The paper's Algorithms 1 to 3 in vectorised NumPy: the baseline of every benchmark."""
