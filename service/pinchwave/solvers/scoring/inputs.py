"""From a setup and its users to the records that kernels read, and back to an outcome."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import allocator, inner
from pinchwave.solvers.kernels.records import CONSTANTS, ELEMENT, USER, Record, Records, Scene
from pinchwave.solvers.problem import Outcome, Setup, Users
from pinchwave.solvers.scoring.figures import TOTALS, Figures


class Drops(NamedTuple):
    """D frames of K users each, on one guide."""

    constants: Record
    elements: Records
    boxes: Records
    positions_m: Floats  # (D, K, 3)
    link_factors: Floats  # (D, K)
    min_snr: Floats
    error_m: Floats


def packed(array: Floats) -> Floats:
    """Numba would compile again for an array that is strided or read-only."""
    return array if array.flags.carray else np.array(array, order="C")


@lru_cache(maxsize=256)
def constants_of(setup: Setup) -> Record:
    """Those of the first guide."""
    guide = setup.guide
    values = {
        "turns_per_m": 1 / guide.wavelength_m,
        "index": guide.refractive_index,
        "decay_per_m": guide.decay_per_m,
        "guide_y_m": guide.y_m,
        "height_m": guide.height_m,
        "gain": 10 ** (setup.gain_db / 10),
        "band_share": setup.bandwidth_hz / guide.carrier_hz,
        "spacing_m": setup.limits.spacing_m,
        "step_m": setup.limits.step_m,
        "power_limit_w": setup.power_limit_w,
        "circuit_power_w": setup.circuit_power_w,
        "water_level_w": setup.water_level_w or 0.0,
        "counts_power": setup.objective == "energy_efficiency",
        "has_offsets": setup.offsets_m is not None and bool(setup.offsets_m.any()),
    }
    return np.array([tuple(values[name] for name in CONSTANTS.names or ())], CONSTANTS)[0]


def elements_of(setup: Setup, amplitudes: Floats) -> Records:
    elements = np.zeros(len(amplitudes), ELEMENT)
    elements["amplitude"] = amplitudes
    elements["low_m"], elements["high_m"] = setup.limits.low_m, setup.limits.high_m
    if setup.offsets_m is not None:
        elements["offset_m"] = setup.offsets_m
    return elements


def drops_of(setup: Setup, amplitudes: Floats, users: Users) -> Drops:
    """From one frame's users, or from users with a leading axis."""
    count = users.min_snr.shape[-1]
    return Drops(
        constants_of(setup),
        elements_of(setup, amplitudes),
        users.obstacles,
        packed(users.positions_m).reshape(-1, count, 3),
        packed(users.link_factors).reshape(-1, count),
        packed(users.min_snr).reshape(-1, count),
        packed(users.error_m).reshape(-1, count),
    )


def empty_figures(drops: int, rows: int, users: int, elements: int) -> Figures:
    shape = drops, users
    return Figures(
        np.empty((drops, rows, elements)),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape, np.bool_),
        np.empty(drops, TOTALS),
    )


def outcome_of(figures: Figures) -> Outcome:
    """That of the first drop."""
    se, ee, expected_se, expected_ee, timed_out = figures.totals.item(0)
    return Outcome(
        figures.positions_m[0],
        figures.powers_w[0],
        figures.snr[0],
        figures.rates[0],
        *(se, ee, expected_se, expected_ee),
        figures.unserved[0].nonzero()[0].tolist(),
        timed_out,
    )


@allocator
def new_scene(drops: Drops) -> Scene:
    return Scene(
        drops.constants, np.empty(drops.min_snr.shape[1], USER), drops.elements, drops.boxes
    )


@inner
def any_uncertain(drops: Drops) -> bool:
    uncertain = False
    for drop in range(len(drops.error_m)):
        for k in range(drops.error_m.shape[1]):
            uncertain |= drops.error_m[drop, k] > 0.0
    return uncertain


@inner
def load_drop(drops: Drops, drop: int, scene: Scene) -> None:
    constants = scene.constants
    for k in range(len(scene.users)):
        user = scene.users[k]
        user.along_m = drops.positions_m[drop, k, 0]
        user.y_m, user.z_m = drops.positions_m[drop, k, 1], drops.positions_m[drop, k, 2]
        user.across_m = user.y_m - constants.guide_y_m
        user.offset_m2 = user.across_m**2 + (user.z_m - constants.height_m) ** 2
        user.link_factor = drops.link_factors[drop, k] * constants.gain
        user.min_snr, user.error_m = drops.min_snr[drop, k], drops.error_m[drop, k]
