"""The kinds of compiled function, and Numba's options for each."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import unliteral

from pinchwave.solvers.kernels.cache import cache_for

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Inner kernels never allocate, so they go without reference counting (`_nrt`), whose atomic
# operations on every array argument would cost more than the small calls themselves.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "forceinline": False,  # Left out, it is inherited from whoever calls first.
}


class _LinkedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised and turned into machine code only as part of its caller.

    Numba would otherwise do both again for every level of calls above a function.
    """

    @property
    def codegen(self) -> Any:
        """Numba asks only to store a pointer in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda *_: None)

    def add_ir_module(self, module: Any) -> None:
        # LLVM would inline large functions to save their many arguments, and take minutes.
        for function in module.functions:
            if (
                function.name.startswith("_ZN9pinchwave")
                and function.blocks
                and "alwaysinline" not in function.attributes
            ):
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _LinkingCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _LinkedLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)


def _cached(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(nogil=True, **(_OPTIONS | options))(function)
    if (store := cache_for(function)) is not None:
        dispatcher._cache = store
    return cast(_Function, dispatcher)


def entry(function: _Function) -> _Function:
    """A kernel that Python calls, with the memory that it works on."""
    return _cached(function)


def allocating_entry(function: _Function) -> _Function:
    """A kernel that Python calls, and that allocates its own memory."""
    return _cached(function, _nrt=True)


def _internal(function: _Function, **options: Any) -> _Function:
    options = _OPTIONS | options | {"pipeline_class": _LinkingCompiler}
    dispatcher = numba.njit(no_cpython_wrapper=True, **options)(function)
    # Numba would compile one more copy for each constant passed, callees included.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(_Function, dispatcher)


def inner(function: _Function) -> _Function:
    """A kernel that only other kernels call. It is cached as part of them."""
    return _internal(function)


def allocator(function: _Function) -> _Function:
    """Returns new arrays, and is pasted into the `allocating_entry` that calls it.

    A record does not keep its array alive, so whatever holds one holds the array too.
    """
    return _internal(function, _nrt=True, inline="always")


def inlined(function: _Function) -> _Function:
    """An inner kernel whose values must stay in the caller's registers."""
    return _internal(function, forceinline=True)
