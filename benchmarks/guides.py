"""Several guides and obstacles: `python -m benchmarks.guides [TABLE...]`.

Every efficiency is computed by the tests' independent model.
"""

import sys
import time
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from benchmarks.grid_search import grid_search
from benchmarks.report import PATIENT, fresh_server, peak_mb, table
from pinchwave import LocalClient
from pinchwave.solvers.layouts.guides import effort, seatings
from tests.support.cases import GUIDES_AND_SHELVES
from tests.support.general_model import GeneralModel
from tests.support.halls import boxes, hall
from tests.support.model import drops

LIMITS_MS = (500, 1000)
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
        for level in EFFORTS:
            options = config | PATIENT | {"effort": level}
            decisions = [client.solve(users_m, options) for users_m in frames_m]
            for users_m, decision in zip(frames_m, decisions, strict=True):
                figures[level].append(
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


@contextmanager
def slots_in_order():
    """The same search, but with nobody changing seats, so layouts are made for those slots."""
    with (
        patch.object(
            seatings, "dealt", lambda setup, users, _: seatings.in_order(setup, len(users))
        ),
        patch.object(seatings, "all_seatings", return_value=None),
        patch.object(effort, "partner_count", return_value=0),
    ):
        yield


def mean_received(client, config, frames_m):
    model = GeneralModel(config)
    decisions = [client.solve(users_m, config | PATIENT) for users_m in frames_m]
    return np.mean([*map(model.received_efficiency, frames_m, decisions)])


def seating_rows(client):
    for streams, users in (2, 4), (2, 12), (4, 8), (4, 24):
        frames_m, cells = drops(0, 20, users, 20), []
        for mode in "static", "dynamic", "dynamic_per_slot":
            chosen = mean_received(client, hall(4, streams, mode=mode), frames_m)
            with slots_in_order():
                in_order = mean_received(client, hall(4, streams, mode=mode), frames_m)
            cells.append(f"{in_order:.0f} → {chosen:.0f} ({100 * (chosen / in_order - 1):+.1f} %)")
        yield streams, users, *cells


def slots(client):
    columns = "Streams", "Users", "`static`", "`dynamic`", "`dynamic_per_slot`"
    table("Four guides: EE with slots in order → chosen", columns, seating_rows(client))


def awareness_rows(client):
    for name, truth in {
        "Error of 1 cm": {"position_error_m": 0.01},
        "Error of 10 cm": {"position_error_m": 0.1},
        "100 MHz": {"bandwidth_hz": 100e6},
        "400 MHz": {"bandwidth_hz": 400e6},
        "30 boxes of 30 dB": {"obstacles": boxes(0, 30, loss_db=30)},
    }.items():
        config, figures = hall(4, 4) | PATIENT, []
        model, error_m = (
            GeneralModel(config | truth, band_points=201),
            truth.get("position_error_m", 0),
        )
        for users_m in drops(1, 15, 4, 20):
            blind, aware = client.solve(users_m, config), client.solve(users_m, config | truth)
            real = [
                model.received_efficiency(users_m, d, error_m, draws=500) for d in (blind, aware)
            ]
            figures.append([*real, aware.expected_energy_efficiency, aware.solve_ms])
        yield name, *(f"{value:.0f}" for value in np.mean(figures, axis=0))


def awareness(client):
    columns = "Condition", "Ignored", "Known", "Promised when known", "ms"
    table("Four guides and four users: the EE that users get", columns, awareness_rows(client))


def growth_rows(client):
    small = hall(2, 2)
    for name, problems in {
        "Guides, 2 → 16 (8×)": [(4, small), (4, hall(16, 2))],
        "Guides, streams and users, 2 → 16 (8×)": [(2, small), (16, hall(16, 16))],
        "Users, 4 → 40": [(4, small), (40, small)],
        "Elements, 4 → 40": [(4, small), (4, hall(2, 2, num_elements=40))],
        "Obstacles, 25 → 250": [
            (4, small | {"obstacles": boxes(0, n, largest_m=1)}) for n in (25, 250)
        ],
        "Obstacles with one guide, 25 → 250": [
            (6, hall(1, 1, num_elements=10, obstacles=boxes(0, n, largest_m=1))) for n in (25, 250)
        ],
    }.items():
        times_ms = [
            [
                client.solve(drops(seed, 1, users, 20)[0], config | PATIENT).solve_ms
                for users, config in problems
            ]
            for seed in range(15)
        ]
        before_ms, after_ms = np.median(times_ms, axis=0)
        yield name, f"{before_ms:.2f}", f"{after_ms:.2f}", f"{after_ms / before_ms:.1f}×"


def growth(client):
    columns = "What grows", "ms before", "ms after", "Time"
    table("Growth, from two guides of four elements", columns, growth_rows(client))


def largest_rows(client, server):
    room = {"length_m": 200.0, "width_m": 80.0}
    config = hall(16, 16, **room, num_elements=64, obstacles=boxes(0, 256, **room))
    users_m, own = drops(0, 1, 256, **room)[0], boxes(1, 256, **room)
    hardware = {"position_error_m": 0.1, "min_rate": 1, "position_step_m": 0.001}
    for name, options in {
        "`high`": {"effort": "high"},
        "Error, floors and steps": hardware,
        "The same, and 400 MHz": hardware | {"bandwidth_hz": 400e6},
        "Per slot, with error, floors and steps": hardware | {"mode": "dynamic_per_slot"},
        "Per slot, one stream": {"mode": "dynamic_per_slot", "streams": 1},
        "`static`": {"mode": "static"},
    }.items():
        cells = []
        for limit_ms in LIMITS_MS:
            limited = config | options | {"time_limit_ms": limit_ms}
            decision = client.solve(users_m, limited, obstacles=own)
            cells.append(f"{decision.solve_ms / limit_ms:.2f}×")
        yield name, *cells, f"{peak_mb(server)} MB"


def largest(_):
    columns = "Config", *(f"Time against {ms} ms" for ms in LIMITS_MS), "Peak memory"
    with fresh_server() as server, server.client() as client:
        title = "16 guides of 64 elements, 256 users and 512 boxes"
        table(title, columns, largest_rows(client, server))


def shelves(client):
    quality(client, ["shelves"])


TABLES = {each.__name__: each for each in (quality, slots, awareness, growth, largest)}


def main(*names):
    with LocalClient() as client:
        for name in names or TABLES:
            (TABLES | {"shelves": shelves})[name](client)


if __name__ == "__main__":
    main(*sys.argv[1:])
