"""What the measurements support: whether they pin the values down, and how much need change."""

from collections.abc import Sequence

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.problem import Checkpoint
from pinchwave.solvers.updates.calibration.model import Measurements, snr_of
from pinchwave.solvers.updates.calibration.regression import (
    FINE_FILL,
    WIDE,
    Fit,
    Prior,
    descend,
    judge,
    posterior_cost,
    precision,
)

# A peak within this many nats of the highest may be the true one.
_RIVAL_NATS = 8.0
_POSTERIOR_DRAWS = 16
# From the gain alone to everything. Values that are free but right would only pick up noise.
_PRIORS = (
    Prior(0.0, 0.0),
    Prior(WIDE.refractive_index, 0.0),
    Prior(WIDE.refractive_index, 0.025),
    WIDE,
)
# Any change of the phases must earn its place by this much.
_EVIDENCE_NATS = 2.0


def loss_at_risk(measured: Measurements, fits: Sequence[Fit], checkpoint: Checkpoint) -> float:
    """The share of SNR that layouts designed for the first fit may lose, as far as one can tell.

    It is the mean over the posterior near that fit, or the loss to a rival peak if that is more.
    """
    best, sizes = fits[0], np.abs(measured.fields)[..., None].astype(complex)
    in_phase = snr_of(sizes, measured.coherence)

    def loss(truth: Floats) -> float:
        checkpoint()
        errors = measured.phases(truth) - measured.phases(best.correction)
        kept = snr_of(sizes * np.exp(1j * errors)[..., None], measured.coherence)
        return 1 - float((kept / in_phase).mean())

    normal = np.random.default_rng(0).standard_normal((len(best.correction), _POSTERIOR_DRAWS))
    draws = np.linalg.solve(np.linalg.cholesky(precision(measured, best, WIDE)).T, normal).T
    nearby = np.mean([loss(best.correction + draw * WIDE.widths(measured)) for draw in draws])
    most = posterior_cost(measured, best) + _RIVAL_NATS
    rivals = [loss(fit.correction) for fit in fits if posterior_cost(measured, fit) < most]
    return max(float(nearby), *rivals)


def simplest_fit(measured: Measurements, best: Fit, checkpoint: Checkpoint) -> tuple[Floats, Prior]:
    """The correction under the narrowest prior that the marginal likelihood allows."""
    found = []
    for prior in _PRIORS:
        correction = np.where(prior.widths(measured) > 0, best.correction, 0.0)
        for _ in range(2):
            correction = descend(measured, correction, FINE_FILL, checkpoint, prior)
        fit = judge(measured, correction, fit_gain=True)
        occam = 0.5 * np.linalg.slogdet(precision(measured, fit, prior))[1]
        margin = _EVIDENCE_NATS if any(prior) else 0.0
        found.append((posterior_cost(measured, fit, prior) + occam + margin, fit.correction, prior))
    return min(found, key=lambda entry: entry[0])[1:]
