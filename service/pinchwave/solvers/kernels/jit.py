"""Numba's options, and where compiled code is kept between starts."""

import hashlib
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.types import unliteral

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels never allocate, so they go without reference counting (`_nrt`), whose atomic
# operations on every array argument would cost more than the small calls themselves.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


@cache
def cache_directory() -> Path | None:
    """A writable folder for this exact set of kernels, or None where there is none.

    Numba notices changes only in a function's own file, not in its callees', so the folder is
    named after all the sources.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    try:
        root = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("pinchwave"))
        directory = root / f"kernels-{digest.hexdigest()[:16]}"
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except (OSError, RuntimeError):
        return None
    return directory


def entry(function: _Function) -> _Function:
    """A kernel that Python calls."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if directory := cache_directory():
        # The setting is global, and other users of Numba in this process keep theirs.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory)
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            pass  # Nowhere to write after all: compile at every start.
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(_Function, dispatcher)


def _internal(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    # Numba would compile one more copy for each constant passed, callees included.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(_Function, dispatcher)


def inner(function: _Function) -> _Function:
    """A kernel that only other kernels call. It is cached as part of them."""
    return _internal(function)


def inlined(function: _Function) -> _Function:
    """An inner kernel whose values must stay in the caller's registers."""
    return _internal(function, forceinline=True)


def pasted(function: _Function) -> _Function:
    """A thin layer over large kernels. Compiled by itself, it would compile them once more."""
    return _internal(function, inline="always")
