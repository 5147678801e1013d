"""The compiled functions that Python calls."""

import sys

from numba.core.dispatcher import Dispatcher


def entry_kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("pinchwave.")]
    found = {item for m in modules for item in vars(m).values() if isinstance(item, Dispatcher)}
    return [kernel for kernel in found if not kernel.targetoptions.get("no_cpython_wrapper")]


def assert_no_kernel_was_compiled_twice():
    """An array of another type or order would make a frame wait for the compiler."""
    counts = {kernel.__name__: len(kernel.signatures) for kernel in entry_kernels()}
    assert max(counts.values()) == 1, counts
