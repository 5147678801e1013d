"""The compiled twin of `physics.channel` and `physics.obstacles`."""

import math

from pinchwave.solvers.kernels.functions import at_least, at_most
from pinchwave.solvers.kernels.jit import inlined
from pinchwave.solvers.kernels.lanes import Lanes, if_less, single, sqrt
from pinchwave.solvers.kernels.records import Record

# Stands in for 0 as a divisor. A path of no extent along an axis is then inside or outside.
_TINY = 1e-30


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


@inlined
def distance_m(user: Record, position_m: float) -> float:
    return math.sqrt((position_m - user.along_m) ** 2 + user.offset_m2)


@inlined
def path_m(constants: Record, user: Record, position_m: float) -> float:
    """D + i_ref·x, which rises along the guide."""
    return float(distance_m(user, position_m) + constants.index * position_m)


@inlined
def kept_by(box: Record) -> float:
    """The share of the amplitude that passes through a box."""
    return math.exp(box.loss_db * (-math.log(10.0) / 20))


@inlined
def _crossing(box: Record, axis: int, start_m: float, end_m: float) -> tuple[float, float]:
    """The shares of the way at which a path enters and leaves the box's extent on one axis."""
    low_m, high_m = box.min_m[axis] - start_m, box.max_m[axis] - start_m
    if end_m == start_m:
        return (0.0, 1.0) if low_m < 0.0 < high_m else (1.0, 0.0)
    low, high = low_m / (end_m - start_m), high_m / (end_m - start_m)
    return min(low, high), max(low, high)


@inlined
def shadow_m(
    box: Record, x_m: float, y_m: float, z_m: float, guide_y_m: float, height_m: float
) -> tuple[float, float]:
    """The open interval of a guide's axis that a box hides from a point. Empty if low ≥ high."""
    enters_y, leaves_y = _crossing(box, 1, y_m, guide_y_m)
    enters_z, leaves_z = _crossing(box, 2, z_m, height_m)
    enters, leaves = max(enters_y, enters_z, _TINY), min(leaves_y, leaves_z, 1.0)
    low_m, high_m = box.min_m[0] - x_m, box.max_m[0] - x_m
    if not (enters < leaves and low_m < high_m):
        return math.inf, -math.inf
    return x_m + min(low_m / enters, low_m / leaves), x_m + max(high_m / enters, high_m / leaves)


@inlined
def shadows_m(
    box: Record, x_m: Lanes, y_m: Lanes, z_m: float, guide_y_m: float, height_m: float
) -> tuple[Lanes, Lanes]:
    """`shadow_m` for points in lanes, of either precision."""
    enters_z, leaves_z = _crossing(box, 2, z_m, height_m)
    way_m = guide_y_m - y_m
    per_m = 1.0 / if_less(way_m * way_m, _TINY, _TINY, way_m)
    low, high = (box.min_m[1] - y_m) * per_m, (box.max_m[1] - y_m) * per_m
    enters = at_least(at_most(low, high), max(enters_z, _TINY))
    leaves = at_most(at_least(low, high), min(leaves_z, 1.0))
    low_m, high_m = box.min_m[0] - x_m, box.max_m[0] - x_m
    first_m = x_m + at_most(low_m / enters, low_m / leaves)
    last_m = x_m + at_least(high_m / enters, high_m / leaves)
    return if_less(enters, leaves, first_m, math.inf), if_less(enters, leaves, last_m, -math.inf)
