"""The compiled twin of `Limits`: layouts that obey rails, spacing and step."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Scene


@inner
def copy_layout(scene: Scene, source_m: Floats, target_m: Floats) -> None:
    for rank in range(len(scene.elements)):
        target_m[rank] = source_m[rank]


@inlined
def on_step(position_m: float, step_m: float) -> float:
    """Rounding to decimals gives 0.3 where 3 × 0.1 is 0.30000000000000004."""
    if step_m == 0.0:
        return position_m
    return math.floor(math.floor(position_m / step_m + 0.5) * step_m * 1e12 + 0.5) / 1e12


@inner
def spread_out(scene: Scene, wanted_m: Floats, layout_m: Floats) -> None:
    """An allowed layout near `wanted_m`. Elements that are too close part about their middle."""
    elements, pitch_m, ceiling_m = scene.elements, scene.constants.spacing_m, math.inf
    for rank in range(len(elements) - 1, -1, -1):
        layout_m[rank] = min(
            max(wanted_m[rank], elements[rank].low_m), elements[rank].high_m, ceiling_m
        )
        ceiling_m = layout_m[rank] - pitch_m
    floor_m, pushed_m = -math.inf, -math.inf
    for rank in range(len(elements)):
        low_m, high_m = elements[rank].low_m, elements[rank].high_m
        pushed_m = max(min(wanted_m[rank], high_m), low_m, pushed_m + pitch_m)
        layout_m[rank] = max((layout_m[rank] + pushed_m) / 2, floor_m, low_m)
        floor_m = layout_m[rank] + pitch_m
    ceiling_m = math.inf
    for rank in range(len(elements) - 1, -1, -1):
        layout_m[rank] = min(layout_m[rank], elements[rank].high_m, ceiling_m)
        ceiling_m = layout_m[rank] - pitch_m
    settle(scene, layout_m)


@inner
def settle(scene: Scene, layout_m: Floats) -> None:
    """Makes a layout that nearly obeys the limits obey them."""
    constants, floor_m = scene.constants, -math.inf
    for rank in range(len(scene.elements)):
        element = scene.elements[rank]
        position_m = on_step(max(layout_m[rank], floor_m), constants.step_m)
        layout_m[rank] = min(max(position_m, element.low_m), element.high_m)
        floor_m = layout_m[rank] + constants.spacing_m
