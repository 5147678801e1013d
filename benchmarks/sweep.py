"""A sweep on two cores against one: `python -m benchmarks.sweep`.

Both times are of the whole command, from its start to the saved plot, with kernels cached.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pinchwave.lab.sweeps.points import Point
from pinchwave.lab.sweeps.trial import run_trial
from pinchwave.lab.sweeps.users import Trial

_WORK_S = 30
_GRID = ("--vary", "power_limit_dbm=0,10")


def trials_for(work_s: float) -> int:
    """Trials of each point that keep one core busy for so long, on this machine."""
    run_trial(Trial(Point(), (1,), 0, 0))  # Compiles the kernels.
    started_s = time.perf_counter()
    for limit_dbm in (0, 10):
        run_trial(Trial(Point(power_limit_dbm=limit_dbm), (1,), 0, 1))
    return max(1, round(work_s / (time.perf_counter() - started_s)))


def timed_sweep(trials: int, workers: int) -> tuple[float, bytes]:
    """The seconds taken, and the table."""
    with tempfile.TemporaryDirectory() as out:
        options = (*_GRID, "--trials", str(trials), "--workers", str(workers), "--out", out)
        started_s = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "pinchwave", "sweep", *options],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        return time.perf_counter() - started_s, Path(out, "trials.csv").read_bytes()


def main() -> None:
    trials = trials_for(_WORK_S)
    (one_s, one_table), (two_s, two_table) = timed_sweep(trials, 1), timed_sweep(trials, 2)
    if one_table != two_table:
        sys.exit("The results differ.")
    print(f"1 worker: {one_s:.1f} s. 2 workers: {two_s:.1f} s. Speed-up: {one_s / two_s:.2f}.")


if __name__ == "__main__":
    main()
