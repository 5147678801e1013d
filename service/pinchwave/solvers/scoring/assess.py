"""From a layout to its powers and figures."""

import numpy as np

from pinchwave.physics import channel, efficiency
from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.figures import fill_figures
from pinchwave.solvers.kernels.power import allocate
from pinchwave.solvers.problem import Outcome, Setup, Users
from pinchwave.solvers.reference.power import allocate_powers
from pinchwave.solvers.scoring.constants import site_record
from pinchwave.solvers.scoring.samples import Cloud, sample_count

_REPORTING_SAMPLES = 1024


def assess(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    layouts_m: Floats,
    powers_w: Floats | None = None,
    cloud: Cloud | None = None,
) -> Outcome:
    """What `layouts_m` (1 or K rows of N) achieves, with optimal powers unless they are given.

    Expected figures are means over `cloud`, by default one that no search has seen.
    """
    if setup.algorithm == "fast" and powers_w is None and len(users) and not users.uncertain:
        return _assess_compiled(setup, amplitudes, users, layouts_m)
    gains = channel.gains(setup.guide, users.positions_m, layouts_m, amplitudes)
    sampled = snr_per_w = users.link_factors * gains
    if users.uncertain:
        samples = sample_count(len(users), len(amplitudes), _REPORTING_SAMPLES)
        sampled = (cloud or Cloud(setup, amplitudes, users, samples)).snr_per_w(layouts_m)
    if powers_w is None:
        powers_w = _optimal_powers(setup, users, snr_per_w, sampled)
    snr = snr_per_w * powers_w
    expected_rates = rates = efficiency.rates_from_snr(snr)
    expected_se = se = efficiency.spectral_efficiency(rates)
    expected_ee = ee = efficiency.energy_efficiency(rates, powers_w, setup.circuit_power_w)
    if users.uncertain:
        expected_rates = efficiency.rates_from_snr(sampled * powers_w[:, None]).mean(axis=1)
        expected_se = efficiency.spectral_efficiency(expected_rates)
        expected_ee = efficiency.energy_efficiency(expected_rates, powers_w, setup.circuit_power_w)
    unserved = _unserved(users, snr)
    return Outcome(layouts_m, powers_w, snr, rates, se, ee, expected_se, expected_ee, unserved)


def _assess_compiled(setup: Setup, amplitudes: Floats, users: Users, layouts_m: Floats) -> Outcome:
    figures = np.empty((3, len(users)))
    sum_rate, total_w = fill_figures(
        site_record(setup),
        setup.guide.height_m,
        users.positions_m,
        users.link_factors,
        users.min_snr,
        np.ascontiguousarray(layouts_m),
        amplitudes,
        figures,
    )
    powers_w, snr, rates = figures[0], figures[1], figures[2]
    se, ee = sum_rate / len(users), sum_rate / (total_w + len(users) * setup.circuit_power_w)
    return Outcome(layouts_m, powers_w, snr, rates, se, ee, se, ee, _unserved(users, snr))


def _unserved(users: Users, snr: Floats) -> list[int]:
    return np.flatnonzero(snr < users.min_snr).tolist() if users.have_floors else []


def _optimal_powers(setup: Setup, users: Users, snr_per_w: Floats, sampled: Floats) -> Floats:
    if not len(users):
        return np.empty(0)
    if setup.algorithm == "reference":
        return allocate_powers(setup, snr_per_w)
    floors_w, powers_w = np.empty(len(users)), np.empty(len(users))
    allocate(site_record(setup), snr_per_w, sampled.ravel(), users.min_snr, floors_w, powers_w)
    return powers_w
