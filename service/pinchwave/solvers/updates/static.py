"""The static update in `static` mode: a layout and split that hold on users not yet seen."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.physics.coupling import split_from_amplitudes
from pinchwave.solvers.problem import NEGLIGIBLE_GAIN, Checkpoint, Design, Proposal, Setup, Users
from pinchwave.solvers.updates import shapes
from pinchwave.solvers.updates.crowd import Crowd, Marks
from pinchwave.solvers.updates.holdout import MIN_FRAMES, thinned
from pinchwave.solvers.updates.outlook import Outlook
from pinchwave.solvers.updates.refine import refine_design

_FOLDS = 4
# Users times elements times error samples that one evaluation of the window may cost.
_MOST_TERMS = {"low": 30_000, "normal": 60_000, "high": 240_000}
# A window smaller than this share of that is filled up with scattered copies for the final fit.
_FINAL_SHARE = 0.45
_FITTING_SAMPLES = 4
_SCORING_SAMPLES = 32
_REFINING_STEPS = 25

# From the frames to fit on, as a crowd and as indices, a layout and amplitudes to refine.
_Family = Callable[[Crowd, Indices], tuple[Floats, Floats]]


def tune_static(
    setup: Setup, design: Design, window: Sequence[Users], checkpoint: Checkpoint
) -> Proposal:
    """Cross-validates each family of shapes on contiguous blocks, then fits the best to all."""
    most_frames = _most_frames(setup, design, window)
    frames = thinned(window, most_frames)
    everything = np.arange(len(frames))
    blocks = np.array_split(everything, _FOLDS)
    juries = [Crowd(setup, [frames[index] for index in b], _SCORING_SAMPLES) for b in blocks]
    outlook = Outlook(setup.guide, frames, checkpoint)
    coming = outlook.one_for_each()
    families = _families(setup, design, coming, checkpoint)

    def fitted(family: _Family, source: Sequence[Users], chosen: Indices) -> tuple[Floats, Floats]:
        crowd = Crowd(setup, [source[index] for index in chosen], _FITTING_SAMPLES)
        return refine_design(crowd, *family(crowd, chosen), _REFINING_STEPS, checkpoint)

    def held_out(design_without: Callable[[Indices], tuple[Floats, Floats]]) -> Marks:
        marks = []
        for block, judges in zip(blocks, juries, strict=True):
            marks.append(judges.marks(judges.gains(*design_without(np.delete(everything, block)))))
        return Marks(*map(np.concatenate, zip(*marks, strict=True)))

    before = held_out(lambda _: (design.positions_m, design.amplitudes))
    best, after = 0, held_out(partial(fitted, families[0], coming))
    for number, family in enumerate(families[1:], start=1):
        marks = held_out(partial(fitted, family, coming))
        if _clearly_better(marks.merits, after.merits):
            best, after = number, marks

    final = outlook.about(round(_FINAL_SHARE * most_frames))
    if final is not coming:
        families = _families(setup, design, final, checkpoint)
    layout_m, amplitudes = fitted(families[best], final, np.arange(len(final)))
    split = split_from_amplitudes(amplitudes) if setup.tune_split else design.split
    better = after.merits.mean() * (1 - NEGLIGIBLE_GAIN / 5) > before.merits.mean()
    recommended = bool(better and after.unserved.sum() <= before.unserved.sum())
    return Proposal(Design(split, layout_m), before.mean(), after.mean(), recommended)


def _most_frames(setup: Setup, design: Design, window: Sequence[Users]) -> int:
    terms = sum(len(users) * (1 + _FITTING_SAMPLES // 2 * users.uncertain) for users in window)
    terms_per_frame = max(len(design.split), 10) * terms / len(window)
    return max(MIN_FRAMES, int(_MOST_TERMS[setup.effort] / terms_per_frame))


def _clearly_better(merits: Floats, rivals: Floats) -> bool:
    """A more fitted family must win by more than the standard error of the difference."""
    differences = merits - rivals
    return bool(differences.mean() > differences.std() / math.sqrt(len(differences)))


def _families(
    setup: Setup, design: Design, frames: Sequence[Users], checkpoint: Checkpoint
) -> list[_Family]:
    count = len(design.split)
    amplitudes = np.full(count, count**-0.5) if setup.tune_split else design.amplitudes

    # Frames are scored one by one, so every fold can choose from the same table.
    @cache
    def table() -> tuple[Floats, Floats]:
        whole = Crowd(setup, frames, _FITTING_SAMPLES)
        arrays_m = shapes.compact_arrays(whole, amplitudes)
        merits = np.empty((len(arrays_m), len(frames)))
        for row, layout_m in enumerate(arrays_m):
            checkpoint()
            merits[row] = whole.merits(whole.gains(layout_m, amplitudes))
        return arrays_m, merits

    def compact(_: Crowd, chosen: Indices) -> tuple[Floats, Floats]:
        arrays_m, merits = table()
        return arrays_m[merits[:, chosen].sum(axis=1).argmax()], amplitudes

    def clustered(groups: int, crowd: Crowd, _: Indices) -> tuple[Floats, Floats]:
        return shapes.clusters(crowd, amplitudes, groups, checkpoint), amplitudes

    def pooled(_: Crowd, chosen: Indices) -> tuple[Floats, Floats]:
        return shapes.pooled(setup, [frames[index] for index in chosen], amplitudes), amplitudes

    return [compact, *(partial(clustered, n) for n in (2, 3) if n <= count), pooled]
