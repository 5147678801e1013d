"""The highest peaks of the posterior, among the many that wrapped phases give it."""

from functools import partial

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.problem import Checkpoint
from pinchwave.solvers.updates.calibration.model import (
    GAIN,
    INDEX,
    OFFSETS,
    Measurements,
    snr_of,
    to_db,
)
from pinchwave.solvers.updates.calibration.regression import (
    FINE_FILL,
    ROUGH_FILL,
    WIDE,
    Fit,
    descend,
    judge,
    miss_costs,
    posterior_cost,
)
from pinchwave.solvers.updates.calibration.starts import starts

_MOST_HOPS, _PATIENCE = 80, 26
_FINALISTS = 3
_OFFSET_TRIALS_WAVELENGTHS = np.linspace(-1, 1, 33)
_MOST_SWEEPS = 3


def find_fits(measured: Measurements, checkpoint: Checkpoint) -> list[Fit]:
    """Peaks of the posterior, the highest first. Some may be the same."""
    cost = partial(posterior_cost, measured)

    def climbed(start: Floats, *fills: float) -> Fit:
        for fill in fills:
            start = descend(measured, start, fill, checkpoint)
        return judge(measured, start, fit_gain=True)

    def finished(fit: Fit) -> Fit:
        fit = climbed(fit.correction, FINE_FILL)
        for _ in range(_MOST_SWEEPS):
            swept = _sweep_offsets(measured, fit, checkpoint)
            if np.array_equal(swept, fit.correction):
                break
            tried = climbed(swept, ROUGH_FILL, FINE_FILL, FINE_FILL)
            if cost(tried) > cost(fit) - 1:
                break
            fit = tried
        return fit

    fits = sorted(
        (climbed(start, ROUGH_FILL, ROUGH_FILL) for start in starts(measured, checkpoint)), key=cost
    )
    fits[:_FINALISTS] = map(finished, fits[:_FINALISTS])
    random, fruitless = np.random.default_rng(0), 0
    for _ in range(_MOST_HOPS):
        best = min(fits, key=cost)
        fit = climbed(_hop(measured, best.correction, fruitless, random), ROUGH_FILL, FINE_FILL)
        higher = cost(fit) < cost(best) - 1
        fits.append(finished(fit) if higher else fit)
        fruitless = 0 if higher else fruitless + 1
        if fruitless == _PATIENCE:
            break
    return sorted(fits, key=cost)


def _hop(measured: Measurements, peak: Floats, attempt: int, random: np.random.Generator) -> Floats:
    """A start from which a neighbouring peak may be reached."""
    start, count = peak.copy(), measured.fields.shape[1]
    offsets_m, (turn, kind) = start[OFFSETS], divmod(attempt - 1, 5)
    # The largest offsets are the likeliest to be wrong.
    suspects = np.argsort(-np.abs(offsets_m))
    # Layouts are designed to be in phase, and there a correction and its opposite look alike.
    # That holds for each cluster of elements by itself, too.
    if attempt == 0:
        start[INDEX:] *= -1
    elif kind == 0:
        first, end = np.sort(random.choice(count + 1, 2, replace=False))
        offsets_m[first:end] *= -1
    elif kind == 1:
        offsets_m[suspects[: 2 + turn]] *= -0.5
    elif kind == 2:
        offsets_m[:] = random.normal(0.0, WIDE.widths(measured)[OFFSETS])
    else:
        element = suspects[(2 * turn + kind - 3) % count]
        half_turn_m = measured.guide.wavelength_m / (2 * measured.guide.refractive_index)
        offsets_m[element] -= np.copysign(half_turn_m, offsets_m[element])
    return start


def _sweep_offsets(measured: Measurements, fit: Fit, checkpoint: Checkpoint) -> Floats:
    """Tries each offset in turn over two wavelengths, since it may have settled a turn away."""
    correction, coherence = fit.correction.copy(), measured.coherence
    fields = measured.corrected_fields(correction)
    snr = snr_of(fields[..., None], coherence)[:, 0] + FINE_FILL * measured.incoherent_snr
    targets_db = measured.snr_db - fit.centres_db - correction[GAIN]
    shifts_m = _OFFSET_TRIALS_WAVELENGTHS[:, None] * measured.guide.wavelength_m
    slopes, width_m = measured.phase_slopes(correction)[1], WIDE.widths(measured)[-1]
    for element, field in enumerate(fields.T):
        checkpoint()
        near = 1.0 if coherence is None else coherence[:, element]
        others = (near * fields).sum(axis=1) - field
        moved = field * np.exp(1j * shifts_m * slopes[:, element])
        tried = snr + 2 * ((moved - field) * others.conj()).real
        offsets_m = correction[OFFSETS][element] + shifts_m[:, 0]
        costs = miss_costs((to_db(tried) - targets_db) / fit.scales_db).sum(axis=1)
        best = np.argmin(costs + 0.5 * (offsets_m / width_m) ** 2)
        correction[OFFSETS][element], field[:], snr = offsets_m[best], moved[best], tried[best]
    return correction
