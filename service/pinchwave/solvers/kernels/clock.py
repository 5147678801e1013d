"""Deadlines inside kernels."""

import ctypes
import time

from llvmlite import binding
from numba import types

from pinchwave.solvers.kernels.jit import inlined
from pinchwave.solvers.kernels.records import Record

# A named symbol, unlike a ctypes pointer, leaves the calling kernels cacheable.
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
binding.add_symbol("pinchwave_now_s", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_now_s = types.ExternalFunction("pinchwave_now_s", types.float64())

# About half a millisecond. Reading the clock takes the GIL, so it is done sparingly.
_WORK_BETWEEN_READINGS = 200_000


@inlined
def spend(site: Record, work: int) -> None:
    """Counts `work` (users times vectors) and sets `site.timed_out` past the deadline."""
    site.work += work
    if site.work > _WORK_BETWEEN_READINGS:
        site.work = 0
        site.timed_out = _now_s() > site.deadline_s
