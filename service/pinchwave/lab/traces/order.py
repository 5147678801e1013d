"""Without a header: whether the first two columns are time and id, or id and time.

Both may be whole numbers, in either order of rows. People move little between two fixes, so the
right reading is the one in which each user's steps are short.
"""

import math

import numpy as np

from pinchwave.lab.traces.cells import Column, Integers
from pinchwave.lab.traces.errors import TraceError
from pinchwave.lab.traces.ids import numbered
from pinchwave.lab.traces.layout import unknown_order
from pinchwave.lab.traces.rows import steps_m, successive
from pinchwave.physics.arrays import Floats

_FEW_USERS = 12
_MOST_USERS_FOR_EACH_TIME = 4
_SWAPPED = "--column id=1 --column time=2 --column x=3 --column y=4"
_USUAL = "--column time=1 --column id=2 --column x=3 --column y=4"


def has_id_first(time: Column, ids: Column, positions_m: Floats, has_clock: bool) -> bool:
    """Whether `time` holds the ids, and `ids` the times. Raises TraceError where that is unclear.

    `has_clock`: whether a frame rate or a unit says what whole-numbered times count.
    """
    (first, first_codes), (second, second_codes) = _values(time), _values(ids)
    if second is None:
        _refuse_disorder(second_codes, first, time.lines)
        return False
    fractional = second != second.round()
    if first is None or (first != first.round()).any():
        for line in time.lines[fractional][:1]:
            raise unknown_order(int(line))
        _refuse_coordinates_as_ids(first_codes, second_codes, time.lines)
        _refuse_disorder(second_codes, first, time.lines)
        return False
    usual_m, usual_steps = _mean_step_m(second_codes, first, positions_m)
    swapped_m, swapped_steps = _mean_step_m(first_codes, second, positions_m)
    # Positions drawn afresh for each frame make the two means differ by less than this.
    margin = 1 + 3 / math.sqrt(max(usual_steps, swapped_steps, 1))
    rising = _first_backstep(first_codes, second) is None
    if fractional.any():
        # Time, x, y, z of one user would have few repeats in its first column, and none in a row.
        if not rising or swapped_steps < len(first) / 2 or swapped_m > usual_m:
            raise unknown_order(int(time.lines[fractional][0]))
        return True
    _refuse_coordinates_as_ids(first_codes, second_codes, time.lines)
    backstep = _first_backstep(np.zeros_like(first_codes), first)
    line = int(time.lines[backstep or 0])
    if rising and swapped_steps and swapped_m * (margin if usual_steps else 1.2) < usual_m:
        if has_clock:
            return True
        message = (
            "There is no header, and the columns read as id, frame, x, y. Pass --frame-rate HZ, "
            f"or {_SWAPPED} if the second is a time. For time, id, x, y, pass {_USUAL}."
        )
        raise TraceError(message, line)
    crowded = second_codes.max() + 1 > _MOST_USERS_FOR_EACH_TIME * (first_codes.max() + 1)
    if rising and usual_m * margin >= swapped_m and (backstep or (crowded and usual_steps)):
        message = (
            "There is no header, and the first two columns could be time and id, or id and frame. "
            f"Pass {_USUAL}, or {_SWAPPED} with --frame-rate HZ."
        )
        raise TraceError(message, line)
    _refuse_disorder(second_codes, first, time.lines)
    return False


def _values(column: Column) -> tuple[Floats | None, Integers]:
    """Each row's number, unless some cell is none, and its index among the distinct cells."""
    texts, codes = numbered(column.cells)
    try:
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        return None, codes
    return (numbers[codes] if np.isfinite(numbers).all() else None), codes


def _mean_step_m(users: Integers, times: Floats, positions_m: Floats) -> tuple[float, int]:
    """With the number of steps. Without any, the distance between two rows drawn at random."""
    earlier, later = successive(users, times)
    if not len(earlier):
        return math.sqrt(2 * positions_m[:, :2].var(axis=0).sum()), 0
    return float(steps_m(positions_m, earlier, later).mean()), len(earlier)


def _first_backstep(users: Integers, times: Floats) -> int | None:
    earlier, later = successive(users)
    rows = later[times[later] < times[earlier]]
    return int(rows.min()) if len(rows) else None


def _refuse_disorder(users: Integers, times: Floats | None, lines: Integers) -> None:
    """A coordinate that is taken for the time falls about as often as it rises."""
    if times is not None:
        earlier, later = successive(users)
        rows = later[times[later] < times[earlier]]
        if len(rows) > len(earlier) / 3:
            raise unknown_order(int(lines[rows.min()]))


def _refuse_coordinates_as_ids(times: Integers, users: Integers, lines: Integers) -> None:
    """Whole coordinates pass for ids, but then users keep appearing, each one alone."""
    if users.max() >= max(len(times) / 4, _FEW_USERS) and times.max() + 1 == len(times):
        raise unknown_order(int(lines[0]))
