"""Where compiled code is kept between starts."""

import hashlib
import logging
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import CompileResultCacheImpl, FunctionCache, _CacheLocator

_SOURCES = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (pinchwave[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_log = logging.getLogger(__name__)


@cache
def cache_directory() -> Path | None:
    """A writable folder for compiled kernels, or None where there is none."""
    try:
        directory = Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("pinchwave"))
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except (OSError, RuntimeError):
        return None
    return directory


@cache
def _source(module: str) -> str:
    path = _SOURCES.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _digest(module: str) -> str:
    """Of the module and all that it imports: Numba notices no change in a callee's file."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            for home, names in _IMPORT.findall(_source(name)):
                waiting += [home, *(f"{home}.{part}" for part in re.findall(r"\w+", names))]
    text = "".join(_source(name) for name in sorted(found))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class _ByDigest(_CacheLocator):  # type: ignore[misc]
    """Installs of the same source share compiled code, wherever they are."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._digest = _digest(function.__module__)
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "_ByDigest":
        return cls(function)

    def get_cache_path(self) -> str:
        return f"{cache_directory()}/kernels-{self._digest}"

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Files(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_ByDigest,)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation, and nothing else."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as failure:  # Unpickling damaged bytes can raise anything.
            _log.warning("Compiling afresh: %s cannot be read (%r).", self.cache_path, failure)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as failure:
            _log.warning("Compiled code cannot be kept in %s (%r).", self.cache_path, failure)


def cache_for(function: Callable[..., Any]) -> FunctionCache | None:
    return _ForgivingCache(function) if cache_directory() else None
