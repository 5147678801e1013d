"""The id column. Ids are text, so 007 and 7 are two users."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

import numpy as np

from pinchwave.lab.traces.cells import Column, Integers
from pinchwave.lab.traces.errors import quoted

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_DIGITS = re.compile(r"\d+")
_PADDING = re.compile(r"^0+(?=.)|[.,]0*$|\s")
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00\ufeff\u200b]")


def read_ids(column: Column, notes: list[str]) -> tuple[list[str], Integers]:
    """The ids in order, and each row's index into them."""
    seen, codes = numbered(column.cells)
    ids = [unicodedata.normalize("NFC", _UNSEEN.sub("", cell)).strip() for cell in seen]
    for code, name in enumerate(ids):
        if fault := _fault(name):
            raise column.error(np.argmax(codes == code), fault)
    if len(codes) > 1 and _SUMMARY.fullmatch(ids[codes[-1]]) and codes[-1] not in codes[:-1]:
        raise column.error(len(codes) - 1, "so this row looks like a summary. Delete it.")
    if pair := _look_alikes(ids):
        first, second = (int(np.argmax(codes == code)) for code in pair)
        message = (
            f"and counts as another user than {quoted(ids[pair[0]])} on line "
            f"{column.lines[first]}. If they are one, spell them alike."
        )
        notes.append(str(column.error(second, message)))
    return in_order(ids, codes)


def numbered(texts: Iterable[str]) -> tuple[list[str], Integers]:
    """The distinct texts as they first appear, and each text's index into them."""
    # A dict, since pandas cuts a text at its first NUL.
    seen: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(seen.__getitem__, texts), np.int64)
    return list(seen), codes


def in_order(ids: list[str], codes: Integers) -> tuple[list[str], Integers]:
    """The distinct ids, u2 before u10, and `codes` as indexes into those."""
    names = sorted(set(ids), key=lambda name: (_DIGITS.sub(lambda m: m[0].zfill(20), name), name))
    ranks = {name: rank for rank, name in enumerate(names)}
    return names, np.array([ranks[name] for name in ids], np.int64)[codes]


def _look_alikes(ids: list[str]) -> tuple[int, int] | None:
    """The first two that differ only as typing or a spreadsheet would make them."""
    firsts: dict[str, int] = {}
    for code, name in enumerate(ids):
        plain = unicodedata.normalize("NFKC", name).casefold()
        first = firsts.setdefault(_PADDING.sub("", plain), code)
        if ids[first] != name:
            return first, code
    return None


def _fault(name: str) -> str | None:
    if not name:
        return "but every row needs one. Correct the row, or delete it."
    if "\ufffd" in name:
        return "which is neither UTF-8 nor UTF-16. Save the file with the encoding UTF-8."
    if "\n" in name:
        return 'with a line break inside. Remove the break, or the stray quote (").'
    return None
