"""Deadlines inside kernels."""

import ctypes
import math
import time

import numpy as np
from llvmlite import binding
from numba import types

from pinchwave.solvers.kernels.jit import inlined
from pinchwave.solvers.kernels.records import Record

CLOCK = np.dtype(
    [
        ("deadline_s", "f8"),  # on `perf_counter`; NaN until the first reading
        ("allowed_s", "f8"),
        ("work", "i8"),
        ("timed_out", "?"),
    ],
    align=True,
)

# A named symbol, unlike a ctypes pointer, leaves the calling kernels cacheable.
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.perf_counter)
binding.add_symbol("pinchwave_now_s", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_now_s = types.ExternalFunction("pinchwave_now_s", types.float64())

# Reading the clock takes the GIL, so it is done sparingly, and quick frames never do it.
_WORK_BETWEEN_READINGS = 200_000
# About what a unit of work takes.
WORK_S = 2.5e-9


def clock_until(deadline_s: float) -> Record:
    return np.array([(deadline_s, 0.0, 0, False)], CLOCK)[0]


@inlined
def restart(clock: Record, allowed_s: float) -> None:
    clock.deadline_s, clock.allowed_s, clock.work, clock.timed_out = math.nan, allowed_s, 0, False


@inlined
def spend(clock: Record, work: int) -> None:
    """Counts `work` (users times vectors) and sets `clock.timed_out` past the deadline."""
    clock.work += work
    if clock.work > _WORK_BETWEEN_READINGS:
        now_s = _now_s()
        if math.isnan(clock.deadline_s):
            clock.deadline_s = now_s - WORK_S * clock.work + clock.allowed_s
        clock.work, clock.timed_out = 0, now_s > clock.deadline_s
