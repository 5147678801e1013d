"""Where users may really be: fixed samples of the position error, and the gains there."""

from functools import cache

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.ensemble import fill_gains
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.constants import site_record

_GOLDEN_RATIO = (1 + 5**0.5) / 2


@cache
def unit_errors(count: int) -> Floats:
    """(2, count) points that cover a standard Gaussian evenly: a sunflower spiral.

    Spirals of different counts share no points, so one can score what another has chosen.
    """
    shares = (np.arange(count) + 0.5) / count
    radii, angles = np.sqrt(-2 * np.log(shares)), 2 * np.pi * _GOLDEN_RATIO * np.arange(count)
    return np.array([radii * np.cos(angles), radii * np.sin(angles)])


def sample_count(users: int, elements: int, most: int) -> int:
    """Samples for each user: fewer in large frames, where the users' errors average out."""
    return int(np.clip(most * 256 // (users * elements) // 16 * 16, most // 16, most))


def scattered(setup: Setup, users: Users, errors: Floats) -> tuple[Floats, Floats]:
    """x and squared offset from the guide, each (K, S), under `errors` (2, S) or (2, K, S)."""
    x_m, y_m, z_m = users.positions_m.T[:, :, None]
    error_m = users.error_m[:, None]
    offsets_m2 = (y_m + error_m * errors[1]) ** 2 + (z_m - setup.guide.height_m) ** 2
    # The model does not hold on the guide itself, where a sample might fall.
    nearest_m2 = np.where(error_m > 0, setup.guide.wavelength_m**2, 0.0)
    return x_m + error_m * errors[0], np.maximum(offsets_m2, nearest_m2)


class Cloud:
    """S possible true positions for each of K users."""

    def __init__(self, setup: Setup, amplitudes: Floats, users: Users, samples: int) -> None:
        self._site, self._amplitudes = site_record(setup), amplitudes
        self._along_m, self._offsets_m2 = scattered(setup, users, unit_errors(samples))
        self._link_factors = users.link_factors[:, None]

    def snr_per_w(self, layouts_m: Floats) -> Floats:
        """(K, S) for one layout (1, N), or for one to each user (K, N)."""
        gains = np.empty_like(self._along_m)
        shape = (len(layouts_m), -1)
        fill_gains(
            self._site,
            self._along_m.reshape(shape),
            self._offsets_m2.reshape(shape),
            np.ascontiguousarray(layouts_m),
            self._amplitudes,
            gains.reshape(shape),
        )
        gains *= self._link_factors
        return gains
