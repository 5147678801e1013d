"""How much of a locator's error is fresh in each fix, measured from the fixes themselves.

A config states only the whole error. The fresh part averages out and blurs velocities; the rest
drifts, and does neither. A fix's distance from the line through its neighbours shows the first.
"""

from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.solvers.motion.filters import LEAST_VARIANCE_M2

_FIRST_FRESH_SHARE = 0.75
_LEAST_FRESH_SHARE = 0.2
_FIRST_WEIGHT = 3.0
_MEMORY_FIXES = 60.0
# One sharp turn must not pass for noise.
_MOST_RATIO = 6.0
# Over longer steps, a walker's turns would pass for noise too.
_TURNING_PER_S = 0.03
_FINEST_STATED_M2 = 1e-4


class Noise(NamedTuple):
    """Each field is (U,)."""

    last_fix_m: Complexes
    last_step_m: Complexes
    last_step_s: Floats
    fixes: Floats  # how many were seen
    fresh_m2: Floats
    stated_m2: Floats  # the mean stated variance of the same fixes

    @classmethod
    def first(cls, fixes_m: Complexes, stated_m2: Floats) -> "Noise":
        ones = np.ones(len(fixes_m))
        return cls(
            fixes_m, np.zeros_like(fixes_m), ones, ones, _FIRST_FRESH_SHARE * stated_m2, stated_m2
        )

    def split(self, stated_m2: Floats) -> tuple[Floats, Floats]:
        """The fresh and the drifting variance of a fix. The first may exceed what is stated."""
        ratio = (stated_m2 + _FINEST_STATED_M2) / (self.stated_m2 + _FINEST_STATED_M2)
        fresh_m2 = (
            np.maximum(self.fresh_m2 * ratio, _LEAST_FRESH_SHARE * stated_m2) + LEAST_VARIANCE_M2
        )
        return fresh_m2, np.maximum(stated_m2 - fresh_m2, 0.0)

    def updated(self, fixes_m: Complexes, stated_m2: Floats, elapsed_s: Floats) -> "Noise":
        step_m, both_s = fixes_m - self.last_fix_m, elapsed_s + self.last_step_s
        share = elapsed_s / both_s
        off_line_m = share * self.last_step_m - (1 - share) * step_m
        way_m2 = np.abs(self.last_step_m + step_m) ** 2
        turning_m2 = _TURNING_PER_S * way_m2 * both_s * (share * (1 - share)) ** 2 / 3
        seen_m2 = (np.abs(off_line_m) ** 2 / 2 - turning_m2) / (1 + share**2 + (1 - share) ** 2)
        most_m2 = _MOST_RATIO * (np.maximum(self.fresh_m2, stated_m2 / 4) + _FINEST_STATED_M2)
        seen_m2 = np.where(self.fixes < 4, seen_m2, np.minimum(seen_m2, most_m2))
        weight = (self.fixes > 1) / np.minimum(self.fixes - 1 + _FIRST_WEIGHT, _MEMORY_FIXES)
        return Noise(
            fixes_m,
            step_m,
            elapsed_s,
            self.fixes + 1,
            np.maximum(self.fresh_m2 + weight * (seen_m2 - self.fresh_m2), 0.0),
            self.stated_m2 + weight * (stated_m2 - self.stated_m2),
        )
