"""A replay's two CSV tables, written as the decisions come."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pinchwave.lab.traces import Trace
from pinchwave_client import Config, Decision

_FIGURES = (
    "energy_efficiency",
    "expected_energy_efficiency",
    "spectral_efficiency",
    "status",
    "design_version",
)
_USER_COLUMNS = ("frame", "time_s", "id", "x_m", "y_m", "z_m", "power_w", "rate", "snr", "served")
# Words that a spreadsheet turns into a truth value or a date, such as TRUE or mar1.
_CONVERTED_WORD = re.compile(
    r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., ]*\d.*", re.IGNORECASE
)


def as_spreadsheet_text(name: str) -> str:
    """An apostrophe goes before an id that could be read as a formula, a number or a date."""
    return name if name[0].isalpha() and not _CONVERTED_WORD.fullmatch(name) else f"'{name}"


@contextmanager
def open_tables(
    frames_path: Path, users_path: Path, trace: Trace, config: Config
) -> Iterator[Callable[[int, Decision], None]]:
    """Gives `write(frame, decision)`, with frames counted from 0."""
    ids = [as_spreadsheet_text(name) for name in trace.rows.ids]
    elements = [f"position_{n}_m" for n in range(1, config.num_elements + 1)]
    per_slot = config.mode == "dynamic_per_slot"
    # Excel needs the byte-order mark beyond ASCII; other readers are better off without it.
    encoding = "utf-8" if all(map(str.isascii, ids)) else "utf-8-sig"
    with (
        frames_path.open("w", encoding="utf-8", newline="") as frames_file,
        users_path.open("w", encoding=encoding, newline="") as users_file,
    ):
        frames, users = csv.writer(frames_file), csv.writer(users_file)
        frames.writerow(["frame", "time_s", "users", *_FIGURES, *([] if per_slot else elements)])
        users.writerow([*_USER_COLUMNS, *(elements if per_slot else [])])

        def write(frame: int, decision: Decision) -> None:
            when, span = (frame + 1, float(trace.times_s[frame])), trace.span(frame)
            figures = [getattr(decision, name) for name in _FIGURES]
            layout_m = [] if per_slot else decision.positions_m[0]
            frames.writerow([*when, len(decision.rates), *figures, *layout_m])
            places_m = trace.rows.positions_m[span].tolist()
            for k, user in enumerate(trace.rows.users[span]):
                link = decision.powers_w[k], decision.rates[k], decision.snr[k]
                served = int(k not in decision.unserved)
                layout_m = decision.positions_m[k] if per_slot else []
                users.writerow([*when, ids[user], *places_m[k], *link, served, *layout_m])

        yield write
