"""Keeps a long-running server's memory small, and its collector's pauses short."""

import ctypes
import gc
import platform

_M_ARENA_MAX = -8
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """glibc would give each thread a heap of its own, and each grows to its own peak."""
    if _glibc:
        _glibc.mallopt(_M_ARENA_MAX, 1)


def settle() -> None:
    """After start-up: returns the compiler's leavings, and hides what stays from the collector."""
    gc.collect()
    gc.freeze()
    if _glibc:
        _glibc.malloc_trim(0)
