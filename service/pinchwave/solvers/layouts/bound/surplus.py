"""What a user earns when power has a price: max over P ≥ 0 of ln(1 + P·s²) − price·P.

That depends only on z = s / sqrt(price), the user's level. It is 0 up to z = 1, where serving
the user starts to pay, convex up to z = √3, and concave from there on.
"""

import math

import numpy as np

from pinchwave.physics.arrays import Floats

_INFLECTION = math.sqrt(3)
_STEEPEST = 4 / (3 * _INFLECTION)


def surplus(levels: Floats) -> Floats:
    """In nats."""
    snr = np.maximum(levels * levels - 1, 0.0)
    earned: Floats = np.log1p(snr) - snr / (1 + snr)
    return earned


def conjugate(weights: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The maximum of surplus(z) − weight·z over lowest ≤ z ≤ highest, for weights ≥ 0."""
    # Its only local peak is the larger root of 2/z − 2/z³ = weight, a cubic in 1/z.
    angles = np.arcsin(np.clip(weights / _STEEPEST, 1e-100, 1.0)) / 3
    peaks = np.clip(_INFLECTION / (2 * np.sin(angles)), lowest, highest)
    most: Floats = np.maximum(surplus(peaks) - weights * peaks, surplus(lowest) - weights * lowest)
    return most


def _tangent_points(starts: Floats) -> Floats:
    """Where the line from the curve at each start touches its concave part."""
    ends = np.linspace(_INFLECTION + 1e-6, 4.2, 500)
    slopes = (surplus(ends) - surplus(starts)[:, None]) / (ends - starts[:, None])
    touching: Floats = ends[slopes.argmax(axis=1)]
    return touching


_STARTS = np.linspace(0, _INFLECTION, 32)
_TANGENT_POINTS = _tangent_points(_STARTS)


class Envelope:
    """Close to the least concave function above the surplus, on each user's range of levels.

    It is a line up to a knee, and the surplus itself beyond. It only steers the search for
    weights: no proof rests on it.
    """

    def __init__(self, lowest: Floats, highest: Floats) -> None:
        knees = np.minimum(np.interp(lowest, _STARTS, _TANGENT_POINTS), highest)
        self._knees = np.maximum(knees, lowest * (1 + 1e-6) + 1e-9)
        rises = np.maximum(surplus(self._knees) - surplus(lowest), 0.0)
        self._line_slopes = rises / (self._knees - lowest)

    def total(self, levels: Floats) -> Floats:
        """Summed over the last axis, the users'."""
        beyond = np.maximum(levels, self._knees)
        totals: Floats = (surplus(beyond) - self._line_slopes * (beyond - levels)).sum(axis=-1)
        return totals

    def slopes(self, levels: Floats) -> Floats:
        beyond = np.maximum(levels, _INFLECTION)
        return np.where(levels > self._knees, 2 / beyond - 2 / beyond**3, self._line_slopes)
