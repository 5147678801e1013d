"""Numbers with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from pinchwave.lab.traces.cells import Column, Texts
from pinchwave.physics.arrays import Floats

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_MINUSES = str.maketrans("\u2212\u2013", "--")
# 1,234 and 1.234 are each a little over one in some countries and over a thousand in others.
_TWO_WAY = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[^.,]*(?:([.,])\d{3})*(?!\1)([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([ '\u2019{other}]\d{{3}})+([{mark}]\d*)?")
    for mark, other in _OTHER.items()
}


def decimal_mark(columns: Iterable[Column]) -> str | None:
    """The mark of the first cell in which it cannot be a thousands separator."""
    for column in columns:
        for cell in column.cells:
            marked = "." in cell or "," in cell
            if marked and not _TWO_WAY.fullmatch(cell) and (match := _DECIMAL.fullmatch(cell)):
                return match[2]
    return None


def read_numbers(column: Column, file_mark: str | None, plausible: float) -> Floats:
    """Finite values. Marks that could separate thousands are refused, unless that reading gives
    values of `plausible` or more."""
    if file_mark == "." and (values := _plain(column.cells)) is not None:
        return values
    present = [mark for mark in _OTHER if (np.strings.find(column.cells, mark) >= 0).any()]
    mark = "."
    if present:
        mark = decimal_mark([column]) or file_mark or _undecided(column, present[0], plausible)
    if _OTHER[mark] not in present:
        cells = column.cells if mark == "." else np.strings.replace(column.cells, ",", ".")
        if (values := _plain(cells)) is not None:
            return values
    values = np.fromiter((as_number(cell, mark) for cell in column.cells), np.float64)
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        if math.isfinite(as_number(column.cells[row], _OTHER[mark])):
            cause = f"but other numbers have a decimal {_NAMES[mark]}. Use one mark throughout."
            raise column.error(row, cause)
        raise column.error(row, "but must be a number like -12.5. Correct the row, or delete it.")
    return values


def _plain(cells: Texts) -> Floats | None:
    """The values, if all are finite and written as Python writes them."""
    try:
        values: Floats = cells.astype(np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _undecided(column: Column, mark: str, plausible: float) -> str:
    rows = [row for row, cell in enumerate(column.cells) if _TWO_WAY.fullmatch(cell)]
    if rows and all(abs(as_number(cell, _OTHER[mark])) < plausible for cell in column.cells[rows]):
        message = (
            f"where the {_NAMES[mark]} could mark decimals or thousands. Save the file without "
            "thousands separators, or with other than three decimals."
        )
        raise column.error(rows[0], message)
    return mark


def as_number(cell: str, mark: str) -> float:
    """NaN if the cell is no number with this decimal mark."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUSES)
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(grouped[1][0], "")
    try:
        return math.nan if _OTHER[mark] in cell else float(cell.replace(mark, "."))
    except ValueError:
        return math.nan
