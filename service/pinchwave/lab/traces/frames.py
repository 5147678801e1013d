"""Rows gathered into frames."""

from dataclasses import dataclass

import numpy as np

from pinchwave.lab.traces.cells import Integers
from pinchwave.lab.traces.errors import TraceError, quoted
from pinchwave.lab.traces.times import US_PER_S
from pinchwave.physics.arrays import Floats


@dataclass(frozen=True)
class Rows:
    """One entry for each position. `users` indexes `ids`."""

    ids: list[str]
    users: Integers
    positions_m: Floats
    lines: Integers


@dataclass(frozen=True)
class Trace:
    """Frames in order of time, each with its users in order of id."""

    rows: Rows
    times_s: Floats  # For each frame, since the first.
    starts: Integers  # Each frame's first row, then the number of rows.
    notes: list[str]  # What was assumed or left out, for the user to read.

    def __len__(self) -> int:
        return len(self.times_s)

    def span(self, frame: int) -> slice:
        """The rows of a frame, counted from 0."""
        return slice(int(self.starts[frame]), int(self.starts[frame + 1]))


def gather(rows: Rows, times_us: Integers, period_s: float | None, notes: list[str]) -> Trace:
    """A frame for each time, or for each period that has rows, with its users' latest ones."""
    slots = times_us
    if period_s is not None:
        # Half a tick keeps a row on a boundary out of the period before, despite rounding.
        slots = np.floor((times_us + 0.5) / (period_s * US_PER_S)).astype(np.int64)
    order = np.lexsort((times_us, rows.users, slots))
    repeats = (np.diff(slots[order]) == 0) & (np.diff(rows.users[order]) == 0)
    if period_s is None:
        _refuse_two_places(rows, order[:-1][repeats], order[1:][repeats])
    order = order[np.append(~repeats, True)]
    slots = slots[order]
    starts = np.flatnonzero(np.diff(slots, prepend=-1))
    times_s = slots[starts] / US_PER_S if period_s is None else (slots[starts] * period_s).round(6)
    if period_s is None and len(rows.ids) > 1 and len(starts) == len(order):
        notes.append(
            "No two users share a time, so each frame has one user. --frame-period gathers them."
        )
    kept = Rows(rows.ids, rows.users[order], rows.positions_m[order], rows.lines[order])
    return Trace(kept, times_s, np.append(starts, len(order)), notes)


def _refuse_two_places(rows: Rows, earlier: Integers, later: Integers) -> None:
    differing = (rows.positions_m[earlier] != rows.positions_m[later]).any(axis=1)
    for pair in np.flatnonzero(differing)[:1]:
        message = (
            f"User {quoted(rows.ids[rows.users[later[pair]]])} is somewhere else at the same time "
            f"on line {rows.lines[earlier[pair]]}. Delete one row, save the times with more "
            "digits, or pass --frame-period to keep each user's last row in a period."
        )
        raise TraceError(message, int(rows.lines[later[pair]]))
