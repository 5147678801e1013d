"""The kinds of static design that cross-validation chooses among."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.problem import Checkpoint, Design, Setup, Users
from pinchwave.solvers.updates.motors import Motors
from pinchwave.solvers.updates.static_layout import shapes
from pinchwave.solvers.updates.window.ascent import (
    Candidate,
    equal_amplitudes,
    refine_amplitudes,
    refine_design,
)
from pinchwave.solvers.updates.window.objective import WindowObjective

FITTING_SAMPLES = 4
_REFINING_STEPS = 25
_MOST_CLUSTERS = 8

# Fits a design to some of the frames, given by their objective and their indices.
Family = Callable[[WindowObjective, Indices], Candidate]


def families_for(
    setup: Setup,
    design: Design,
    frames: Sequence[Users],
    motors: Motors | None,
    checkpoint: Checkpoint,
) -> list[Family]:
    """From the most general to the most fitted."""
    guides = len(setup.guides)
    amplitudes = equal_amplitudes(setup) if setup.tune_split else design.amplitudes

    def refined(objective: WindowObjective, layout_m: Floats) -> Candidate:
        return refine_design(
            objective, Candidate(layout_m, amplitudes), _REFINING_STEPS, checkpoint
        )

    def unmoved(objective: WindowObjective, _: Indices) -> Candidate:
        if not setup.tune_split:
            return Candidate(design.positions_m, amplitudes)
        now_m = design.positions_m
        return Candidate(
            now_m, refine_amplitudes(objective, now_m, amplitudes, _REFINING_STEPS, checkpoint)
        )

    def nudged(objective: WindowObjective, _: Indices) -> Candidate:
        return refined(objective, design.positions_m)

    # Frames are scored one by one, so every fold can choose from the same table.
    @cache
    def table() -> tuple[Floats, Floats]:
        whole = WindowObjective(setup, frames, FITTING_SAMPLES, motors=motors)
        arrays_m = shapes.compact_arrays(whole, amplitudes)
        values = np.empty((len(arrays_m), len(frames)))
        for row, layout_m in enumerate(arrays_m):
            checkpoint()
            values[row] = whole.values(layout_m, amplitudes)
        return arrays_m, values

    def compact(objective: WindowObjective, chosen: Indices) -> Candidate:
        arrays_m, values = table()
        return refined(objective, arrays_m[values[:, chosen].sum(axis=1).argmax()])

    def clustered(count: int, objective: WindowObjective, _: Indices) -> Candidate:
        return refined(objective, shapes.clusters(objective, amplitudes, count, checkpoint))

    def pooled(objective: WindowObjective, chosen: Indices) -> Candidate:
        return refined(objective, shapes.pooled(setup, [frames[i] for i in chosen], amplitudes))

    most = min(len(amplitudes), _MOST_CLUSTERS) // guides
    return [
        *(() if motors is None else (unmoved, nudged)),
        compact if guides == 1 else partial(clustered, 1),
        *(partial(clustered, count) for count in (2, 3) if count <= most),
        pooled,
    ]
