"""Loading a log from its text, and its rows in a form to compare."""

from pathlib import Path

import pytest

from pinchwave.lab.traces import TraceOptions, load_trace
from pinchwave_client import Config

LOGS = Path(__file__).parents[1] / "cases" / "logs"


def loader(folder):
    def load(content, config=None, name="log.csv", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_trace(folder / name, TraceOptions(**options), config or Config())

    return load


def rows_of(trace):
    """[time, id, x, y, z] for each user of each frame."""
    rows = trace.rows
    return [
        [time_s, rows.ids[rows.users[row]], *rows.positions_m[row].tolist()]
        for frame, time_s in enumerate(trace.times_s.tolist())
        for row in range(trace.starts[frame], trace.starts[frame + 1])
    ]


def about(rows, tolerance=1e-6):
    return [pytest.approx(list(row), abs=tolerance) for row in rows]
