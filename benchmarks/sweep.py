"""A sweep on two cores against one: `python -m benchmarks.sweep`.

Both times are of the whole command, from its start to the saved plot, with kernels cached.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pinchwave import LocalClient

_GRID = ("--vary", "num_elements=5,10", "--vary", "power_limit_dbm=0,10", "--trials", "25")


def timed_sweep(workers: int) -> tuple[float, bytes]:
    """The seconds taken, and the table."""
    with tempfile.TemporaryDirectory() as out:
        options = (*_GRID, "--workers", str(workers), "--out", out)
        started_s = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "pinchwave", "sweep", *options],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        return time.perf_counter() - started_s, Path(out, "trials.csv").read_bytes()


def main() -> None:
    LocalClient().close()  # Compiles the kernels.
    (one_s, one_table), (two_s, two_table) = timed_sweep(1), timed_sweep(2)
    if one_table != two_table:
        sys.exit("The results differ.")
    print(f"1 worker: {one_s:.1f} s. 2 workers: {two_s:.1f} s. Speed-up: {one_s / two_s:.2f}.")


if __name__ == "__main__":
    main()
