"""A window's users in flat arrays, on which one static design is scored for all frames at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import squared_offsets_m2
from pinchwave.solvers.kernels.lanes import padded
from pinchwave.solvers.problem import Score, Setup, Users
from pinchwave.solvers.scoring.inputs import constants_of
from pinchwave.solvers.updates import window_kernels as ensemble

# In fitting, a frame's objective is multiplied by this for each user who misses its floor.
_UNSERVED_FACTOR = 0.5


class Marks(NamedTuple):
    """Each of F frames under optimal powers."""

    merits: Floats  # the objective, less the penalty for missed floors
    energy_efficiency: Floats
    spectral_efficiency: Floats
    unserved: Floats

    def mean(self) -> Score:
        return Score(*(float(column.mean()) for column in self[1:]))


class Crowd:
    """The U users of F frames, none empty, as P points.

    The first U points are the reported positions. Under position error, `samples` possible
    true positions for each user follow.
    """

    def __init__(self, setup: Setup, frames: Sequence[Users], samples: int) -> None:
        self.setup, self.users = setup, Users.joined(frames)
        self._site = constants_of(setup)
        self._counts = np.array([len(frame) for frame in frames])
        self._bounds = np.concatenate([[0], self._counts.cumsum()]).astype(np.intp)
        users = self.users
        self.owners = np.arange(len(users))
        self.along_m = users.positions_m[:, 0]
        self.offsets_m2 = squared_offsets_m2(setup.guide, users.positions_m)
        self._sampled = slice(0, len(users))
        if users.uncertain:
            errors = np.random.default_rng(0).standard_normal((2, len(users), samples))
            true_m = np.repeat(users.positions_m[:, None], samples, axis=1)
            true_m[..., :2] += users.error_m[:, None, None] * errors.transpose(1, 2, 0)
            along_m = true_m[..., 0]
            offsets_m2 = np.maximum(
                squared_offsets_m2(setup.guide, true_m), setup.guide.wavelength_m**2
            )
            self.along_m = np.append(self.along_m, along_m)
            self.offsets_m2 = np.append(self.offsets_m2, offsets_m2)
            self.owners = np.append(self.owners, self.owners.repeat(samples))
            self._sampled = slice(len(users), None)
        self._link_factors = users.link_factors[self.owners]
        spare = (0, padded(len(self.owners)) - len(self.owners))
        self._lanes = [np.pad(row, spare, "edge")[None] for row in (self.along_m, self.offsets_m2)]
        self._floors_w, self._powers_w = np.empty(len(users)), np.empty(len(users))
        self._levels_w = np.empty(len(frames))

    def __len__(self) -> int:
        return len(self._counts)

    def gains(self, layout_m: Floats, amplitudes: Floats) -> Floats:
        """G at every point (P,)."""
        gains = np.empty_like(self._lanes[0])
        layouts_m = np.ascontiguousarray(layout_m[None])
        ensemble.fill_gains(
            self._site, self._lanes[0], self._lanes[1], layouts_m, amplitudes, gains
        )
        return gains[0, : len(self.owners)]

    def marks(self, gains: Floats) -> Marks:
        results = self._optimise(gains * self._link_factors)
        consumed_w = results[ensemble.CONSUMED_W] + self._counts * self.setup.circuit_power_w
        sum_rates = results[ensemble.SUM_RATE]
        unserved = results[ensemble.UNSERVED]
        return Marks(_merits(results), sum_rates / consumed_w, sum_rates / self._counts, unserved)

    def merits(self, gains: Floats) -> Floats:
        return _merits(self._optimise(gains * self._link_factors))

    def merit_and_slopes(self, gains: Floats) -> tuple[float, Floats]:
        """The mean merit, and its derivative in each point's gain.

        The powers are optimal, so their change does not count, except on a floor: there a
        better gain frees power, which is worth the inverse of the water level.
        """
        snr_per_w = gains * self._link_factors
        results = self._optimise(snr_per_w)
        merits, count = _merits(results), len(self.users)
        snr = (snr_per_w * self._powers_w[self.owners])[self._sampled].reshape(count, -1)
        shares = snr / (1 + snr) / snr.shape[1]
        by_log_gain = np.zeros(len(gains))
        by_log_gain[self._sampled] = shares.ravel()
        freed = self._powers_w / self._levels_w.repeat(self._counts) - shares.sum(axis=1)
        on_floor = (self._floors_w > 0) & (self._powers_w <= self._floors_w)
        by_log_gain[:count] += np.where(on_floor, np.maximum(freed, 0.0), 0.0)
        per_nat = merits / (
            math.log(2) * len(self) * np.maximum(results[ensemble.SUM_RATE], 1e-300)
        )
        by_log_gain *= per_nat.repeat(self._counts)[self.owners]
        return float(merits.mean()), by_log_gain / np.maximum(gains, 1e-200)

    def _optimise(self, snr_per_w: Floats) -> Floats:
        results = np.empty((4, len(self)))
        ensemble.score_frames(
            self._site,
            self._bounds,
            self.users.min_snr,
            snr_per_w[: len(self.users)],
            snr_per_w[self._sampled],
            self._floors_w,
            self._powers_w,
            self._levels_w,
            results,
        )
        return results


def _merits(results: Floats) -> Floats:
    merits: Floats = results[ensemble.OBJECTIVE] * _UNSERVED_FACTOR ** results[ensemble.UNSERVED]
    return merits
