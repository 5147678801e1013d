"""Pinchwave. The names listed here are the whole public surface; the subpackages are private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pinchwave.local import LocalClient

__all__ = ["LocalClient"]

# Loaded on first use, so that the command line starts without Numba.
_HOMES = {"LocalClient": "pinchwave.local"}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'pinchwave' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
