"""Starting points for a static layout, in families from the most general to the most fitted."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.solve import solve_layouts
from pinchwave.solvers.problem import Checkpoint, Setup, Users
from pinchwave.solvers.updates.holdout import thinned
from pinchwave.solvers.updates.window.objective import WindowObjective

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
    ranks, weights = np.arange(len(amplitudes)), amplitudes + 1e-12
    return centre_m + (ranks - float(ranks @ weights / weights.sum())) * pitch_m


def _commanded_m(setup: Setup, true_m: Floats) -> Floats:
    return setup.limits.project(true_m if setup.offsets_m is None else true_m - setup.offsets_m)


def _centres_m(objective: WindowObjective) -> Floats:
    """All along the users' stretch of the guides."""
    setup, along_m = objective.setup, objective.users.positions_m[:, 0]
    first_m, reach_m = setup.limits.low_m.min(), 2 * objective.typical_distance_m
    low_m = max(first_m, along_m.min() - reach_m)
    high_m = max(low_m, min(setup.limits.high_m.max(), along_m.max() + reach_m))
    centres_m = np.linspace(low_m, high_m, _CENTRES)
    return np.append(centres_m, first_m) if setup.guide.decay_per_m else centres_m


def compact_arrays(objective: WindowObjective, amplitudes: Floats) -> Floats:
    """Uniform arrays (C, N) on one guide, at every centre and with every pitch."""
    centres_m, pitches_m = _centres_m(objective), _pitches_m(objective.setup, len(amplitudes))
    rows_m = [_row_m(centre, pitch, amplitudes) for centre in centres_m for pitch in pitches_m]
    return _commanded_m(objective.setup, np.array(rows_m))


def clusters(
    objective: WindowObjective, amplitudes: Floats, count: int, checkpoint: Checkpoint
) -> Floats:
    """`count` uniform arrays on each guide, each placed and pitched in turn."""
    setup, guides = objective.setup, len(objective.setup.guides)
    groups = [part for own in np.split(amplitudes, guides) for part in np.array_split(own, count)]
    # The guides' clusters interleave, so that they begin with different users.
    shares = (np.arange(len(groups)).reshape(count, guides).T.ravel() + 0.5) / len(groups)
    centres_m = np.quantile(objective.users.positions_m[:, 0], shares)
    pitch_m = max(setup.guide.wavelength_m / setup.guide.refractive_index, setup.limits.spacing_m)
    pitches_m = np.full(len(groups), pitch_m)
    rows_m = [_row_m(*row) for row in zip(centres_m, pitches_m, groups, strict=True)]

    def layout_m(changed: int) -> Floats:
        rows_m[changed] = _row_m(centres_m[changed], pitches_m[changed], groups[changed])
        return _commanded_m(setup, np.sort(np.concatenate(rows_m).reshape(guides, -1)).ravel())

    def choose(values_m: Floats, group: int, options_m: Floats) -> Floats:
        means = []
        for values_m[group] in options_m:
            checkpoint()
            means.append(objective.mean(layout_m(group), amplitudes))
        values_m[group] = options_m[int(np.argmax(means))]
        return layout_m(group)

    # Several guides and obstacles make places far from the first guess worth a look.
    anywhere = guides > 1 or len(objective.users.obstacles)
    reach_m = objective.typical_distance_m
    for spread in 1.0, 0.4:
        for group in range(len(groups)):
            choose(pitches_m, group, _pitches_m(setup, len(groups[group])))
            options_m = centres_m[group] + spread * reach_m * np.linspace(-1, 1, 11)
            if anywhere and spread == 1.0:
                options_m = np.append(options_m, _centres_m(objective))
            best_m = choose(centres_m, group, options_m)
    return best_m


def pooled(setup: Setup, frames: Sequence[Users], amplitudes: Floats) -> Floats:
    """The dynamic search on many frames' users at once: the right layout if they stand still."""
    users_per_frame = sum(map(len, frames)) / len(frames)
    most = min(_POOLED_USERS, 50 * _POOLED_USERS // len(amplitudes)) / users_per_frame
    users = Users.joined(thinned(frames, max(1, int(most))))
    if len(setup.guides) > 1:
        # Pooled users would share slots with those of other frames.
        users = frames[-1]
    elif users.have_floors and len(users) > 4 * users_per_frame:
        # Floors that one frame cannot afford would be paid for by the others.
        users = Users.joined(thinned(frames, 4))
    unhurried = replace(
        setup, mode="dynamic", effort="normal" if setup.effort == "low" else setup.effort
    )
    layout_m: Floats = solve_layouts(unhurried, amplitudes, users, None, math.inf).positions_m[0]
    return layout_m
