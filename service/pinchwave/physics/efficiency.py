"""Rates, and what a frame of T slots consumes."""

import math

import numpy as np

from pinchwave.physics.arrays import Floats


def rates_from_snr(snr: Floats) -> Floats:
    """R_k = log2(1 + SNR_k), in bit/s/Hz within the user's own slot."""
    return np.log1p(snr) / math.log(2)


def snr_for_rates(rates: Floats) -> Floats:
    """The linear SNR that gives each rate."""
    return np.expm1(rates * math.log(2))


def consumed_power_w(powers_w: Floats, slots: int, fixed_power_w: float) -> float:
    """Σ P_k + T·fixed, where `fixed_power_w` is what circuits and motors draw in every slot."""
    return float(powers_w.sum()) + slots * fixed_power_w


def travel_m(now_m: Floats, layouts_m: Floats) -> Floats:
    """The distance, summed over elements, from `now_m` (..., N) through `layouts_m` (..., R, N)."""
    to_first_m = np.abs(layouts_m[..., :1, :] - now_m[..., None, :]).sum(axis=(-2, -1))
    if layouts_m.shape[-2] < 2:
        return np.asarray(to_first_m)
    between_m = np.abs(layouts_m[..., 1:, :] - layouts_m[..., :-1, :]).sum(axis=(-2, -1))
    return np.asarray(to_first_m + between_m)
