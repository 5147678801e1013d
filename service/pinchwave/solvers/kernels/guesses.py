"""Where starts begin."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inner
from pinchwave.solvers.kernels.records import Record, Records

# Irrational steps, which spread any number of draws evenly without a random generator.
_CHOICE_STEP, _JITTER_STEP = 0.6180339887498949, 0.7548776662466927


@inner
def spread_out(site: Record, elements: Records, sketch_m: Floats, layout_m: Floats) -> None:
    """A layout that obeys the limits, with each pile of the sketch opened about its middle."""
    count = len(elements)
    ceiling_m = math.inf
    for rank in range(count - 1, -1, -1):
        layout_m[rank] = min(sketch_m[rank], ceiling_m)
        ceiling_m = layout_m[rank] - site.spacing_m
    floor_m, pushed_m = -math.inf, -math.inf
    for rank in range(count):
        pushed_m = max(sketch_m[rank], pushed_m + site.spacing_m)
        position_m = (layout_m[rank] + pushed_m) / 2
        if site.step_m > 0.0:
            position_m = math.floor(position_m / site.step_m + 0.5) * site.step_m
        layout_m[rank] = min(max(position_m, floor_m, elements[rank].low_m), elements[rank].high_m)
        floor_m = layout_m[rank] + site.spacing_m


@inner
def draw_seed_m(elements: Records, sketch_m: Floats, jitter_m: float, number: int) -> float:
    """A point near an element of the sketch, most often a strong one."""
    total = 0.0
    for rank in range(len(elements)):
        total += elements[rank].amplitude ** 4
    left, rank = (0.5 + number * _CHOICE_STEP) % 1.0 * total, 0
    while rank < len(elements) - 1 and left > elements[rank].amplitude ** 4:
        left -= elements[rank].amplitude ** 4
        rank += 1
    seed_m: float = sketch_m[rank] + jitter_m * (2.0 * ((0.5 + number * _JITTER_STEP) % 1.0) - 1.0)
    return min(max(seed_m, float(elements[rank].low_m)), float(elements[rank].high_m))
