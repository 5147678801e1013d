"""Array-likes and tables as Python's lists, without importing the libraries that made them."""

import re
from collections.abc import Sequence
from importlib import import_module
from typing import Any

_JSON_TYPES = frozenset({float, int, str, bool, dict, list, type(None)})
_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")
_AXIS_NAME = re.compile(r"\s*([xyz])(?:[ _]m|\s*\(m\)|\s*\[m\])?\s*", re.IGNORECASE)


def plain(value: Any) -> Any:
    """Array-likes, sequences and NumPy's scalars as lists and numbers, at least one level deep."""
    if type(value) in _JSON_TYPES:
        return value
    if hasattr(type(value), "tolist"):
        return value.tolist()
    if any(hasattr(value, protocol) for protocol in _ARRAY_PROTOCOLS):
        # Whatever speaks NumPy's protocols came with NumPy.
        return import_module("numpy").asarray(value).tolist()
    is_text = isinstance(value, str | bytes | bytearray)
    return list(value) if isinstance(value, Sequence) and not is_text else value


def in_xyz_order(points: Any) -> Any:
    """A table's columns named x, y and perhaps z, as rows. Anything else comes back as it is.

    Tables are those of pandas, Polars and Arrow, a labelled Series or DataArray, structured
    arrays, and lists of such or of named tuples. Raises ValueError if the names are incomplete
    or repeated.
    """
    if type(points) in (list, tuple):
        named_rows = points and type(points[0]) not in _JSON_TYPES and _labels(points[0])
        return [in_xyz_order(row) for row in points] if named_rows else points
    if not (names := _axis_names(_labels(points))):
        return points
    if _is_named(points):
        return [getattr(points, name) for name in names]
    if hasattr(points, "columns"):
        return [list(row) for row in zip(*(plain(points[name]) for name in names), strict=True)]
    if hasattr(points, "dims"):
        return points.sel({points.dims[-1]: names})
    return points[names].tolist()


def _is_named(row: object) -> bool:
    return isinstance(row, tuple) and hasattr(row, "_fields")


def _labels(points: Any) -> Sequence[object]:
    """The names along the last axis."""
    if _is_named(points):
        return list(points._fields)
    for attribute in ("column_names", "columns"):
        if hasattr(points, attribute):
            return list(getattr(points, attribute))
    if getattr(points, "dims", None) and hasattr(points, "indexes"):
        return list(points.indexes.get(points.dims[-1], ()))
    if hasattr(points, "iloc"):
        return list(points.index)
    return getattr(getattr(points, "dtype", None), "names", None) or ()


def _axis_names(labels: Sequence[object]) -> list[str]:
    matches = [_AXIS_NAME.fullmatch(label) for label in labels if isinstance(label, str)]
    named = sorted((match[1].lower(), match[0]) for match in matches if match)
    if "".join(axis for axis, _ in named) not in ("", "xy", "xyz"):
        found = ", ".join(repr(name) for _, name in named[:6])
        raise ValueError(f"Expected one column each named x, y and perhaps z. Found {found}.")
    return [name for _, name in named]
