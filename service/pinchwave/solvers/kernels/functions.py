"""Elementary functions on lanes, and the channel response built from them."""

import math

from pinchwave.solvers.kernels.jit import inlined
from pinchwave.solvers.kernels.lanes import (
    Lanes,
    binary_parts,
    if_less,
    nearest_integer,
    single,
    sqrt,
)


@inlined
def at_least(value: Lanes, floor: Lanes) -> Lanes:
    return if_less(floor, value, value, floor)


@inlined
def at_most(value: Lanes, ceiling: Lanes) -> Lanes:
    return if_less(value, ceiling, value, ceiling)


@inlined
def log(value: Lanes) -> Lanes:
    """Natural logarithm of positive float32 lanes, by the series of artanh."""
    mantissa, exponent = binary_parts(value)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = 2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7)))
    return exponent * math.log(2.0) + ratio * series


@inlined
def cos_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Cosine and sine of 2π·turns in float32, from Taylor series at half the angle.

    Whole turns are dropped in the argument's own precision, so float64 keeps long paths exact.
    """
    half = single(turns - nearest_integer(turns)) * math.pi
    square = half * half
    sin = 1 / 5040 - square * (1 / 362880 - square * (1 / 39916800))
    sin = half * (1.0 - square * (1 / 6 - square * (1 / 120 - square * sin)))
    cos = 1 / 720 - square * (1 / 40320 - square * (1 / 3628800))
    cos = 1.0 - square * (0.5 - square * (1 / 24 - square * cos))
    return 1.0 - 2.0 * sin * sin, 2.0 * sin * cos


@inlined
def path(
    position_m: Lanes, along_m: Lanes, offset_m2: Lanes, index: float, turns_per_m: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The way from the feed through an element to a user, from float64 lanes or scalars.

    Returns its phase delay in turns (float64), 1/D, and dD/dx (both float32).
    """
    ahead_m = position_m - along_m
    distance_m = sqrt(ahead_m * ahead_m + offset_m2)
    nearness = 1.0 / single(distance_m)
    return (distance_m + index * position_m) * turns_per_m, nearness, single(ahead_m) * nearness
