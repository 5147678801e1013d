"""Where the elements may be: rails, spacing and the positioners' step."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pinchwave.physics.arrays import Floats

# Far below any mechanical tolerance, far above float64 rounding on a 1000 m guide.
TOLERANCE_M = 1e-10
_SPACING_MARGIN_M = 1e-12
_DECIMALS = 12


class NoRoomError(ValueError):
    """No layout obeys the limits. `element` (from 0) is the first that has nowhere to go."""

    def __init__(self, element: int) -> None:
        super().__init__(f"element {element + 1} has no room")
        self.element = element


@dataclass(frozen=True)
class Limits:
    """A range for each element, narrowed so that any point in it leaves room for the others.

    With a `step_m` (0 for none), the ranges' ends and the spacing are multiples of it.
    """

    low_m: Floats
    high_m: Floats
    spacing_m: float
    step_m: float

    @classmethod
    def build(cls, low_m: Floats, high_m: Floats, spacing_m: float, step_m: float) -> "Limits":
        """Limits from the raw ranges (N,). Raises NoRoomError."""
        if step_m:
            spacing_m = max(1, math.ceil((spacing_m - _SPACING_MARGIN_M) / step_m)) * step_m
            return cls._narrowed(low_m, high_m, spacing_m, step_m)
        try:
            # The margin keeps x[n+1] - x[n] ≥ spacing true after rounding.
            return cls._narrowed(low_m, high_m, spacing_m + _SPACING_MARGIN_M, 0.0)
        except NoRoomError:
            return cls._narrowed(low_m, high_m, spacing_m, 0.0)

    @classmethod
    def _narrowed(cls, low_m: Floats, high_m: Floats, spacing_m: float, step_m: float) -> "Limits":
        if step_m:
            low_m = np.ceil((low_m - TOLERANCE_M) / step_m) * step_m
            high_m = np.floor((high_m + TOLERANCE_M) / step_m) * step_m
        ladder_m = np.arange(len(low_m)) * spacing_m
        lowest_m = np.maximum(np.maximum.accumulate(low_m - ladder_m) + ladder_m, low_m)
        stuck = lowest_m > high_m + TOLERANCE_M
        if stuck.any():
            raise NoRoomError(int(stuck.argmax()))
        highest_m = np.minimum.accumulate((high_m - ladder_m)[::-1])[::-1] + ladder_m
        highest_m = np.maximum(np.minimum(highest_m, high_m), low_m)
        lowest_m = np.minimum(lowest_m, highest_m)
        if step_m:
            lowest_m, highest_m = _on_steps(lowest_m, step_m), _on_steps(highest_m, step_m)
        return cls(lowest_m, highest_m, spacing_m, step_m)

    @cached_property
    def bare(self) -> bool:
        """Whether only the spacing and the two ends of one common range limit the elements."""
        ladder_m = np.arange(len(self.low_m)) * self.spacing_m
        slack_m = np.ptp(self.low_m - ladder_m) + np.ptp(self.high_m - ladder_m)
        return not self.step_m and bool(slack_m < TOLERANCE_M)

    def around(self, positions_m: Floats, radius_m: float | Floats) -> "Limits":
        """These limits, and no further than `radius_m` from `positions_m`. Raises NoRoomError."""
        radius_m = np.maximum(radius_m - _SPACING_MARGIN_M, 0.0)
        low_m = np.maximum(self.low_m, positions_m - radius_m)
        high_m = np.minimum(self.high_m, positions_m + radius_m)
        return self._narrowed(low_m, high_m, self.spacing_m, self.step_m)

    def project(self, positions_m: Floats) -> Floats:
        """A layout that obeys the limits, close to each row of `positions_m` (..., N)."""
        ladder_m = np.arange(len(self.low_m)) * self.spacing_m
        slack_m = np.clip(positions_m, self.low_m, self.high_m) - ladder_m
        pushed_up_m = np.maximum.accumulate(slack_m, axis=-1)
        pushed_down_m = np.flip(np.minimum.accumulate(np.flip(slack_m, -1), axis=-1), -1)
        slack_m = (pushed_up_m + pushed_down_m) / 2
        if self.step_m:
            # The offset rounds equal slacks alike even when they fall halfway between steps.
            slack_m = np.floor(slack_m / self.step_m + 0.4999) * self.step_m
        return self.settle(np.maximum.accumulate(slack_m, axis=-1) + ladder_m)

    def settle(self, positions_m: Floats) -> Floats:
        """Removes rounding error from layouts that obey the limits to within it."""
        if self.step_m:
            positions_m = _on_steps(positions_m, self.step_m)
        return np.minimum(np.maximum(positions_m, self.low_m), self.high_m)

    def allows(self, positions_m: Floats) -> bool:
        """Whether the layout (N,) obeys the limits, to within rounding."""
        return bool(
            np.abs(self.settle(positions_m) - positions_m).max() <= TOLERANCE_M
            and (positions_m[1:] - positions_m[:-1] >= self.spacing_m - TOLERANCE_M).all()
        )


def _on_steps(positions_m: Floats, step_m: float) -> Floats:
    # Rounding to decimals gives 0.3 where 3 × 0.1 is 0.30000000000000004. Adding 0 clears -0.
    return np.round(np.round(positions_m / step_m) * step_m, _DECIMALS) + 0.0
