"""Runs that were joined in one file, whose rows would be laid over each other in time.

Rows may come in any order, so a clock that steps back proves nothing. A restart also covers the
same time twice: put in order of time, the rows alternate between the two passes.
"""

import numpy as np
from numpy.typing import NDArray

from pinchwave.lab.traces.cells import Column, Integers
from pinchwave.lab.traces.errors import TraceError, quoted
from pinchwave.lab.traces.ids import numbered
from pinchwave.lab.traces.rows import Rows, steps_m, successive

_CURE = "Save each run in a file of its own."
# A row that arrives late, or a batch of them, makes up to three changes of pass.
_CHANGES_OF_A_LATE_ROW = 3
_LEAST_OVERLAP = 5
# Two receivers' logs of the same walks halve the path when merged. Two runs lengthen it.
_MERGED_PATH_SHARE = 0.8
_ZIGZAG_PATH_SHARE = 1.6


def check_one_run(rows: Rows, runs: Column | None, notes: list[str]) -> None:
    if runs is not None:
        _check_named_runs(rows, runs)
    times_us = rows.times_us
    if (times_us[1:] >= times_us[:-1]).all():
        return
    earlier, later = successive(rows.users)
    changes_us = times_us[later] - times_us[earlier]
    newest_first = np.sum(changes_us < 0) > 2 * np.sum(changes_us > 0)
    times_us, changes_us = (-times_us, -changes_us) if newest_first else (times_us, changes_us)
    file_backsteps = np.flatnonzero(np.diff(times_us) < 0) + 1
    if (changes_us >= 0).all():
        _note_other_users(rows, file_backsteps, notes)
    elif (row := _restart(rows, times_us, earlier, later, changes_us < 0)) is not None:
        # The new run may open with a user who was not in the last one.
        row = file_backsteps[np.searchsorted(file_backsteps, row, "right") - 1]
        message = (
            f"The clock restarts here, so later rows would be laid over earlier ones. {_CURE} If "
            "this is one run, sort the rows by time."
        )
        raise TraceError(message, int(rows.lines[row]))
    else:
        line = rows.lines[later[changes_us < 0].min()]
        notes.append(f"Rows are out of order from line {line} on. They are sorted by time.")


def _restart(
    rows: Rows, times_us: Integers, earlier: Integers, later: Integers, back: NDArray[np.bool_]
) -> int | None:
    """The first row of a pass that overlaps another. `back` marks the pairs that step back."""
    passes = np.zeros_like(rows.users)
    passes[later] = np.cumsum(back)
    continuing = np.isin(earlier, later)
    passes[earlier[~continuing]] = (np.cumsum(back) - back)[~continuing]

    before, after = successive(rows.users, times_us)
    same_time = times_us[before] == times_us[after]
    moved = (rows.positions_m[before] != rows.positions_m[after]).any(axis=1)
    changed = passes[before] != passes[after]
    clashes = same_time & moved & changed
    # A clock too coarse for its fixes clashes within a pass as well.
    clashing = clashes.sum() >= back.sum() / 2 and not (same_time & moved & ~changed).any()
    merged_m = steps_m(rows.positions_m, before, after).sum()
    filed_m = steps_m(rows.positions_m, earlier, later).sum()
    changes = (changed & moved).sum() / back.sum()
    alternating = changes > _CHANGES_OF_A_LATE_ROW and merged_m > _MERGED_PATH_SHARE * filed_m
    zigzagging = changes >= 2 and merged_m > _ZIGZAG_PATH_SHARE * filed_m
    if not (clashing or alternating or zigzagging):
        return None
    # Late rows among the runs step back too, but overlap next to nothing.
    overlaps = np.bincount(np.maximum(passes[before], passes[after])[changed & moved])
    new_passes = np.flatnonzero(overlaps >= min(overlaps.max(), _LEAST_OVERLAP))
    return int(later[back][new_passes - 1].min())


def _note_other_users(rows: Rows, backsteps: Integers, notes: list[str]) -> None:
    """A log sorted by user also steps back, but there the users do not take turns."""
    turns = np.count_nonzero(np.diff(rows.users))
    if 0 < len(backsteps) < len(rows.ids) <= turns / 2:
        notes.append(
            f"The clock restarts on line {rows.lines[backsteps[0]]}, with other users. They are "
            "replayed together with the earlier ones. If they are another run, split the file."
        )


def _check_named_runs(rows: Rows, runs: Column) -> None:
    names, codes = numbered(runs.cells)
    first_us, last_us = np.full(len(names), rows.times_us.max()), np.zeros(len(names), np.int64)
    np.minimum.at(first_us, codes, rows.times_us)
    np.maximum.at(last_us, codes, rows.times_us)
    order = np.lexsort((last_us, first_us))
    one, other = order[:-1], order[1:]
    overlapping = (first_us[other] < last_us[one]) | (last_us[other] == first_us[one])
    if overlapping.any():
        run = np.maximum(one, other)[overlapping].min()
        message = (
            f"The clock restarts with {quoted(runs.name)} {quoted(names[run])}, so its rows would "
            f"be laid over those of another. {_CURE} If they belong together, delete that column."
        )
        raise TraceError(message, int(runs.lines[np.argmax(codes == run)]))
