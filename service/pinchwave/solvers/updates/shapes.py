"""Starting points for a static layout, in families from the most general to the most fitted."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.solve import solve_layouts
from pinchwave.solvers.problem import Checkpoint, Setup, Users
from pinchwave.solvers.updates.crowd import Crowd
from pinchwave.solvers.updates.holdout import thinned

_CENTRES = 15
_MOST_PITCHES = 64
_POOLED_USERS = 192


def _pitches_m(setup: Setup, elements: int) -> Floats:
    """Gaps that steer a uniform array's beams through all directions, half a beam apart."""
    limits, wavelength_m = setup.limits, setup.guide.wavelength_m
    if elements == 1:
        return np.array([limits.spacing_m])
    span_m = 2.2 * wavelength_m / setup.guide.refractive_index
    if limits.step_m > span_m / _MOST_PITCHES * 4:
        # Coarse steps steer at random, so more of them are tried.
        return limits.spacing_m + limits.step_m * np.arange(max(12, span_m // limits.step_m))
    return limits.spacing_m + np.linspace(0, span_m, min(6 * elements + 4, _MOST_PITCHES))


def _row_m(centre_m: float, pitch_m: float, amplitudes: Floats) -> Floats:
    ranks = np.arange(len(amplitudes))
    middle = float(np.average(ranks, weights=amplitudes + 1e-12))
    return centre_m + (ranks - middle) * pitch_m


def compact_arrays(crowd: Crowd, amplitudes: Floats) -> Floats:
    """Uniform arrays (C, N) all along the users' stretch of guide, with every pitch."""
    setup, limits = crowd.setup, crowd.setup.limits
    along_m = crowd.users.positions_m[:, 0]
    reach_m = 2 * float(np.median(np.sqrt(crowd.offsets_m2)))
    low_m = max(limits.low_m[0], along_m.min() - reach_m)
    high_m = max(low_m, min(limits.high_m[-1], along_m.max() + reach_m))
    centres_m = np.linspace(low_m, high_m, _CENTRES)
    if setup.guide.decay_per_m:
        centres_m = np.append(centres_m, limits.low_m[0])
    pitches_m = _pitches_m(setup, len(amplitudes))
    rows_m = [_row_m(centre, pitch, amplitudes) for centre in centres_m for pitch in pitches_m]
    return limits.project(np.array(rows_m))


def clusters(crowd: Crowd, amplitudes: Floats, count: int, checkpoint: Checkpoint) -> Floats:
    """`count` uniform arrays, each placed and pitched in turn for the best merit."""
    setup, along_m = crowd.setup, crowd.users.positions_m[:, 0]
    groups = np.array_split(amplitudes, count)
    centres_m = np.quantile(along_m, (np.arange(count) + 0.5) / count)
    pitches_m = np.full(count, setup.guide.wavelength_m / setup.guide.refractive_index)
    pitches_m = np.maximum(pitches_m, setup.limits.spacing_m)

    def layout_m() -> Floats:
        rows_m = [_row_m(*row) for row in zip(centres_m, pitches_m, groups, strict=True)]
        return setup.limits.project(np.sort(np.concatenate(rows_m)))

    def choose(values_m: Floats, group: int, options_m: Floats) -> None:
        merits = []
        for values_m[group] in options_m:
            checkpoint()
            merits.append(crowd.merits(crowd.gains(layout_m(), amplitudes)).mean())
        values_m[group] = options_m[int(np.argmax(merits))]

    reach_m = float(np.median(np.sqrt(crowd.offsets_m2)))
    for spread in 1.0, 0.4:
        for group in range(count):
            choose(pitches_m, group, _pitches_m(setup, len(groups[group])))
            choose(centres_m, group, centres_m[group] + spread * reach_m * np.linspace(-1, 1, 11))
    return layout_m()


def pooled(setup: Setup, frames: Sequence[Users], amplitudes: Floats) -> Floats:
    """The dynamic search on many frames' users at once: the right layout if they stand still."""
    users_per_frame = sum(map(len, frames)) / len(frames)
    most = min(_POOLED_USERS, 50 * _POOLED_USERS // len(amplitudes)) / users_per_frame
    users = Users.joined(thinned(frames, max(1, int(most))))
    # Floors that one frame cannot afford would be paid for by the others.
    if float(users.min_snr.sum()) and len(users) > 4 * users_per_frame:
        users = Users.joined(thinned(frames, 4))
    unhurried = replace(
        setup, mode="dynamic", effort="normal" if setup.effort == "low" else setup.effort
    )
    layout_m: Floats = solve_layouts(unhurried, amplitudes, users, None, math.inf).positions_m[0]
    return layout_m
