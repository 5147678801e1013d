"""The samples that figures are means over: position errors and frequencies.

How many a user needs follows from how fast its gain can change with either, so a compact layout
is cheap to score, and one that spans the guide is still scored right.
"""

import math
from functools import cache

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.channel import distance_m, path_m
from pinchwave.solvers.kernels.functions import cos_sin
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, Lanes, double, lane_numbers, load, padded
from pinchwave.solvers.kernels.records import Record, Scene

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_PLASTIC_NUMBER = 1.324717957244746
MOST_ERRORS = 2048
# Choosing among layouts takes this share of the samples that reported figures take.
COARSE, FULL = 0.25, 1.0
# Bounds on a frame's samples times elements, for errors and for frequencies, and on its samples.
_MOST_ERROR_TERMS, _MOST_BAND_TERMS, _MOST_STORED = 2**19, 2**28, 2**22


@cache
def unit_errors(count: int) -> Floats:
    """(2, count) points that cover a standard Gaussian evenly: a sunflower spiral.

    Spirals of different counts share no points, so one can score what another has chosen.
    """
    shares = (np.arange(count) + 0.5) / count
    radii, angles = np.sqrt(-2 * np.log(shares)), 2 * np.pi * _GOLDEN_RATIO * np.arange(count)
    radii *= np.sqrt(2 / np.mean(radii**2))
    return np.array([radii * np.cos(angles), radii * np.sin(angles)])


def _with_frequencies(count: int) -> Floats:
    order = np.argsort(np.argsort(np.arange(count) / _PLASTIC_NUMBER % 1))
    return np.vstack([unit_errors(count), (order + 0.5) / count - 0.5])


# The sets of WIDTH, 2·WIDTH, 4·WIDTH … samples, side by side.
_SETS = np.hstack([_with_frequencies(2**power) for power in range(4, 12)]).astype(np.float32)
_X, _Y, _FREQUENCIES = (row.copy() for row in _SETS)


@inlined
def error_samples(count: int, first: int) -> tuple[Lanes, Lanes, Lanes]:
    """Equally likely unit errors in x and y, each with a place in the band from -½ to ½.

    `count` is a power of two from WIDTH to MOST_ERRORS.
    """
    index = count - WIDTH + first
    return load(_X, index), load(_Y, index), load(_FREQUENCIES, index)


@inlined
def band_samples(count: int, first: int) -> tuple[Lanes, Lanes]:
    """Places in the band from -½ to ½, and their unscaled weights.

    They are Chebyshev's nodes. Even steps would alias with the layout's delays.
    """
    cos, sin = cos_sin(double(lane_numbers() + (first + 0.5)) * (0.5 / count))
    return cos * -0.5, sin


@inlined
def band_cycles(constants: Record, user: Record, first_m: float, last_m: float) -> float:
    """How often the outermost elements' phases lap each other across the band."""
    spread_m = path_m(constants, user, last_m) - path_m(constants, user, first_m)
    return float(abs(spread_m) * constants.band_share * constants.turns_per_m)


@inlined
def error_cycles(constants: Record, user: Record, first_m: float, last_m: float) -> float:
    """At most how often they lap each other when the user is one σ off."""
    nearest_m = distance_m(user, min(max(user.along_m, first_m), last_m))
    angle = min((last_m - first_m) / nearest_m, 2.0)
    return float(user.error_m * (angle * constants.turns_per_m + 0.5 / nearest_m))


@inlined
def _frequencies_for(cycles: float) -> float:
    return 48 + 20 * cycles


@inner
def capacity(scene: Scene) -> int:
    """The most frequencies that any layout takes for one user."""
    constants, elements = scene.constants, scene.elements
    if constants.band_share == 0.0:
        return 0
    span_m = elements[len(elements) - 1].high_m - elements[0].low_m + 1.0
    cycles = span_m * (constants.index + 1) * constants.band_share * constants.turns_per_m
    most = min(_MOST_BAND_TERMS // len(elements), _MOST_STORED) // len(scene.users)
    return padded(int(min(_frequencies_for(cycles), most)))


@inlined
def frequency_count(cycles: float, share: float, room: int) -> int:
    return min(padded(int(share * _frequencies_for(cycles))), room)


@inlined
def error_count(scene: Scene, cycles: float, share: float) -> int:
    """Fewer in large frames, where the users' errors average out."""
    wanted = 1024.0 * math.sqrt(cycles) / 1.5 if cycles > 0.25 else max(64.0, 850.0 * cycles)
    if len(scene.boxes):
        wanted = max(wanted, 512.0)
    most = max(_MOST_ERROR_TERMS / (len(scene.users) * len(scene.elements)), 64.0)
    count = WIDTH
    while 2 * count <= share * min(wanted, most, MOST_ERRORS if cycles > 64 else 1024):
        count *= 2
    return count
