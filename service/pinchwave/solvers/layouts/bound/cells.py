"""The guide in cells, with a ceiling on what an element in each gives each user.

A user's strength is Σ_n A_n · the ceiling of element n's cell, in sqrt(SNR per watt). It is at
least the magnitude of the user's channel, whatever the phases and the frequency.
"""

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import Guide, squared_offsets_m2
from pinchwave.solvers.limits import TOLERANCE_M
from pinchwave.solvers.problem import Setup, Users

_CELLS = 2048
_FEWEST_EDGES_PER_USER = 64
# Boxes shrink by this, so that no rounding lets a grazing path count as blocked.
_GRAZING_M = 1e-6
# A calibration can put an element beyond the guide's end, where a user may stand on its axis.
_NEAREST_M = 1e-12


class Cells:
    """Elements whose rails reach the same cells are treated as one group."""

    def __init__(self, setup: Setup, amplitudes: Floats, users: Users) -> None:
        offsets_m = 0.0 if setup.offsets_m is None else setup.offsets_m
        low_m = setup.limits.low_m + offsets_m - TOLERANCE_M
        high_m = setup.limits.high_m + offsets_m + TOLERANCE_M
        edges_m = _edges_m(setup.guide, users.positions_m, low_m.min(), high_m.max())
        self._ceilings = _ceilings(setup, users, edges_m)  # (K, cells)

        # Each group's first and last cell.
        ends = np.searchsorted(edges_m[1:-1], np.stack([low_m, high_m], axis=1))
        ends, groups = np.unique(ends, axis=0, return_inverse=True)
        self._reaches = [slice(first, last + 1) for first, last in ends.tolist()]
        self._amplitudes = np.bincount(groups.ravel(), amplitudes)

    def highest(self) -> Floats:
        """Each user's greatest strength, (K,)."""
        return self._summed([self._ceilings[:, reach].max(axis=1) for reach in self._reaches])

    def lowest(self) -> Floats:
        return self._summed([self._ceilings[:, reach].min(axis=1) for reach in self._reaches])

    def spread_out(self) -> Floats:
        """The strengths if each element were spread over all its cells."""
        return self._summed([self._ceilings[:, reach].mean(axis=1) for reach in self._reaches])

    def best_for(self, weights: Floats) -> Floats:
        """The strengths (K,) that have the greatest weighted sum."""
        # Unlike BLAS, einsum adds in the same order on any number of threads.
        sums = np.einsum("k,kc->c", weights, self._ceilings)
        cells = [reach.start + sums[reach].argmax() for reach in self._reaches]
        return self._summed(self._ceilings.T[cells])

    def _summed(self, by_group: Floats | list[Floats]) -> Floats:
        strengths: Floats = np.einsum("g,gk->k", self._amplitudes, by_group)
        return strengths


def _edges_m(guide: Guide, users_m: Floats, low_m: float, high_m: float) -> Floats:
    """Cells are as long as users are far, so that 1/D changes little within any of them."""
    along_m = users_m[:, :1]
    aside_m = np.maximum(np.sqrt(squared_offsets_m2(guide, users_m)), guide.wavelength_m)[:, None]
    first, last = np.arcsinh((low_m - along_m) / aside_m), np.arcsinh((high_m - along_m) / aside_m)
    count = max(_CELLS // len(users_m), _FEWEST_EDGES_PER_USER)
    shares = (np.arange(count) + np.linspace(0, 1, len(users_m) + 2)[1:-1, None]) / count
    points_m = np.sort(along_m + aside_m * np.sinh(first + (last - first) * shares), axis=None)
    inner_m = points_m[:: max(len(points_m) // _CELLS, 1)].clip(low_m, high_m)
    return np.concatenate([[low_m], inner_m, [high_m]])


def _ceilings(setup: Setup, users: Users, edges_m: Floats) -> Floats:
    """Each factor at its best within the cell: the nearest point, and the end nearest the feed."""
    guide, along_m = setup.guide, users.positions_m[:, :1]
    ahead_m = np.maximum(np.maximum(edges_m[:-1] - along_m, along_m - edges_m[1:]), 0.0)
    squares_m2 = ahead_m**2 + squared_offsets_m2(guide, users.positions_m)[:, None]
    gains_db = setup.gain_db - guide.attenuation_db_per_m * edges_m[:-1]
    if len(users.obstacles):
        gains_db = gains_db - _least_blocked_db(guide, users, edges_m)
    nearness = np.sqrt(users.link_factors[:, None] / np.maximum(squares_m2, _NEAREST_M**2))
    ceilings: Floats = nearness * 10 ** (gains_db / 20)
    return ceilings


def _least_blocked_db(guide: Guide, users: Users, edges_m: Floats) -> Floats:
    """(K, cells): the losses of the boxes that hide the whole cell from the user."""
    firsts_m, lasts_m = _shadows_m(guide, users)
    starts, stops = np.searchsorted(edges_m, firsts_m), np.searchsorted(edges_m, lasts_m) - 1
    hidden, boxes = np.nonzero(starts < stops)
    changes_db = np.zeros((len(users), len(edges_m)))
    np.add.at(changes_db, (hidden, starts[hidden, boxes]), users.obstacles["loss_db"][boxes])
    np.subtract.at(changes_db, (hidden, stops[hidden, boxes]), users.obstacles["loss_db"][boxes])
    return changes_db.cumsum(axis=1)[:, :-1]


def _shadows_m(guide: Guide, users: Users) -> tuple[Floats, Floats]:
    """The ends (K, boxes) of an interval of the guide's axis that each box is sure to hide."""
    users_m = users.positions_m[:, None]
    low_m = users.obstacles["min_m"] + _GRAZING_M - users_m
    high_m = users.obstacles["max_m"] - _GRAZING_M - users_m
    # Seen along the guide, all of a user's paths are one line, which is in the box for a stretch.
    across_m = np.array([guide.y_m, guide.height_m]) - users_m[..., 1:]
    across_m = np.where(np.abs(across_m) < 1e-30, 1e-30, across_m)
    crossings = low_m[..., 1:] / across_m, high_m[..., 1:] / across_m
    enters = np.maximum(np.minimum(*crossings).max(axis=-1), 1e-30)
    leaves = np.minimum(np.maximum(*crossings).min(axis=-1), 1.0)
    hides = (enters < leaves) & (low_m < high_m).all(axis=-1)
    shares = np.where(hides, [enters, leaves], 1.0)
    firsts_m = users_m[..., 0] + (low_m[..., 0] / shares).min(axis=0)
    lasts_m = users_m[..., 0] + (high_m[..., 0] / shares).max(axis=0)
    return np.where(hides, firsts_m, np.inf), lasts_m
