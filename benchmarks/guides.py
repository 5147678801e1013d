"""Several guides and obstacles: `python -m benchmarks.guides [TABLE...]`.

Every efficiency is computed by the tests' independent model.
"""

import sys
import time

import numpy as np

from benchmarks.grid_search import grid_search
from benchmarks.report import PATIENT, table
from pinchwave import LocalClient
from tests.support.cases import GUIDES_AND_SHELVES
from tests.support.general_model import GeneralModel

CASES = {"guides": "Four guides", "shelves": "One guide over shelves"}
EFFORTS = ("low", "normal", "high")


def timed(function, *arguments):
    """The result, and this thread's milliseconds."""
    started_s = time.thread_time()
    return function(*arguments), 1000 * (time.thread_time() - started_s)


def best_efficiency(model, users_m, layouts_m, slots=None):
    return model.best_efficiency(model.snr_per_w(users_m, layouts_m, slots=slots)[:, 0])


def against_grid(client, name):
    config, known = GUIDES_AND_SHELVES[name]["config"], GUIDES_AND_SHELVES[name]["drops"]
    model, figures = GeneralModel(config), {solver: [] for solver in ("grid", *EFFORTS)}
    for first in range(0, len(known), 10):
        frames_m = [drop["users_m"] for drop in known[first : first + 10]]
        for users_m in frames_m:
            layout_m, time_ms = timed(grid_search, model, users_m)
            figures["grid"].append((best_efficiency(model, users_m, layout_m), time_ms))
        for effort in EFFORTS:
            options = config | PATIENT | {"effort": effort}
            decisions = [client.solve(users_m, options) for users_m in frames_m]
            for users_m, decision in zip(frames_m, decisions, strict=True):
                figures[effort].append(
                    (model.received_efficiency(users_m, decision), decision.solve_ms)
                )
    best = np.mean([drop["best_known"] for drop in known])
    for solver, rows in figures.items():
        share, time_ms = np.mean(rows, 0)[0] / best, np.median(rows, 0)[1]
        speed_up = np.median(figures["grid"], 0)[1] / time_ms
        label = "Grid search in NumPy" if solver == "grid" else f"`{solver}`"
        yield CASES[name], label, f"{100 * share:.2f} %", f"{time_ms:.2f}", f"{speed_up:.3g}×"


def quality(client, names=tuple(CASES)):
    rows = (row for name in names for row in against_grid(client, name))
    table("Against the grid search", ("Case", "Solver", "Of best known", "ms", "Speed-up"), rows)


TABLES = {"quality": quality}


def main(*names):
    with LocalClient() as client:
        for name in names or TABLES:
            if name == "shelves":
                quality(client, [name])
            else:
                TABLES[name](client)


if __name__ == "__main__":
    main(*sys.argv[1:])
