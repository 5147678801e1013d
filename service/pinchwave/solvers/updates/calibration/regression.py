"""Robust regression of measured on predicted SNR, in dB: the nearest peak of the posterior.

Misses follow Student's t. Each has its own centre and scale, since position error makes some
measurements far less telling than others. Those are estimated between rounds of least squares.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.problem import Checkpoint
from pinchwave.solvers.updates.calibration.model import (
    DB_PER_NEPER,
    GAIN,
    INDEX,
    OFFSETS,
    Measurements,
    partners,
    snr_of,
    to_db,
)

_DEGREES_OF_FREEDOM = 4.0
_LEAST_NOISE_DB = 0.1
_SCALE_STEPS = 12
_GAIN_PRIOR_DB = 30.0
# Nulls are filled to this share of the incoherent SNR. A rough fit needs smoother ones.
ROUGH_FILL, FINE_FILL = 0.1, 0.002
_EVALUATIONS = 25


class Prior(NamedTuple):
    """Gaussian σ about the calibration in force. Zero holds a value where it is."""

    refractive_index: float
    offset_wavelengths: float

    def widths(self, measured: Measurements) -> Floats:
        offset_m = self.offset_wavelengths * measured.guide.wavelength_m
        offsets_m = [offset_m] * measured.fields.shape[1]
        return np.array([_GAIN_PRIOR_DB, self.refractive_index, *offsets_m])


WIDE = Prior(0.03, 0.12)


class Fit(NamedTuple):
    """A correction, and how the measurements scatter about what it predicts."""

    correction: Floats
    centres_db: Floats  # (I,) the median SNR under position error, less the mean SNR
    noise_db: float
    scales_db: Floats  # (I,) of the noise and the position error together
    costs: Floats  # (I,) negative log-likelihoods, in nats


def _in_widths(correction: Floats, widths: Floats) -> Floats:
    scaled: Floats = np.divide(correction, widths, np.zeros_like(widths), where=widths > 0)
    return scaled


def posterior_cost(measured: Measurements, fit: Fit, prior: Prior = WIDE) -> float:
    """The negative log-posterior, up to a constant."""
    scaled = _in_widths(fit.correction, prior.widths(measured))
    return float(fit.costs.sum() + 0.5 * scaled @ scaled)


def miss_costs(misses: Floats) -> Floats:
    """The negative log-density of misses in units of their scale, up to a constant."""
    return (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(misses**2 / _DEGREES_OF_FREEDOM)


def _weights(misses: Floats) -> Floats:
    return (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + misses**2)


def judge(
    measured: Measurements, correction: Floats, fill: float = FINE_FILL, *, fit_gain: bool = False
) -> Fit:
    """The likelihood of a correction under the noise that suits it best, and perhaps the gain."""
    filled = fill * measured.incoherent_snr
    fields = measured.corrected_fields(correction)[..., None]
    median_db = mean_db = to_db(snr_of(fields, measured.coherence)[:, 0] + filled)
    spreads_db = np.zeros(len(measured))
    if measured.error_m.any():
        quantiles = measured.snr_quantiles(correction, (0.2, 0.5, 0.8))
        low_db, median_db, high_db = to_db(quantiles + filled)
        spreads_db = (high_db - low_db) / 2
    gaps_db = measured.snr_db - median_db
    gain_db = float(np.median(gaps_db)) if fit_gain else correction[GAIN]
    noise_db = max(float(np.median(np.abs(gaps_db - gain_db))), _LEAST_NOISE_DB)
    for _ in range(_SCALE_STEPS):
        scales_db = np.hypot(noise_db, spreads_db)
        misses = (gaps_db - gain_db) / scales_db
        weights = _weights(misses)
        if fit_gain:
            gain_db = np.average(gaps_db, weights=weights / scales_db**2)
        excess = np.average(weights * misses**2, weights=scales_db**-2)
        noise_db = max(noise_db * excess**0.5, _LEAST_NOISE_DB)
    correction = np.append(gain_db, correction[INDEX:])
    costs = miss_costs((gaps_db - gain_db) / scales_db) + np.log(scales_db)
    return Fit(correction, median_db - mean_db, noise_db, scales_db, costs)


def _misses(
    measured: Measurements, fit: Fit, correction: Floats, fill: float
) -> tuple[Floats, Floats]:
    """Predicted less measured (I,) in units of the fit's scales, and the Jacobian (I, 2 + N)."""
    fields = measured.corrected_fields(correction)[..., None]
    products = (fields * partners(fields, measured.coherence).conj())[..., 0]
    snr = products.real.sum(axis=1) + fill * measured.incoherent_snr
    by_phase = -2 * DB_PER_NEPER * products.imag / snr[:, None]
    by_index, by_offset = measured.phase_slopes(correction)
    jacobian = np.ones((len(measured), len(correction)))
    jacobian[:, INDEX] = (by_phase * by_index).sum(axis=1)
    jacobian[:, OFFSETS] = by_phase * by_offset
    misses_db = to_db(snr) + correction[GAIN] + fit.centres_db - measured.snr_db
    return misses_db / fit.scales_db, jacobian / fit.scales_db[:, None]


def descend(
    measured: Measurements, start: Floats, fill: float, checkpoint: Checkpoint, prior: Prior = WIDE
) -> Floats:
    """One round of least squares, with the centres and scales that `start` gives."""
    fit, widths = judge(measured, start, fill, fit_gain=True), prior.widths(measured)
    jacobian = np.vstack([np.empty((len(measured), len(start))), np.eye(len(start))])

    def residuals(point: Floats) -> Floats:
        """Their squares are twice the costs. The Jacobian is left for the call that follows."""
        checkpoint()
        misses, slopes = _misses(measured, fit, point * widths, fill)
        roots = np.copysign(np.sqrt(2 * miss_costs(misses)), misses)
        chain = np.divide(_weights(misses) * misses, roots, np.ones_like(roots), where=roots != 0)
        jacobian[: len(measured)] = chain[:, None] * slopes * widths
        return np.append(roots, point)

    result = least_squares(
        residuals,
        _in_widths(fit.correction, widths),
        lambda _: jacobian.copy(),
        x_scale="jac",
        ftol=1e-4,
        max_nfev=_EVALUATIONS,
    )
    best: Floats = result.x * widths
    return best


def precision(measured: Measurements, fit: Fit, prior: Prior) -> Floats:
    """The posterior's inverse covariance by Laplace's method, in units of the prior's widths."""
    slopes = _misses(measured, fit, fit.correction, FINE_FILL)[1] * prior.widths(measured)
    information = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + 3) * slopes.T @ slopes
    result: Floats = information + np.eye(len(fit.correction))
    return result
