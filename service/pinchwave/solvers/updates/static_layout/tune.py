"""The static update in `static` mode: a layout and split that hold on users not yet seen."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.solve import solve_layouts
from pinchwave.solvers.problem import (
    NEGLIGIBLE_GAIN,
    Checkpoint,
    Design,
    Outcome,
    Sample,
    Setup,
    Users,
)
from pinchwave.solvers.updates.holdout import MIN_FRAMES, thinned
from pinchwave.solvers.updates.motors import Motors
from pinchwave.solvers.updates.proposal import Proposal, Score, radio_share
from pinchwave.solvers.updates.static_layout.augmentation import Augmenter
from pinchwave.solvers.updates.static_layout.families import FITTING_SAMPLES, families_for
from pinchwave.solvers.updates.window.ascent import (
    Candidate,
    split_of,
)
from pinchwave.solvers.updates.window.objective import UNSERVED_FACTOR, WindowObjective

_FOLDS = 4
# Users times elements times samples that one evaluation of the window may cost.
_MOST_TERMS = {"low": 30_000, "normal": 60_000, "high": 240_000}
# A window smaller than this share of that is filled up with scattered copies for the final fit.
_FINAL_SHARE = 0.45
_VALIDATING_SAMPLES = 32


def tune_static(
    setup: Setup,
    design: Design,
    window: Sequence[Sample],
    payback_frames: int,
    checkpoint: Checkpoint,
) -> Proposal:
    """Cross-validates each family of shapes on contiguous blocks, then fits the best to all.

    A move must repay the motors' energy within `payback_frames`.
    """
    setup = replace(setup.calibrated(design.calibration), report_bound=False)
    most_frames = _most_frames(setup, design, [sample.users for sample in window])
    window = thinned(window, most_frames)
    frames, everything = [sample.users for sample in window], np.arange(len(window))
    blocks = np.array_split(everything, _FOLDS)
    priced = Motors.over(payback_frames, setup, design.positions_m)
    motors = priced if setup.objective == "energy_efficiency" else None

    def objective_of(source: Sequence[Users], chosen: Indices, samples: int) -> WindowObjective:
        checkpoint()
        return WindowObjective(setup, [source[index] for index in chosen], samples, motors=motors)

    augmenter = Augmenter(setup.guides, frames, checkpoint)
    coming = augmenter.one_for_each()
    rests = [np.delete(everything, block) for block in blocks]
    training = [(objective_of(coming, rest, FITTING_SAMPLES), rest) for rest in rests]
    validation = [objective_of(frames, block, _VALIDATING_SAMPLES) for block in blocks]

    families = families_for(setup, design, coming, motors, checkpoint)
    best, folds, best_values = 0, [], np.empty(0)
    for number, family in enumerate(families):
        fits = [family(*fold) for fold in training]
        values = np.hstack([own.values(*fit) for own, fit in zip(validation, fits, strict=True)])
        if not number or _clearly_better(values, best_values):
            best, folds, best_values = number, fits, values

    final = augmenter.about(round(_FINAL_SHARE * most_frames))
    if final is not coming:
        families = families_for(setup, design, final, motors, checkpoint)
    chosen = np.arange(len(final))
    layout_m, amplitudes = families[best](objective_of(final, chosen, FITTING_SAMPLES), chosen)
    split = split_of(setup, amplitudes) if setup.tune_split else design.split

    def assessed(fit: Candidate, index: int) -> Outcome:
        checkpoint()
        return solve_layouts(setup, fit.amplitudes, frames[index], fit.layout_m, math.inf)

    old = [
        assessed(Candidate(design.positions_m, design.amplitudes), i) for i in range(len(frames))
    ]
    new = [
        assessed(fit, i) for fit, block in zip(folds, blocks, strict=True) for i in block.tolist()
    ]
    motors_w = 0.0 if priced is None else priced.power_w(layout_m)
    before, after = Score.of(setup, old), Score.of(setup, new, motors_w)
    better = _worth(setup, new, motors_w) * (1 - NEGLIGIBLE_GAIN / 5) > _worth(setup, old, 0.0)
    recommended = better and after.unserved_users <= before.unserved_users
    reasons = []
    if motors is not None and not (recommended and motors_w):
        reasons.append(
            "The elements stay where they are: no move gains enough to repay the motors' energy "
            f"(`move_energy_j_per_m`) within {payback_frames} frames."
        )
    tuned = replace(design, split=split, positions_m=layout_m)
    return Proposal(tuned, before, after, recommended, window, tuple(reasons))


def _worth(setup: Setup, outcomes: Sequence[Outcome], motors_w: float) -> float:
    counted_w = motors_w if setup.objective == "energy_efficiency" else 0.0
    return sum(
        o.objective(setup) * radio_share(setup, o, counted_w) * UNSERVED_FACTOR ** len(o.unserved)
        for o in outcomes
    )


def _most_frames(setup: Setup, design: Design, window: Sequence[Users]) -> int:
    """Samples and boxes count for less than elements, since they cost less."""
    terms = sum(
        len(users)
        * (1 + FITTING_SAMPLES // 2 * (users.uncertain or setup.bandwidth_hz > 0))
        * (1 + len(users.obstacles) / 64)
        for users in window
    )
    terms_per_frame = max(len(design.split), 10) * setup.streams * terms / len(window)
    return max(MIN_FRAMES, int(_MOST_TERMS[setup.effort] / terms_per_frame))


def _clearly_better(values: Floats, rivals: Floats) -> bool:
    """A more fitted family must win by more than the standard error of the difference."""
    differences = values - rivals
    return bool(differences.mean() > differences.std() / math.sqrt(len(differences)))
