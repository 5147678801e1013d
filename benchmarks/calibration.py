"""Calibration on simulated hardware, scored by what users really get on fresh drops."""

import time

import numpy as np

from benchmarks.report import table
from pinchwave import LocalClient
from tests.support.model import drops
from tests.support.rig import Rig, shelves

ERROR = {"position_error_m": 0.1}
# The config, and the hardware's errors in the index, the offsets' σ and the gain.
CASES = [
    ("σ = 0.1 m", ERROR, (0.03, 0.001, -3)),
    ("σ = 0.1 m", ERROR, (-0.03, 0.001, -3)),
    ("σ = 0.1 m", ERROR, (0.014, 0.0005, -3)),
    ("σ = 0.1 m", ERROR, (0, 0, 0)),
    ("Exact", {}, (0.03, 0.001, -3)),
    ("Exact", {}, (0.001, 0.0003, -3)),
    ("Exact", {}, (0, 0, 0)),
    ("Exact, 100 MHz", {"bandwidth_hz": 100e6}, (-0.02, 0.001, -3)),
    ("σ = 0.1 m, six shelves", ERROR | {"obstacles": shelves()}, (0.02, 0.001, -3)),
]
TRIALS = 2


def trial(client, config, errors, seed):
    rig = Rig(config, *errors, seed=seed)
    system = client.system("rig", rig.config)
    rig.run(system, drops(seed, 200))
    started_s = time.perf_counter()
    fitted = system.static_update().design.calibration
    took_s = time.perf_counter() - started_s
    system.delete()
    fresh_m = drops(100 + seed, 100)
    return *(rig.received(client, fresh_m, known) for known in (None, fitted, rig.truth)), took_s


def rows(client):
    for name, config, errors in CASES:
        results = np.array([trial(client, config, errors, seed) for seed in range(TRIALS)])
        *efficiencies, took_s = results.mean(axis=0)
        worst = (results[:, 1] / results[:, 2]).min()
        hardware = f"{errors[0]:+g}, {1000 * errors[1]:g} mm, {errors[2]} dB"
        yield (
            name,
            hardware if any(errors) else "None",
            *(f"{value:.0f}" for value in efficiencies),
            f"{100 * worst:.1f} %",
            f"{took_s:.1f} s",
        )


def main():
    columns = "Fixes", "Errors", "As configured", "Fitted", "True values", "Least share", "Update"
    with LocalClient() as client:
        table("Calibration after 200 measured frames", columns, rows(client))


if __name__ == "__main__":
    main()
