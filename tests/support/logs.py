"""Loading a log from its text, replaying one, and rows in a form to compare."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest

from pinchwave.cli import main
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


def run_replay(monkeypatch, capsys, *arguments, fails=False):
    """Gives stdout, or the failure's message."""
    monkeypatch.setattr(sys, "argv", ["pinchwave", "replay", *arguments])
    with pytest.raises(SystemExit) as end:
        main()
    assert bool(end.value.code) == fails, end.value.code
    printed = capsys.readouterr().out
    assert not (fails and printed)
    return end.value.code if fails else printed


def read(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def walk(users=3, frames=8, seed=0, step_m=0.12):
    """(frame, id, x, y, z) in order of frames."""
    random = np.random.default_rng(seed)
    starts_m, headings = random.uniform([5, -5], [40, 5], (users, 2)), random.uniform(0, 7, users)
    steps_m = step_m * np.column_stack([np.cos(headings), np.sin(headings)])
    return [
        (n, k + 1, *(starts_m[k] + n * steps_m[k]).round(2).tolist(), 1.5)
        for n in range(frames)
        for k in range(users)
    ]


def text(rows, form="{0} {1} {2} {3} {4}"):
    return "".join(form.format(*row) + "\n" for row in rows)


def truth(rows, period_s, alone=False):
    return about([n * period_s, "user" if alone else str(k), *xyz] for n, k, *xyz in rows)


def timed(rows, step, start=0, scale=1):
    return [(round(start + n * step, 6), k, *(round(v * scale, 6) for v in p)) for n, k, *p in rows]


def by_user(rows):
    return sorted(rows, key=lambda row: row[1])
