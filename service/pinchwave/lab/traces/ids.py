"""The id column. Ids are text, so 007 and 7 are two users."""

import re
import unicodedata

import numpy as np
import pandas as pd

from pinchwave.lab.traces.cells import Column, Integers

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\x00\ufeff\u200b]")


def read_ids(column: Column) -> tuple[list[str], Integers]:
    """The ids in sorted order, and each row's index into them."""
    # A dict, since pandas cuts a text at its first NUL.
    seen: dict[str, int] = {}
    codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in column.cells), np.int64)
    ids = [unicodedata.normalize("NFC", _UNSEEN.sub("", cell)).strip() for cell in seen]
    for code, name in enumerate(ids):
        if fault := _fault(name):
            raise column.error(np.argmax(codes == code), fault)
    if len(codes) > 1 and _SUMMARY.fullmatch(ids[codes[-1]]) and codes[-1] not in codes[:-1]:
        raise column.error(len(codes) - 1, "so this row looks like a summary. Delete it.")
    ranks, names = pd.factorize(np.array(ids, object), sort=True)
    return list(names), ranks.astype(np.int64)[codes]


def _fault(name: str) -> str | None:
    if not name:
        return "but every row needs one. Correct the row, or delete it."
    if "\ufffd" in name:
        return "which is neither UTF-8 nor UTF-16. Save the file with the encoding UTF-8."
    if "\n" in name:
        return 'with a line break inside. Remove the break, or the stray quote (").'
    return None
