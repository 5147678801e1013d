"""Algorithm 1: Dinkelbach's method around water-filling."""

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.problem import Setup

_TOLERANCE = 1e-12
_MAX_STEPS = 200


def allocate_powers(setup: Setup, snr_per_w: Floats) -> Floats:
    """The powers (K,) that maximise the objective, given a_k = SNR_k / P_k (K,)."""
    count = len(snr_per_w)
    budget_w = count * setup.power_limit_w
    noise_levels_w = 1 / np.maximum(snr_per_w, 1e-200)
    # Heights are measured from the strongest user, so that faint channels keep their precision.
    bottom_w = noise_levels_w.min()
    heights_w = noise_levels_w - bottom_w
    full_depth_w = ((budget_w + np.cumsum(np.sort(heights_w))) / np.arange(1, count + 1)).min()
    powers_w: Floats = np.maximum(full_depth_w * (1 - 1e-14) - heights_w, 0.0)
    if setup.objective == "spectral_efficiency":
        return powers_w
    ratio = 0.0
    for _ in range(_MAX_STEPS):
        nats = np.log1p(snr_per_w * powers_w).sum()
        consumed_w = powers_w.sum() + count * setup.circuit_power_w
        if nats - ratio * consumed_w <= _TOLERANCE * nats:
            break
        ratio = nats / consumed_w
        depth_w = 1 / ratio - bottom_w
        if not 0 < depth_w < full_depth_w:
            break
        powers_w = np.maximum(depth_w - heights_w, 0.0)
    return powers_w
