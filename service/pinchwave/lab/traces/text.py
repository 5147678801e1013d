"""A file's bytes as rows of cells."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from pinchwave.lab.traces.errors import TraceError

if TYPE_CHECKING:
    from _csv import Reader

BLANKS = " "
# A comma also marks decimals and a blank also sits in dates, so those two are tried last.
SEPARATORS = ("\t", ";", "|", ",", BLANKS)

_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "This is a workbook or an archive. Save the log as CSV.",
    (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "This file is compressed. Unpack it first.",
    (b"MATLAB ", b"\x89HDF", b"\x93NUMPY", b"PAR1"): "This file is binary. Save the log as CSV.",
}
_GAP_BEFORE_CLOCK = re.compile(r"(?<=\d) (?=\d\d?:\d\d)")


def read_lines(data: bytes) -> Iterator[str]:
    """Bytes of a legacy code page become U+FFFD, which matters only in the cells that are used."""
    for starts, message in _NOT_TEXT.items():
        if data.startswith(starts):
            raise TraceError(message)
    # JSON's rule suits any text that starts in ASCII: UTF-8, -16 or -32, marked or not.
    return io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), errors="replace")


def read_rows(lines: Iterable[str], separator: str, strict: bool = True) -> "Reader":
    if separator == BLANKS:
        lines = map(_single_blanks, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _single_blanks(line: str) -> str:
    line = line.replace("\t", " ").strip()
    # A date and its time of day stay one cell.
    return (_GAP_BEFORE_CLOCK.sub("T", line) if ":" in line else line) + "\n"


def trimmed(row: list[str]) -> list[str]:
    """Without blanks around the cells, nor empty cells at the end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
