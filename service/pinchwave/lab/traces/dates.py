"""Date-times and times of day."""

import re
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd
from numpy.dtypes import StringDType

from pinchwave.lab.traces.cells import Column, Integers, Texts

_EXPECTED = "but must be like 2024-01-31 10:24:06.5, or seconds in every row. Correct the row."
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+][\d:]+)?)?")
_DATE_TIME = re.compile(
    r"(?:(.+?)[ T,]+)??(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?"
    r"\s*([AP]M)?\s*(Z|UTC|GMT)?([-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y"),
)
_HALF_A_DAY_US = 12 * 3600 * 10**6


def is_date_time(cell: str) -> bool:
    return ":" in cell or bool(_YEAR_FIRST.fullmatch(cell))


def read_date_times_us(column: Column) -> Integers:
    """Since 1970. Times without a zone are taken as they stand, whatever this machine's zone."""
    first = column.cells[0]
    times_us = _from_iso(column, column.cells if _YEAR_FIRST.fullmatch(first) else _as_iso(column))
    if ":" in first[:3]:
        for row in np.flatnonzero(np.diff(times_us) < -_HALF_A_DAY_US)[:1]:
            raise column.error(row + 1, "so the log may pass midnight. Add the date to each time.")
    return times_us


def _from_iso(column: Column, texts: Texts) -> Integers:
    times = pd.to_datetime(texts.astype(object), format="ISO8601", utc=True, errors="coerce")
    # pandas also takes a bare year, and "now".
    for row in np.flatnonzero(times.isna() | (np.strings.str_len(texts) < len("2024-01-31")))[:1]:
        raise column.error(row, _EXPECTED)
    zoned = np.strings.endswith(texts, "Z")
    for sign in "+-":
        zoned |= np.strings.rfind(texts, sign) > len("2024-01-31")
    for row in np.flatnonzero(zoned != zoned[0])[:1]:
        raise column.error(row, "but only some times have a zone. Give one in all rows or none.")
    return times.tz_localize(None).to_numpy("datetime64[us]").astype(np.int64)


def _as_iso(column: Column) -> Texts:
    day_numbers: dict[str, int] = {}
    first_rows: list[int] = []
    days = np.empty(len(column.cells), np.int64)
    clocks: Texts = np.empty(len(column.cells), StringDType())
    for row, cell in enumerate(column.cells):
        if not (match := _DATE_TIME.fullmatch(cell)):
            raise column.error(row, _EXPECTED)
        day, hour, minute, second, fraction, half, utc, offset = match.groups("")
        if half:
            hour = str(int(hour) % 12 + 12 * (half.upper() == "PM"))
        if day not in day_numbers:
            day_numbers[day] = len(first_rows)
            first_rows.append(row)
        days[row] = day_numbers[day]
        zone = offset or ("Z" if utc else "")
        clocks[row] = f"T{hour:0>2}:{minute}:{second or '00'}.{fraction or 0}{zone}"
    dates = _dates(column, dict(zip(day_numbers, first_rows, strict=True)))
    texts: Texts = np.strings.add(np.array(list(map(str, dates)), StringDType())[days], clocks)
    return texts


def _dates(column: Column, first_rows: dict[str, int]) -> list[date]:
    """Only intervals matter, so 01/02/2024 is ambiguous only beside another date."""
    if list(first_rows) == [""]:
        return [date(1970, 1, 1)]
    readings: dict[str, list[date]] = {form: [] for form in _DATE_FORMATS}
    for count, (text, row) in enumerate(first_rows.items(), start=1):
        for form, dates in readings.items():
            # No country writes the month first with dots.
            if not ("." in text and form.startswith("%m")):
                with suppress(ValueError):
                    dates.append(datetime.strptime(re.sub(r"[-/., ]+", " ", text), form).date())
        readings = {form: dates for form, dates in readings.items() if len(dates) == count}
        if not readings:
            raise column.error(row, _EXPECTED)
    for index, row in enumerate(first_rows.values()):
        if len({dates[index] - dates[0] for dates in readings.values()}) > 1:
            message = "where the order of day and month is unclear. Write dates as 2024-01-31."
            raise column.error(row, message)
    return next(iter(readings.values()))
