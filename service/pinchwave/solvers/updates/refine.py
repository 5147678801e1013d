"""Gradient ascent over a window: of the amplitudes on the sphere, and of the positions."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from pinchwave.physics import channel
from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.solvers.problem import Checkpoint
from pinchwave.solvers.updates.crowd import Crowd

_STEP_PASSES = 4


def _ascend(
    merit: Callable[[Floats], tuple[float, Floats]], start: Floats, lowest: Floats, steps: int
) -> Floats:
    scale = merit(start)[0]
    if not scale > 1e-200:
        return start

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = merit(point)
        return -value / scale, -gradient / scale

    options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-6, "gtol": 1e-7}
    result = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=Bounds(lowest), options=options
    )
    best: Floats = result.x if result.fun <= -1.0 else start
    return best


def _on_sphere(weights: Floats) -> Floats:
    unit: Floats = weights + 1e-12
    unit /= np.sqrt((unit * unit).sum())
    return unit


def _along_sphere(weights: Floats, gradient: Floats) -> Floats:
    """The gradient in `weights`, from that in the amplitudes they are normalised to."""
    amplitudes = _on_sphere(weights)
    tangent: Floats = gradient - amplitudes * (gradient * amplitudes).sum()
    tangent *= amplitudes.sum() / (weights + 1e-12).sum()
    return tangent


def _pulls(crowd: Crowd, responses: Complexes, amplitudes: Floats) -> tuple[float, Complexes]:
    """The merit, and (P, N) terms whose real parts sum to its gradient in the amplitudes."""
    fields = np.einsum("pn,n->p", responses, amplitudes)
    merit, slopes = crowd.merit_and_slopes(fields.real**2 + fields.imag**2)
    return merit, (2 * slopes * fields.conj())[:, None] * responses


def refine_amplitudes(
    crowd: Crowd, layouts_m: Floats, amplitudes: Floats, steps: int, checkpoint: Checkpoint
) -> Floats:
    """The best amplitudes with ‖A‖ = 1, for fixed layouts (U, N), one to each user."""
    guide = crowd.setup.guide
    responses = channel.responses_at(
        guide, crowd.along_m, crowd.offsets_m2, layouts_m[crowd.owners]
    )

    def merit(weights: Floats) -> tuple[float, Floats]:
        checkpoint()
        value, pulls = _pulls(crowd, responses, _on_sphere(weights))
        return value, _along_sphere(weights, pulls.real.sum(axis=0))

    return _on_sphere(_ascend(merit, amplitudes, np.zeros(len(amplitudes)), steps))


def refine_design(
    crowd: Crowd, layout_m: Floats, amplitudes: Floats, steps: int, checkpoint: Checkpoint
) -> tuple[Floats, Floats]:
    """A better static layout, and with `tune_split` better amplitudes too.

    The variables are the first position and the gaps, so that the spacing is a simple bound.
    """
    setup, count = crowd.setup, len(layout_m)
    guide, limits = setup.guide, setup.limits
    wavenumber_per_m = 2 * np.pi / guide.wavelength_m
    # In these units a step of any variable changes the merit about equally. Moving a compact
    # array as a whole changes no phase differences, and can be done in metres.
    units_m = np.full(count, 1 / (wavenumber_per_m * guide.refractive_index))
    aperture_m = layout_m[-1] - layout_m[0] + guide.wavelength_m
    units_m[0] = guide.wavelength_m * float(np.median(np.sqrt(crowd.offsets_m2))) / aperture_m
    units_m[0] = min(units_m[0] + units_m[-1], guide.length_m)

    def unpack(point: Floats) -> tuple[Floats, Floats]:
        free_m = (point[:count] * units_m).cumsum()
        return free_m, _on_sphere(point[count:]) if setup.tune_split else amplitudes

    def merit(point: Floats) -> tuple[float, Floats]:
        checkpoint()
        free_m, tried = unpack(point)
        placed_m = np.clip(free_m, limits.low_m, limits.high_m)
        responses = channel.responses_at(guide, crowd.along_m, crowd.offsets_m2, placed_m)
        value, pulls = _pulls(crowd, responses, tried)
        ahead_m = placed_m - crowd.along_m[:, None]
        nearness = 1 / np.sqrt(ahead_m**2 + crowd.offsets_m2[:, None])
        turning = wavenumber_per_m * (ahead_m * nearness + guide.refractive_index)
        fading = ahead_m * nearness**2 + guide.decay_per_m
        by_position = tried * (pulls.imag * turning - pulls.real * fading).sum(axis=0)
        by_position[np.abs(placed_m - free_m) > 1e-9] = 0.0
        gradient = by_position[::-1].cumsum()[::-1] * units_m
        if setup.tune_split:
            gradient = np.append(gradient, _along_sphere(point[count:], pulls.real.sum(axis=0)))
        return value, gradient

    start = np.diff(layout_m, prepend=0.0) / units_m
    lowest = np.append(limits.low_m[0], np.full(count - 1, limits.spacing_m)) / units_m
    if setup.tune_split:
        start, lowest = np.append(start, amplitudes), np.append(lowest, np.zeros(count))
    free_m, tuned = unpack(_ascend(merit, np.maximum(start, lowest), lowest, steps))
    if not limits.step_m:
        return limits.project(free_m), tuned
    starts = ((limits.project(free_m), tuned), (layout_m, amplitudes))
    climbed = [_climb_steps(crowd, *start, checkpoint) for start in starts]
    _, layout_m, tuned = max(climbed, key=lambda result: result[0])
    if setup.tune_split:
        layouts_m = np.broadcast_to(layout_m, (len(crowd.users), count))
        tuned = refine_amplitudes(crowd, layouts_m, tuned, steps, checkpoint)
    return layout_m, tuned


def _climb_steps(
    crowd: Crowd, layout_m: Floats, amplitudes: Floats, checkpoint: Checkpoint
) -> tuple[float, Floats, Floats]:
    """Mends what rounding did to the phases, by single steps of one element or of all from it."""
    limits, count = crowd.setup.limits, len(layout_m)
    best = float(crowd.merits(crowd.gains(layout_m, amplitudes)).mean())
    moves_m = limits.step_m * np.vstack([np.eye(count), np.triu(np.ones((count, count)))[:-1]])
    for _ in range(_STEP_PASSES if count <= 32 else 1):
        before = best
        for move_m in (*moves_m, *-moves_m):
            checkpoint()
            if limits.allows(tried_m := layout_m + move_m):
                merit = float(crowd.merits(crowd.gains(tried_m, amplitudes)).mean())
                if merit > best:
                    best, layout_m = merit, limits.settle(tried_m)
        if best == before:
            break
    return best, layout_m, amplitudes
