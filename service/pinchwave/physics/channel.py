"""The line-of-sight channel from the feed, through the elements, to each user."""

import math
from dataclasses import dataclass

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats

SPEED_OF_LIGHT_M_PER_S = 299_792_458.0


@dataclass(frozen=True)
class Guide:
    """A waveguide along the x-axis from the feed at 0 to `length_m`, at y = 0."""

    length_m: float
    height_m: float
    wavelength_m: float
    refractive_index: float
    attenuation_db_per_m: float = 0.0

    @property
    def decay_per_m(self) -> float:
        """α in exp(-α·x), the amplitude left after x metres."""
        return self.attenuation_db_per_m * math.log(10) / 20

    @property
    def shortest_period_m(self) -> float:
        """The least travel that turns an element's phase once round, for any user."""
        return self.wavelength_m / (self.refractive_index + 1)


def squared_offsets_m2(guide: Guide, users_m: Floats) -> Floats:
    """Squared distance of each user (K, 3) from the guide's axis. Shape (K,)."""
    return users_m[:, 1] ** 2 + (users_m[:, 2] - guide.height_m) ** 2


def clearances_m(guide: Guide, users_m: Floats) -> Floats:
    """Distance of each user (K, 3) from the nearest point of the guide. Shape (K,)."""
    overhang_m = np.maximum(np.maximum(-users_m[:, 0], users_m[:, 0] - guide.length_m), 0.0)
    squares_m2: Floats = overhang_m**2 + squared_offsets_m2(guide, users_m)
    return np.sqrt(squares_m2)


def responses(guide: Guide, users_m: Floats, positions_m: Floats) -> Complexes:
    """10^(-loss·x/20) / D · exp(-j 2π/λ · (D + i_ref·x)) for each user and position, in 1/m.

    users_m: (K, 3). positions_m: (N,) or (1, N) for all users, or (K, N) for a row each.
    Returns (K, N).
    """
    return responses_at(guide, users_m[:, 0], squared_offsets_m2(guide, users_m), positions_m)


def responses_at(
    guide: Guide, along_m: Floats, offsets_m2: Floats, positions_m: Floats
) -> Complexes:
    """`responses` for users given by their x and their squared offset from the guide, (K,) each."""
    distances_m = np.sqrt((positions_m - along_m[:, None]) ** 2 + offsets_m2[:, None])
    paths_m = distances_m + guide.refractive_index * positions_m
    exponents = (-2j * np.pi / guide.wavelength_m) * paths_m
    if guide.attenuation_db_per_m:
        exponents -= guide.decay_per_m * positions_m
    result: Complexes = np.exp(exponents) / distances_m
    return result


def gains(guide: Guide, users_m: Floats, positions_m: Floats, amplitudes: Floats) -> Floats:
    """G_k = |Σ_n A_n · response_kn|², in 1/m². Shapes as in `responses`; returns (K,)."""
    fields = (responses(guide, users_m, positions_m) * amplitudes).sum(axis=1)
    result: Floats = np.abs(fields) ** 2
    return result


def link_factors(guide: Guide, noise_w: Floats, shadowing: Floats) -> Floats:
    """Γ_k = (λ/4π)² / (shadowing_k · noise_k), in m²/W, so that SNR_k = P_k · G_k · Γ_k.

    `shadowing` is the linear power loss: 1 for none.
    """
    return (guide.wavelength_m / (4 * math.pi)) ** 2 / (shadowing * noise_w)
