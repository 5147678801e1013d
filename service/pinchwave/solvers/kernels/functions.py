"""Elementary functions on lanes."""

import math

from pinchwave.solvers.kernels.jit import inlined
from pinchwave.solvers.kernels.lanes import (
    Lanes,
    binary_parts,
    if_less,
    nearest_integer,
    single,
)


@inlined
def at_least(value: Lanes, floor: Lanes) -> Lanes:
    return if_less(floor, value, value, floor)


@inlined
def at_most(value: Lanes, ceiling: Lanes) -> Lanes:
    return if_less(value, ceiling, value, ceiling)


@inlined
def _twice_artanh(ratio: Lanes) -> Lanes:
    square = ratio * ratio
    return ratio * (2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))


@inlined
def log(value: Lanes) -> Lanes:
    """Natural logarithm of positive float32 lanes."""
    mantissa, exponent = binary_parts(value)
    return exponent * math.log(2.0) + _twice_artanh((mantissa - 1.0) / (mantissa + 1.0))


@inlined
def log1p(value: Lanes) -> Lanes:
    """ln(1 + value) of float32 lanes that are not negative, precise for small ones too."""
    mantissa, exponent = binary_parts(1.0 + value)
    excess = if_less(exponent, 0.5, value, mantissa - 1.0)
    return exponent * math.log(2.0) + _twice_artanh(excess / (excess + 2.0))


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
def precise_cos_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """`cos_sin` in float64, from Taylor series at a quarter of the angle."""
    quarter = (turns - nearest_integer(turns)) * (math.pi / 2)
    square = quarter * quarter
    sin = 1 / 362880 - square * (1 / 39916800 - square * (1 / 6227020800))
    sin = 1 / 6 - square * (1 / 120 - square * (1 / 5040 - square * sin))
    sin = quarter * (1.0 - square * sin)
    cos = 1 / 3628800 - square * (1 / 479001600 - square * (1 / 87178291200))
    cos = 1 / 24 - square * (1 / 720 - square * (1 / 40320 - square * cos))
    cos = 1.0 - square * (0.5 - square * cos)
    cos, sin = 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
    return 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
