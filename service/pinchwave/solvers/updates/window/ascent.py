"""Gradient ascent over a window: of each guide's amplitudes on a sphere, and of the positions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from pinchwave.physics.arrays import Floats
from pinchwave.physics.coupling import split_from_amplitudes
from pinchwave.solvers.problem import Checkpoint, Setup
from pinchwave.solvers.updates.window.objective import WindowObjective

_STEP_PASSES = 4


class Candidate(NamedTuple):
    """A static design, (M·N,) each."""

    layout_m: Floats
    amplitudes: Floats


def equal_amplitudes(setup: Setup) -> Floats:
    return _on_spheres(np.ones(len(setup.limits.low_m)), len(setup.guides))


def split_of(setup: Setup, amplitudes: Floats) -> Floats:
    return np.hstack(
        [split_from_amplitudes(own) for own in np.split(amplitudes, len(setup.guides))]
    )


def _ascend(
    function: Callable[[Floats], tuple[float, Floats]], start: Floats, lowest: Floats, steps: int
) -> Floats:
    scale = function(start)[0]
    if not scale > 1e-200:
        return start

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = function(point)
        return -value / scale, -gradient / scale

    options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-6, "gtol": 1e-7}
    result = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=Bounds(lowest), options=options
    )
    best: Floats = result.x if result.fun <= -1.0 else start
    return best


def _on_spheres(weights: Floats, guides: int) -> Floats:
    rows = weights.reshape(guides, -1) + 1e-12
    amplitudes: Floats = (rows / np.linalg.norm(rows, axis=1, keepdims=True)).ravel()
    return amplitudes


def _along_spheres(weights: Floats, gradient: Floats, guides: int) -> Floats:
    """The gradient in `weights`, from that in the amplitudes they are normalised to."""
    rows, slopes = weights.reshape(guides, -1) + 1e-12, gradient.reshape(guides, -1)
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    radial = (slopes * rows).sum(axis=1, keepdims=True) / norms**2
    tangent: Floats = ((slopes - radial * rows) / norms).ravel()
    return tangent


def refine_amplitudes(
    objective: WindowObjective,
    layouts_m: Floats,
    amplitudes: Floats,
    steps: int,
    checkpoint: Checkpoint,
) -> Floats:
    """The best amplitudes with ‖A‖ = 1 on each guide, for fixed layouts."""
    guides = len(objective.setup.guides)

    def function(weights: Floats) -> tuple[float, Floats]:
        checkpoint()
        value, gradient = objective.mean_and_gradient(layouts_m, _on_spheres(weights, guides))
        return value, _along_spheres(weights, gradient.by_amplitude, guides)

    return _on_spheres(_ascend(function, amplitudes, np.zeros(len(amplitudes)), steps), guides)


def refine_design(
    objective: WindowObjective, start: Candidate, steps: int, checkpoint: Checkpoint
) -> Candidate:
    """A better static layout, and with `tune_split` better amplitudes too.

    The variables are each guide's first position and gaps, so that the spacing is a simple bound.
    """
    setup, count, guides = objective.setup, len(start.layout_m), len(objective.setup.guides)
    guide, limits, rows_m = setup.guide, setup.limits, start.layout_m.reshape(guides, -1)
    # In these units a step of any variable changes the objective about equally. Moving a compact
    # array as a whole changes no phase differences, and can be done in metres, unless zero
    # forcing combines it with the other guides.
    units_m = np.full(rows_m.shape, guide.wavelength_m / (2 * np.pi * guide.refractive_index))
    if setup.streams == 1:
        apertures_m = np.ptp(rows_m, axis=1) + guide.wavelength_m
        beams_m = guide.wavelength_m * objective.typical_distance_m / apertures_m
        units_m[:, 0] = np.minimum(beams_m + units_m[:, 0], guide.length_m)

    def unpack(point: Floats) -> Candidate:
        free_m = (point[:count].reshape(guides, -1) * units_m).cumsum(axis=1).ravel()
        tuned = _on_spheres(point[count:], guides) if setup.tune_split else start.amplitudes
        return Candidate(free_m, tuned)

    def function(point: Floats) -> tuple[float, Floats]:
        checkpoint()
        free_m, tried = unpack(point)
        placed_m = np.clip(free_m, limits.low_m, limits.high_m)
        value, (by_position, by_amplitude) = objective.mean_and_gradient(placed_m, tried)
        by_position[np.abs(placed_m - free_m) > 1e-9] = 0.0
        from_here = by_position.reshape(guides, -1)[:, ::-1].cumsum(axis=1)[:, ::-1]
        gradient = (from_here * units_m).ravel()
        if setup.tune_split:
            gradient = np.append(gradient, _along_spheres(point[count:], by_amplitude, guides))
        return value, gradient

    lowest_m = np.full(rows_m.shape, limits.spacing_m)
    lowest_m[:, 0] = limits.low_m.reshape(guides, -1)[:, 0]
    point, lowest = (np.diff(rows_m, prepend=0.0) / units_m).ravel(), (lowest_m / units_m).ravel()
    if setup.tune_split:
        point, lowest = np.append(point, start.amplitudes), np.append(lowest, np.zeros(count))
    free_m, tuned = unpack(_ascend(function, np.maximum(point, lowest), lowest, steps))
    refined = Candidate(limits.project(free_m), tuned)
    if not limits.step_m:
        return refined
    climbed = [_climb_steps(objective, rounded, checkpoint) for rounded in (refined, start)]
    layout_m, tuned = max(climbed, key=lambda candidate: objective.mean(*candidate))
    if setup.tune_split:
        tuned = refine_amplitudes(objective, layout_m, tuned, steps, checkpoint)
    return Candidate(layout_m, tuned)


def _climb_steps(objective: WindowObjective, start: Candidate, checkpoint: Checkpoint) -> Candidate:
    """Mends what rounding did to the phases, by single steps of one element or of all from it."""
    (layout_m, amplitudes), limits = start, objective.setup.limits
    count = len(layout_m) // limits.guide_count
    on_one_guide = np.vstack([np.eye(count), np.triu(np.ones((count, count)))[:-1]])
    moves_m = limits.step_m * np.kron(np.eye(limits.guide_count), on_one_guide)
    best = objective.mean(*start)
    for _ in range(_STEP_PASSES if len(layout_m) <= 32 else 1):
        before = best
        for move_m in (*moves_m, *-moves_m):
            checkpoint()
            tried_m = layout_m + move_m
            if limits.allows(tried_m) and (value := objective.mean(tried_m, amplitudes)) > best:
                best, layout_m = value, limits.settle(tried_m)
        if best == before:
            break
    return Candidate(layout_m, amplitudes)
