"""Where the table starts, what separates its cells, and which column is which."""

import csv
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice

from pinchwave.lab.traces.errors import TraceError
from pinchwave.lab.traces.names import candidates, find_columns
from pinchwave.lab.traces.options import NO_COLUMN, ROLES
from pinchwave.lab.traces.text import BLANKS, SEPARATORS, read_rows, trimmed

_HEAD_LINES = 200
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_CLOCK = re.compile(r"(.*\d[ T])?\d\d?:\d\d[^;|,\t]*(,\d+)?")
# The columns that a file without a header may have, as time or number (n) and other text (w).
_USUAL_ORDERS = {
    "[tn][nw]nnn?": ("time", "id", "x", "y", "z"),
    "(w[tn]|nt)nnn?": ("id", "time", "x", "y", "z"),
    "[nw]nnt": ("id", "x", "y", "time"),
    "[nw]nnnt": ("id", "x", "y", "z", "time"),
}

_Rows = dict[int, list[str]]  # The lines that are not blank, by number.


@dataclass(frozen=True)
class Layout:
    separator: str
    top_line: int  # The header, or without one the first row.
    data_line: int
    names: list[str]  # One for each column, and empty without a header.
    units: list[str]  # The row below the header, if it holds units.
    columns: dict[str, int]
    assumed: bool = False  # Whether the columns were taken to be in a usual order.


def find_layout(lines: Iterable[str], chosen: Mapping[str, str]) -> Layout:
    head = list(islice(lines, _HEAD_LINES))
    if not any(line.strip() for line in head):
        raise TraceError("The file is empty. Expected rows of time, id, x, y and optionally z.")
    splits = {separator: _split(head, separator) for separator in SEPARATORS}
    # Blanks are the last resort: a title such as "x y positions by time" is no header.
    for separator, rows in splits.items():
        if line := _header_line(rows, chosen, needs_data=separator == BLANKS):
            return _with_header(separator, rows, line, chosen)
    separator = max(splits, key=lambda s: sum(map(_is_data, splits[s].values())))
    rows = splits[separator]
    first = next((line for line, row in rows.items() if _is_data(row)), None)
    if first is None:
        message = (
            "Found no table. Expected time, id, x, y and optionally z, separated by commas, "
            "semicolons, tabs, bars or blanks."
        )
        raise TraceError(message, min(rows, default=1))
    for line in reversed([line for line in rows if line < first]):
        if _values(rows[line]) and len(rows[line]) >= 3 and separator != BLANKS:
            first = line  # A damaged row must not pass for a title.
        elif _values(rows[line]) >= 2:
            first = line
        elif len(rows[line]) == len(rows[first]):
            return _with_header(separator, rows, line, chosen)
    return _without_header(separator, rows, first, chosen)


def _split(head: list[str], separator: str) -> _Rows:
    """Line by line, so that a stray quote in a title swallows nothing."""
    rows = {}
    for line, text in enumerate(head, start=1):
        try:
            row = next(read_rows([text], separator, strict=False), [])
        except csv.Error:
            continue
        if cells := trimmed(row):
            rows[line] = cells
    return rows


def _kind(cell: str) -> str:
    return "n" if _NUMBER.fullmatch(cell) else "t" if _CLOCK.fullmatch(cell[:80]) else "w"


def _values(row: list[str]) -> int:
    return sum(_kind(cell) != "w" for cell in row)


def _is_data(row: list[str]) -> bool:
    return _values(row) >= 3


def _header_line(rows: _Rows, chosen: Mapping[str, str], needs_data: bool) -> int | None:
    """The first of the lines that name the most roles, if that is three or more."""
    widths = {len(row) for row in rows.values() if _is_data(row)}
    scores = {
        line: sum(bool(candidates(row, role, chosen.get(role))) for role in ROLES)
        for line, row in rows.items()
        if not _values(row) and (not needs_data or len(_names(row)) in widths)
    }
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] >= 3 else None


def _names(row: list[str]) -> list[str]:
    """NumPy and MATLAB write the header as a comment."""
    return row[1:] if row[0] in ("#", "%") else row


def _with_header(separator: str, rows: _Rows, line: int, chosen: Mapping[str, str]) -> Layout:
    names = _names(rows[line]) if separator == BLANKS else rows[line]
    columns = find_columns(names, chosen, line)
    below = next((number for number in rows if number > line), None)
    if below and not _values(rows[below]) and len(rows[below]) <= len(names):
        units = rows[below] + [""] * (len(names) - len(rows[below]))
        if not re.search(r"\d", units[columns["x"]] + units[columns["y"]]):
            return Layout(separator, line, below + 1, names, units, columns)
    return Layout(separator, line, line + 1, names, [""] * len(names), columns)


def _without_header(separator: str, rows: _Rows, line: int, chosen: Mapping[str, str]) -> Layout:
    data = [row for row in rows.values() if _is_data(row)]
    names, kinds = [""] * len(data[0]), "".join(map(_kind, data[0]))
    # The first id may be a number among words.
    if kinds.startswith("nn") and sum(_kind(row[0]) == "w" for row in data) > len(data) / 4:
        kinds = "w" + kinds[1:]
    assumed = not chosen.keys() >= {"time", "id", "x", "y"}
    if assumed:
        order = next((o for form, o in _USUAL_ORDERS.items() if re.fullmatch(form, kinds)), None)
        if order is None or set(chosen.values()) - {NO_COLUMN} or "id" in chosen:
            raise unknown_order(line)
        numbers = map(str, range(1, len(names) + 1))
        chosen = dict(zip(order, numbers, strict=False)) | dict(chosen)
    columns = find_columns(names, chosen, line)
    return Layout(separator, line, line, names, names, columns, assumed)


def unknown_order(line: int) -> TraceError:
    message = (
        "There is no header, and the columns do not read as time, id, x, y and optionally z. "
        "Correct the row, add a header, or number every column, as in "
        "--column time=2 --column id=1 --column x=3 --column y=4."
    )
    return TraceError(message, line)
