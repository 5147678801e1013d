"""How long a million-row log takes to load, beside plain pandas.read_csv, and in how much memory.

python -m benchmarks.traces
"""

import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report import table
from pinchwave.lab.scenarios import Room, walking
from pinchwave.lab.traces import TraceOptions, load_trace
from pinchwave_client import Config

FRAMES, USERS = 100_000, 10
REPEATS = 2
_EUROPEAN = {"sep": ";", "decimal": ","}
# The form of the times (None: seconds), and the dialect, which pandas is told and we detect.
FORMS: dict[str, tuple[str | None, dict[str, Any]]] = {
    "Commas, seconds": (None, {}),
    "Semicolons, ISO date-times": ("%Y-%m-%d %H:%M:%S.%f", {"sep": ";"}),
    "UTF-16, decimal commas, day first": (
        "%d.%m.%Y %H:%M:%S,%f",
        {**_EUROPEAN, "encoding": "utf-16"},
    ),
}


def write_log(path: Path, form: str) -> None:
    time_format, dialect = FORMS[form]
    points_m = walking(np.random.default_rng(0), Room(), FRAMES, USERS).reshape(-1, 2).round(3)
    times: Any = np.arange(FRAMES) / 10
    if time_format:
        times = pd.date_range("2024-01-31", periods=FRAMES, freq="100ms").strftime(time_format)
    ids = [f"tag{user}" for user in range(USERS)] * FRAMES
    columns = {"time": times.repeat(USERS), "id": ids, "x": points_m[:, 0], "y": points_m[:, 1]}
    pd.DataFrame(columns).assign(z=1.25).to_csv(path, index=False, **dialect)


def measure(path: Path, form: str) -> tuple[float, float, float]:
    """The best CPU times of the loader and of pandas in s, and the first load's peak in MB."""
    ours_s, pandas_s, peaks = [], [], []
    for _ in range(REPEATS):
        start_s = time.process_time()
        assert len(load_trace(path, TraceOptions(), Config())) == FRAMES
        ours_s.append(time.process_time() - start_s)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        start_s = time.process_time()
        assert len(pd.read_csv(path, **FORMS[form][1])) == FRAMES * USERS
        pandas_s.append(time.process_time() - start_s)
    return min(ours_s), min(pandas_s), peaks[0] * (1 if sys.platform == "darwin" else 1024) / 1e6


def rows() -> Iterator[list[str]]:
    # A process for each step, so that no peak hides another.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with TemporaryDirectory() as folder, pool:
        path = Path(folder, "log.csv")
        for form in FORMS:
            pool.submit(write_log, path, form).result()
            ours_s, pandas_s, peak_mb = pool.submit(measure, path, form).result()
            times = f"{ours_s:.1f} s", f"{pandas_s:.2f} s", f"{ours_s / pandas_s:.1f}×"
            yield [form, *times, f"{peak_mb:.0f} MB"]


def main() -> None:
    columns = ["A million rows", "Load", "pandas.read_csv", "Ratio", "Peak memory"]
    table("Loading a log", columns, rows())


if __name__ == "__main__":
    main()
