"""One frame: quality against the best known layouts, and speed against the published search."""

import time

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.report import in_turns, mean_efficiency, median_ms, table
from tests.support.cases import DROPS, SPLITS
from tests.support.model import Model, drops

SOLVERS = {
    "`reference`": {"algorithm": "reference"},
    **{f"`{effort}`": {"effort": effort} for effort in ("low", "normal", "high")},
}
EVOLVED_DROPS = 4


def evolved(users_m, split):
    """EE and milliseconds of SciPy's differential evolution, on the independent model."""
    model, started_s = Model(), time.perf_counter()
    ladder_m = model.spacing_m * np.arange(10)

    def loss(points_m):
        layouts_m = np.sort(points_m.T)[:, None] + ladder_m
        return -model.best_efficiency(model.snr_per_w(users_m, layouts_m, split))

    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
    result = differential_evolution(
        loss, [(0, 50 - ladder_m[-1])] * 10, maxiter=500, rng=0, **options
    )
    return -result.fun, 1000 * (time.perf_counter() - started_s)


def shared_layouts(client):
    for name, split in SPLITS.items():
        configs = {solver: options | {"split": split} for solver, options in SOLVERS.items()}
        results = in_turns(client, [drop["users_m"] for drop in DROPS], configs)
        published = results["`reference`"]
        best = [drop[name]["best_known"] for drop in DROPS]
        rows = [(s, mean_efficiency(d) / np.mean(best), median_ms(d)) for s, d in results.items()]
        peers = [evolved(drop["users_m"], published[0].split) for drop in DROPS[:EVOLVED_DROPS]]
        efficiency, time_ms = np.mean(peers, axis=0)
        rows.append(("Differential evolution", efficiency / np.mean(best[:EVOLVED_DROPS]), time_ms))
        for solver, share, time_ms in rows:
            speed_up = median_ms(published) / time_ms
            yield split, solver, f"{100 * share:.2f} %", f"{time_ms:.2f}", f"{speed_up:.3g}×"


def per_slot_layouts(client):
    model = Model()
    places_m = {
        "Along the guide": (0, 50),
        "At the feed": (0, 0),
        "At the far end": (50, 50),
        "Up to 5 m before the feed": (-5, 0),
        "Up to 5 m past the far end": (50, 55),
    }
    for place, (low_m, high_m) in places_m.items():
        frames_m, shares = drops(0, 20, length_m=high_m - low_m) + np.array([low_m, 0]), []
        for split in SPLITS.values():
            found = [
                client.solve(m, {"mode": "dynamic_per_slot", "split": split}) for m in frames_m
            ]
            bounds = [model.bound_snr_per_w(users_m, found[0].split) for users_m in frames_m]
            shares.append(mean_efficiency(found) / model.best_efficiency(np.array(bounds)).mean())
        yield place, *(f"{100 * share:.3f} %" for share in shares)


def main(server):
    with server.client() as client:
        columns = "`split`", "Solver", "Share of best known", "Median ms", "Speed-up"
        table("Shared layout", columns, shared_layouts(client))
        columns = "Users", "Share of the bound, δ = 0.5", "Equal split"
        table("Per-slot layouts", columns, per_slot_layouts(client))
