"""Interacting multiple models (Blom and Bar-Shalom): Kalman filters for several ways to move.

Each of U users has one filter for each motion model: standing still, or constant velocity under
white acceleration of some strength. x and y share one covariance.
"""

from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats

STILL = 0
# Still, straight on, walking with turns, and turning hard.
_ACCELERATION_M2_PER_S3 = np.array([0.0, 0.02, 0.25, 4.0])
_MOVES = np.array([0.0, 1.0, 1.0, 1.0])
_SWITCHES_PER_S = np.array(
    [
        [0.0, 0.001, 0.004, 0.015],
        [0.01, 0.0, 0.15, 0.03],
        [0.03, 0.15, 0.0, 0.05],
        [0.2, 0.1, 0.5, 0.0],
    ]
)
_LEAVING_PER_S = _SWITCHES_PER_S.sum(axis=1)
_FIRST_PROBABILITIES = np.array([0.4, 0.25, 0.3, 0.05])
_FIRST_SPEED_M2_PER_S2 = np.array([0.0, 1.0, 1.0, 9.0])
# The part of a locator's error that is not fresh in each fix is taken to change over this time.
_DRIFT_S = 5.0
# Keeps the filters defined for exact fixes: far below any wavelength, far above rounding.
LEAST_VARIANCE_M2 = 1e-14


class Estimates(NamedTuple):
    """Each field is (U, models). Points are x + jy."""

    probability: Floats
    position_m: Complexes
    velocity_m_per_s: Complexes
    position_m2: Floats  # variances, for one axis
    cross_m2_per_s: Floats
    velocity_m2_per_s2: Floats

    @classmethod
    def first(cls, fixes_m: Complexes, noise_m2: Floats) -> "Estimates":
        zeros = np.zeros((len(fixes_m), len(_MOVES)))
        return cls(
            zeros + _FIRST_PROBABILITIES,
            zeros + fixes_m[:, None],
            zeros.astype(np.complex128),
            zeros + noise_m2[:, None],
            zeros,
            zeros + _FIRST_SPEED_M2_PER_S2,
        )

    def mean(self, values: Complexes) -> Complexes:
        result: Complexes = (self.probability * values).sum(axis=1)
        return result

    def mixed(self, elapsed_s: Floats) -> "Estimates":
        """Each model's start, given that users may have changed models in `elapsed_s` (U,)."""
        leaving = -np.expm1(-_LEAVING_PER_S * elapsed_s[:, None])
        switches = (leaving / _LEAVING_PER_S)[:, :, None] * _SWITCHES_PER_S
        switches += (1 - leaving)[:, :, None] * np.eye(len(_MOVES))
        joint = self.probability[:, :, None] * switches + 1e-300
        probability = joint.sum(axis=1)
        shares = joint / probability[:, None]

        def blend(values: Floats) -> Floats:
            blended: Floats = (shares * values).sum(axis=1)
            return blended

        positions_m, velocities = self.position_m[:, :, None], self.velocity_m_per_s[:, :, None]
        position_m, velocity = (shares * positions_m).sum(axis=1), (shares * velocities).sum(axis=1)
        off_m, off_m_per_s = positions_m - position_m[:, None], velocities - velocity[:, None]
        return Estimates(
            probability,
            position_m,
            velocity,
            blend(self.position_m2[:, :, None] + _per_axis(off_m, off_m)),
            blend(self.cross_m2_per_s[:, :, None] + _per_axis(off_m, off_m_per_s)),
            blend(self.velocity_m2_per_s2[:, :, None] + _per_axis(off_m_per_s, off_m_per_s)),
        )

    def advanced(self, elapsed_s: Floats, drift_m2: Floats) -> "Estimates":
        """`elapsed_s` (U,) later. The locator's drift looks like slow motion in every model."""
        step_s = elapsed_s[:, None] * _MOVES
        gained = _ACCELERATION_M2_PER_S3 * step_s
        speed, cross = self.velocity_m2_per_s2 * _MOVES, self.cross_m2_per_s * _MOVES
        drifted_m2 = -2 * drift_m2 * np.expm1(-elapsed_s / _DRIFT_S)
        return Estimates(
            self.probability,
            self.position_m + step_s * self.velocity_m_per_s,
            self.velocity_m_per_s * _MOVES,
            self.position_m2
            + step_s * (2 * cross + step_s * (speed + gained / 3))
            + drifted_m2[:, None],
            cross + step_s * (speed + gained / 2),
            speed + gained,
        )

    def corrected(self, fixes_m: Complexes, noise_m2: Floats) -> "Estimates":
        """After seeing `fixes_m` (U,), whose fresh error has the variance `noise_m2` (U,)."""
        misses_m = fixes_m[:, None] - self.position_m
        expected_m2 = self.position_m2 + noise_m2[:, None]
        surprise = _per_axis(misses_m, misses_m) / expected_m2
        weights = np.exp(surprise.min(axis=1, keepdims=True) - surprise) / expected_m2
        weights *= self.probability
        gain, velocity_gain = self.position_m2 / expected_m2, self.cross_m2_per_s / expected_m2
        return Estimates(
            weights / weights.sum(axis=1, keepdims=True),
            self.position_m + gain * misses_m,
            self.velocity_m_per_s + velocity_gain * misses_m,
            gain * noise_m2[:, None],
            velocity_gain * noise_m2[:, None],
            np.maximum(self.velocity_m2_per_s2 - velocity_gain * self.cross_m2_per_s, 0.0),
        )

    def summary(self) -> tuple[Complexes, Floats]:
        """Each user's position, and its typical variance.

        The mean of the models' σ stands for the mixture. Its variance would let one unlikely,
        wide model spoil the beam for all the likely ones.
        """
        position_m = self.mean(self.position_m)
        off_m = self.position_m - position_m[:, None]
        errors_m = np.sqrt(self.position_m2 + _per_axis(off_m, off_m))
        return position_m, (self.probability * errors_m).sum(axis=1) ** 2


def _per_axis(first: Complexes, second: Complexes) -> Floats:
    """The mean over x and y of the product of two deviations."""
    product: Floats = (first * second.conj()).real / 2
    return product
