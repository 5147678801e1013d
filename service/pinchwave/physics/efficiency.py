"""Rates and the two efficiencies of one TDMA frame."""

import math

import numpy as np

from pinchwave.physics.arrays import Floats


def rates_from_snr(snr: Floats) -> Floats:
    """R_k = log2(1 + SNR_k), in bit/s/Hz within the user's own slot."""
    return np.log1p(snr) / math.log(2)


def snr_for_rates(rates: Floats) -> Floats:
    """The linear SNR that gives each rate."""
    return np.expm1(rates * math.log(2))


def spectral_efficiency(rates: Floats) -> float:
    """SE = mean(R_k), in bit/s/Hz. An idle frame has 0."""
    return float(rates.sum()) / max(len(rates), 1)


def consumed_power_w(powers_w: Floats, circuit_power_w: float) -> float:
    """Σ P_k + K·P_cir."""
    return float(powers_w.sum()) + len(powers_w) * circuit_power_w


def energy_efficiency(rates: Floats, powers_w: Floats, circuit_power_w: float) -> float:
    """EE = Σ R_k / (Σ P_k + K·P_cir), in bit/J/Hz. An idle frame has 0."""
    if len(rates) == 0:
        return 0.0
    return float(rates.sum()) / consumed_power_w(powers_w, circuit_power_w)
