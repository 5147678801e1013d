"""The time column, as microseconds since its earliest time."""

import math
from dataclasses import replace

import numpy as np

from pinchwave.lab.traces.cells import Column, Integers
from pinchwave.lab.traces.dates import is_date_time, read_date_times_us
from pinchwave.lab.traces.numbers import decimal_mark, read_numbers
from pinchwave.physics.arrays import Floats

US_PER_S = 1_000_000

_US_PER_UNIT = {"h": 3.6e9, "min": 6e7, "s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}
# Unix times from 2001 to 2096: no log in seconds gets a thousand times as far.
_UNIX_TIMES_US = (1e15, 4e15)
_SPREADSHEET_DAYS = (36_526, 73_051)  # The years 2000 to 2099.
_LONGEST_US = 2.0**62


def read_times_us(
    time: Column, date: Column | None, file_mark: str | None, notes: list[str]
) -> Integers:
    if date is not None and ":" in time.cells[0][:3]:
        time = replace(time, cells=np.strings.add(np.strings.add(date.cells, " "), time.cells))
    # A frame's rows usually follow each other, so its time is parsed once.
    is_new = np.append(True, time.cells[1:] != time.cells[:-1])
    time = replace(time, cells=time.cells[is_new], lines=time.lines[is_new])
    if is_date_time(time.cells[0]):
        times_us = read_date_times_us(time)
        times_us -= times_us.min()
    else:
        times_us = _elapsed_us(time, file_mark, notes)
    return np.repeat(times_us, np.diff(np.flatnonzero(is_new), append=len(is_new)))


def _elapsed_us(time: Column, file_mark: str | None, notes: list[str]) -> Integers:
    # With nothing to say otherwise, 1.500 is a second and a half; 1,500 could be either.
    has_comma = (np.strings.find(time.cells, ",") >= 0).any()
    mark = file_mark or decimal_mark([time]) or (None if has_comma else ".")
    values = read_numbers(time, mark, math.inf)
    us_per_unit = _US_PER_UNIT[_unit(time, values, notes)]
    for row in np.flatnonzero(np.abs(values) > _LONGEST_US / 2 / us_per_unit)[:1]:
        raise time.error(row, "which is too large for a time. Correct the row, or delete it.")
    elapsed_us: Integers = np.rint((values - values.min()) * us_per_unit).astype(np.int64)
    return elapsed_us


def _unit(time: Column, values: Floats, notes: list[str]) -> str:
    if time.unit in _US_PER_UNIT:
        return time.unit
    low, high = float(values.min()), float(values.max())
    for unit in ("ms", "us", "ns"):
        if all(_UNIX_TIMES_US[0] < v * _US_PER_UNIT[unit] < _UNIX_TIMES_US[1] for v in (low, high)):
            notes.append(f"Times are read as Unix times in {unit}.")
            return unit
    if _SPREADSHEET_DAYS[0] < low < _SPREADSHEET_DAYS[1] and 0 < high - low < 1:
        message = (
            "which could be a spreadsheet's count of days. Format the column as date and time, "
            "or name it time_s if it holds seconds."
        )
        raise time.error(0, message)
    return "s"
