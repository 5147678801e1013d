"""The published static update: Algorithm 2 over all samples, then Algorithm 3."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pinchwave.physics import channel
from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.physics.coupling import amplitudes_from_split
from pinchwave.solvers.holdout import split_window, thinned
from pinchwave.solvers.problem import Checkpoint, Design, Proposal, Sample, Setup, Users
from pinchwave.solvers.reference import layout
from pinchwave.solvers.reference.coupling import tune_split
from pinchwave.solvers.rerun import mean_score, rerun

# The response table takes 80 kB a user, so larger windows are thinned evenly.
_MOST_TABLED_USERS = 4000
_MOST_TERMS = 4_000_000
_MOST_SCORED = 200


def tune_as_published(
    setup: Setup, design: Design, window: Sequence[Sample], checkpoint: Checkpoint
) -> Proposal:
    """Fits to the stored powers and layouts of the earlier frames, and scores on the latest."""
    earlier, latest = split_window(window)
    most_users = _MOST_TABLED_USERS if setup.mode == "static" else _MOST_TERMS / len(design.split)
    users_per_frame = sum(len(sample.users) for sample in earlier) / len(earlier)
    fitting = thinned(earlier, max(1, int(most_users / users_per_frame)))
    users = Users.joined([sample.users for sample in fitting])
    weights = users.link_factors * np.concatenate([sample.powers_w for sample in fitting])
    divisors = [layout.objective_divisor(setup, sample.powers_w) for sample in fitting]
    shares = 1 / np.repeat(divisors, [len(sample.users) for sample in fitting])

    split, positions_m = design.split, design.positions_m
    if setup.mode == "static":
        positions_m = _tune_layout(setup, design, users.positions_m, weights, shares, checkpoint)
        layouts_m = positions_m
    else:
        rows = [np.broadcast_to(s.positions_m, (len(s.users), len(split))) for s in fitting]
        layouts_m = np.vstack(rows)
    if setup.tune_split:
        responses = channel.responses(setup.guide, users.positions_m, layouts_m)
        split = tune_split(split, responses, weights, shares, checkpoint)

    tuned, scoring = Design(split, positions_m), thinned(latest, _MOST_SCORED)
    before = mean_score(rerun(setup, design, scoring, checkpoint))
    if setup.mode != "static" and not setup.tune_split:
        return Proposal(design, before, before, recommended=False)
    return Proposal(tuned, before, mean_score(rerun(setup, tuned, scoring, checkpoint)), True)


def _tune_layout(
    setup: Setup,
    design: Design,
    users_m: Floats,
    weights: Floats,
    shares: Floats,
    checkpoint: Checkpoint,
) -> Floats:
    grid_m, amplitudes = layout.search_grid_m(setup), amplitudes_from_split(design.split)
    # Single precision halves the table, and is ample for choosing a grid point.
    tables: list[tuple[slice, Any]] = []
    for first in range(0, len(users_m), layout.BLOCK_USERS):
        checkpoint()
        block = slice(first, first + layout.BLOCK_USERS)
        table = channel.responses(setup.guide, users_m[block], grid_m)
        tables.append((block, table.astype(np.complex64)))

    def scores(others: Complexes, amplitude: float) -> Floats:
        total = np.zeros(layout.GRID_POINTS)
        for block, table in tables:
            checkpoint()
            rest: Any = others[block].astype(np.complex64)
            block_weights: Any = weights[block].astype(np.float32)
            nats = layout.nats_on_grid(table, rest, float(amplitude), block_weights)
            total += np.einsum("k,kq->q", shares[block].astype(np.float32), nats)
        return total

    positions_m, best_m, best, last = design.positions_m, design.positions_m, 0.0, 0.0
    for _ in range(layout.MAX_SWEEPS):
        positions_m = layout.sweep(setup, amplitudes, users_m, positions_m, scores)
        gains = channel.gains(setup.guide, users_m, positions_m, amplitudes)
        value = float((shares * np.log1p(weights * gains)).sum())
        if value > best:
            best_m, best = positions_m, value
        if abs(value - last) <= layout.SETTLED_CHANGE * value:
            break
        last = value
    return best_m
