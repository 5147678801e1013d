"""A setup in the form that kernels read."""

import math

import numpy as np

from pinchwave.solvers.kernels.records import SITE, Record
from pinchwave.solvers.problem import Setup

# Four samples to the shortest period are enough for a parabola to find each peak.
_SAMPLES_PER_PERIOD = 4


def site_record(setup: Setup, deadline_s: float = math.inf) -> Record:
    """A fresh record: kernels keep their progress in it. The deadline is on `perf_counter`."""
    guide, limits = setup.guide, setup.limits
    sample_step_m = guide.shortest_period_m / _SAMPLES_PER_PERIOD
    if limits.step_m:
        sample_step_m = max(1, round(sample_step_m / limits.step_m)) * limits.step_m
    circuit_power_w = setup.circuit_power_w if setup.objective == "energy_efficiency" else 0.0
    constants = (
        1 / guide.wavelength_m,
        guide.refractive_index,
        guide.decay_per_m,
        limits.spacing_m,
        limits.step_m,
        setup.power_limit_w,
        circuit_power_w,
        deadline_s,
        sample_step_m,
    )
    return np.array([constants + (0,) * (len(SITE.names or ()) - len(constants))], dtype=SITE)[0]
