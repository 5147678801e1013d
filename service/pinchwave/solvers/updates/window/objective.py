"""What a design is fitted by: each frame's objective under optimal powers, and its gradient."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats, Indices
from pinchwave.physics.channel import squared_offsets_m2
from pinchwave.solvers.kernels.lanes import padded
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.inputs import constants_of
from pinchwave.solvers.scoring.means import Gains
from pinchwave.solvers.updates.motors import Motors
from pinchwave.solvers.updates.window.beamforming import Pullback, ZeroForcing, matched
from pinchwave.solvers.updates.window.channel import Gradient, WindowChannel
from pinchwave.solvers.updates.window.kernels import (
    FRAME_RESULT,
    Allocation,
    FrameUsers,
    allocate_frames,
)

# A frame's objective is multiplied by this for each user who misses its floor.
UNSERVED_FACTOR = 0.5


class WindowObjective:
    """F frames, none empty. Layouts are (M·N,) for all users, or (U, M·N) with one for each."""

    def __init__(
        self,
        setup: Setup,
        frames: Sequence[Users],
        samples: int,
        slots: Sequence[Indices] | None = None,
        motors: Motors | None = None,
    ) -> None:
        """Without `slots`, neighbours along the guides are dealt to different ones."""
        self.setup, self.motors = setup, motors
        self._channel = WindowChannel(setup, frames, samples)
        self.users, self._constants = self._channel.users, constants_of(setup)
        self._counts = np.array([len(frame) for frame in frames])
        slot_counts = np.array([setup.slot_count(len(frame)) for frame in frames])
        self._frames = FrameUsers(
            np.append(0, self._counts.cumsum()), slot_counts, self.users.min_snr
        )
        self._beamform: Callable[[Complexes], tuple[Floats, Pullback]] = matched
        if setup.streams > 1:
            ranks = (frame.positions_m[:, 0].argsort().argsort() for frame in frames)
            slots = slots or [own % count for own, count in zip(ranks, slot_counts, strict=True)]
            self._beamform = ZeroForcing(slots, setup.streams)
        most = int(self._counts.max())
        ratios, weights = np.empty((2, most, padded(samples)), np.float32)
        self._gains = Gains(np.empty(most), np.empty(most, np.intp), ratios, weights)
        floors_w, powers_w = np.empty((2, len(self.users)))
        self._result = Allocation(floors_w, powers_w, np.empty(len(frames), FRAME_RESULT))

    @property
    def typical_distance_m(self) -> float:
        """From a user to a guide's axis."""
        offsets_m2 = [squared_offsets_m2(g, self.users.positions_m) for g in self.setup.guides]
        return float(np.median(np.sqrt(offsets_m2)))

    def values(self, layouts_m: Floats, amplitudes: Floats) -> Floats:
        """(F,), less the penalty for missed floors and the motors' share."""
        return self._allocate(
            self._beamform(self._channel.fields(layouts_m, amplitudes))[0], layouts_m
        )

    def mean(self, layouts_m: Floats, amplitudes: Floats) -> float:
        return float(self.values(layouts_m, amplitudes).mean())

    def mean_and_gradient(self, layouts_m: Floats, amplitudes: Floats) -> tuple[float, Gradient]:
        """The powers are optimal, so their change does not count, except on a floor.

        There a better gain frees power, which is worth the inverse of the water level.
        """
        snr_per_w, pullback = self._beamform(self._channel.fields(layouts_m, amplitudes))
        values, first = self._allocate(snr_per_w, layouts_m), self._channel.first_sample
        floors_w, powers_w, frames = self._result
        snr = snr_per_w[:, first:] * powers_w[:, None]
        by_log_gain = np.zeros_like(snr_per_w)
        by_log_gain[:, first:] = snr / (1 + snr) / snr.shape[1]
        earned = by_log_gain.sum(axis=1)
        freed = np.maximum(powers_w / frames["level_w"].repeat(self._counts) - earned, 0.0)
        freed *= (floors_w > 0) & (powers_w <= floors_w)
        if first:
            by_log_gain[:, 0] = freed
        else:
            by_log_gain *= 1 + (freed / np.maximum(earned, 1e-300))[:, None]
        per_nat = values / (math.log(2) * len(values) * np.maximum(frames["sum_rate"], 1e-300))
        by_log_gain *= per_nat.repeat(self._counts)[:, None]
        by_field = pullback(by_log_gain / np.maximum(snr_per_w, 1e-200))
        gradient = self._channel.gradient(layouts_m, amplitudes, by_field)
        if self.motors is not None and layouts_m.ndim == 1:
            per_w = (values / (self._slot_w() + self.motors.power_w(layouts_m))).mean()
            gradient.by_position[:] -= per_w * self.motors.slopes_w_per_m(layouts_m)
        return float(values.mean()), gradient

    def _slot_w(self) -> Floats:
        mean_w: Floats = self._result.frames["consumed_w"] / self._frames.slots
        return mean_w

    def _allocate(self, snr_per_w: Floats, layouts_m: Floats) -> Floats:
        first = self._channel.first_sample
        snr_per_w = np.ascontiguousarray(snr_per_w)
        allocate_frames(self._constants, self._frames, snr_per_w, first, self._gains, self._result)
        frames = self._result.frames
        values: Floats = frames["objective"] * UNSERVED_FACTOR ** frames["unserved"]
        if self.motors is not None and layouts_m.ndim == 1:
            values /= 1 + self.motors.power_w(layouts_m) / self._slot_w()
        return values
