"""The time column, as microseconds since its earliest time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pinchwave.lab.traces.cells import Column, Integers
from pinchwave.lab.traces.dates import is_date_time, read_date_times_us
from pinchwave.lab.traces.names import counts_frames
from pinchwave.lab.traces.numbers import decimal_mark, read_numbers
from pinchwave.lab.traces.options import US_PER_S, TraceOptions
from pinchwave.lab.traces.rows import Rows, steps_m, successive
from pinchwave.lab.traces.units import frame_rate_in
from pinchwave.physics.arrays import Floats

_US_PER_UNIT = {"h": 3.6e9, "min": 6e7, "s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}
# Unix times from 2001 to 2096.
_UNIX_TIMES_US = (1e15, 4e15)
_SPREADSHEET_DAYS = (36_526, 73_051)  # The years 2000 to 2099.
_LONGEST_US = 2.0**62
_SAMPLED_ROWS = 20_000
# Fixes this far apart may be 200 a second, counted in a unit a thousand times smaller.
_DOUBTFUL_STEP_S = 5
_UNLIKELY_STEP_S = 900
# Frame numbers often rise in tens, and still replay.
_STEP_OF_FRAMES = 12
_CREEPING_M_PER_S = 0.03


@dataclass(frozen=True)
class Guess:
    """A unit that nothing states."""

    unit: str
    unix: bool
    whole: bool


def read_times_us(
    time: Column,
    date: Column | None,
    file_mark: str | None,
    title: str,
    options: TraceOptions,
    notes: list[str],
) -> tuple[Integers, Guess | None]:
    if date is not None and ":" in time.cells[0][:3]:
        time = replace(time, cells=np.strings.add(np.strings.add(date.cells, " "), time.cells))
    # A frame's rows usually follow each other, so its time is parsed once.
    is_new = np.append(True, time.cells[1:] != time.cells[:-1])
    time = replace(time, cells=time.cells[is_new], lines=time.lines[is_new])
    if is_date_time(time.cells[0]):
        if options.time_unit or options.frame_rate_hz:
            flag = "--time-unit" if options.time_unit else "--frame-rate"
            raise time.error(0, f"which is no count. Leave out {flag}, or pass --column time=NAME.")
        times_us, guess = read_date_times_us(time), None
        times_us -= times_us.min()
    else:
        # With nothing to say otherwise, 1.500 is a second and a half; 1,500 could be either.
        has_comma = (np.strings.find(time.cells, ",") >= 0).any()
        mark = file_mark or decimal_mark([time]) or (None if has_comma else ".")
        values = read_numbers(time, mark, math.inf)
        us_per_unit, guess = _scale(time, values, title, options, notes)
        for row in np.flatnonzero(np.abs(values) > _LONGEST_US / 2 / us_per_unit)[:1]:
            raise time.error(
                row, "which is too large for a time. Correct it, or check --time-unit."
            )
        times_us = np.rint((values - values.min()) * us_per_unit).astype(np.int64)
    return np.repeat(times_us, np.diff(np.flatnonzero(is_new), append=len(is_new))), guess


def _scale(
    time: Column, values: Floats, title: str, options: TraceOptions, notes: list[str]
) -> tuple[float, Guess | None]:
    """Microseconds for each of the column's units."""
    labelled = time.unit if time.unit in _US_PER_UNIT else None
    fractions = np.flatnonzero(values != values.round())
    if options.frame_rate_hz:
        cure = "Leave out --frame-rate, or name the frames' column with --column time=NAME."
        if labelled:
            raise time.error(0, f"in {labelled} by the header. {cure}")
        for row in fractions[:1]:
            raise time.error(row, f"which is no frame number. {cure}")
        return US_PER_S / options.frame_rate_hz, None
    if labelled and options.time_unit not in (None, labelled):
        cure = f"Leave out --time-unit {options.time_unit}, or rename the column."
        raise time.error(0, f"in {labelled} by the header. {cure}")
    if unit := labelled or options.time_unit:
        return _US_PER_UNIT[unit], None
    if not len(fractions):
        named = time.unit == "frames" or counts_frames(time.name)
        counting = not time.name and np.abs(np.diff(values)).min(initial=np.inf) <= _STEP_OF_FRAMES
        if (named or counting) and (rate_hz := frame_rate_in(title)):
            notes.append(f"Times are frame numbers, at the {rate_hz:g} Hz that the title gives.")
            return US_PER_S / rate_hz, None
        if named:
            notes.append("Times are frame numbers, read as seconds. --frame-rate gives their rate.")
            return US_PER_S, None
    guess = _guess(time, float(values.min()), float(values.max()), not len(fractions))
    return _US_PER_UNIT[guess.unit], guess


def _guess(time: Column, low: float, high: float, whole: bool) -> Guess:
    for unit in ("s", "ms", "us", "ns"):
        if all(_UNIX_TIMES_US[0] < v * _US_PER_UNIT[unit] < _UNIX_TIMES_US[1] for v in (low, high)):
            return Guess(unit, True, whole)
    if _SPREADSHEET_DAYS[0] < low < _SPREADSHEET_DAYS[1] and 0 < high - low < 1:
        message = (
            "which could be a spreadsheet's count of days. Format the column as date and time, "
            "or pass --time-unit s if it holds seconds."
        )
        raise time.error(0, message)
    return Guess("s", False, whole)


def check_guess(guess: Guess, time: Column, rows: Rows, notes: list[str]) -> None:
    """A clock that counts from boot looks like seconds or a Unix time, but for the users' pace."""
    step_s, speed_m_per_s = _pace(rows.take(np.arange(min(len(rows.users), _SAMPLED_ROWS))))
    reading = f"Unix times in {guess.unit}" if guess.unix else "seconds"
    flags = "--time-unit s, ms, us or ns"
    if guess.whole and not guess.unix:
        flags += ", or --frame-rate HZ for frame numbers"
    # Nanoseconds reach the range of Unix microseconds after 12 days.
    slow_counts = step_s > _STEP_OF_FRAMES or (bool(time.name) and step_s >= _DOUBTFUL_STEP_S)
    creeping = slow_counts and speed_m_per_s < _CREEPING_M_PER_S
    finer = guess.unit != "ns"
    if finer and (
        step_s > _UNLIKELY_STEP_S or (creeping and (not guess.unix or guess.unit == "us"))
    ):
        cause = f"with no unit. Read as {reading}, a user's rows are {step_s:.3g} s apart."
        raise time.error(0, f"{cause} Pass {flags}.")
    if finer and step_s >= _DOUBTFUL_STEP_S:
        notes.append(
            f"Times are read as {reading}, so a user's rows are {step_s:.3g} s apart. "
            f"Otherwise pass {flags}."
        )
    elif guess.unit != "s":
        notes.append(f"Times are read as {reading}.")
    elif guess.whole and not guess.unix and not time.name:
        notes.append("Times are read as seconds. For frame numbers, pass --frame-rate HZ.")


def _pace(rows: Rows) -> tuple[float, float]:
    """The median time between a user's rows in s, and the users' mean speed in m/s."""
    earlier, later = successive(rows.users, rows.times_us)
    if not len(earlier):
        earlier, later = successive(np.zeros_like(rows.users), rows.times_us)
    gaps_s = (rows.times_us[later] - rows.times_us[earlier]) / US_PER_S
    if not gaps_s.any():
        return 0.0, 0.0
    step_s = float(np.median(gaps_s[gaps_s > 0]))
    return step_s, float(steps_m(rows.positions_m, earlier, later).sum() / gaps_s.sum())
