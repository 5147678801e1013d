"""A layout whose elements add in phase at the carrier, for positions taken as exact."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Records, Scene
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.placing import copy_layout, settle, spread_out
from pinchwave.solvers.layouts.one_guide.search.cells import choose_cells
from pinchwave.solvers.layouts.one_guide.search.memory import Memory, Search, keep_best
from pinchwave.solvers.layouts.one_guide.search.relaxed import Served
from pinchwave.solvers.layouts.one_guide.search.scan import prepare_waves
from pinchwave.solvers.layouts.one_guide.search.starts import climb, start

# The next five were tuned on random drops over several carriers, lengths and user counts.
_CELL_WAVELENGTHS_FOR_ONE_USER = 0.7
_MOST_CELL_WAVELENGTHS = 5.6
# These three are shares of the users' distance from the guide.
_SEARCHED_FOR_EACH_USER = 0.7
_START_JITTER = 0.08
_START_REACH = 0.5
# Irrational steps, which spread any number of draws evenly without a random generator.
_CHOICE_STEP, _JITTER_STEP = 0.6180339887498949, 0.7548776662466927


@inlined
def _row_length_m(scene: Scene) -> float:
    """Room for all elements to be in phase for one user."""
    constants = scene.constants
    return float(2 * len(scene.elements) * max(constants.spacing_m, 1.0 / constants.turns_per_m))


@inlined
def _searched_length_m(scene: Scene, served: Served, cells: int) -> float:
    """The more users share the layout, the rarer the points that suit them all.

    A cell yields one candidate, so it is about as long as the way between two such points.
    """
    constants, elements = scene.constants, len(scene.elements)
    wavelength_m = 1.0 / constants.turns_per_m
    wavelengths = min(_CELL_WAVELENGTHS_FOR_ONE_USER * served.users**1.5, _MOST_CELL_WAVELENGTHS)
    wavelengths *= math.sqrt(min(1.0, 10 / elements))
    stride_m = wavelengths * max(wavelength_m, constants.step_m)
    length_m = min(cells * stride_m, _SEARCHED_FOR_EACH_USER * served.distance_m * served.users)
    return float(max(length_m, _row_length_m(scene)))


@inlined
def _draw_seed_m(elements: Records, relaxed_m: Floats, jitter_m: float, number: int) -> float:
    """A point near an element of the relaxed layout, most often a strong one."""
    total = 0.0
    for rank in range(len(elements)):
        total += elements[rank].amplitude ** 4
    left, rank = (0.5 + number * _CHOICE_STEP) % 1.0 * total, 0
    while rank < len(elements) - 1 and left > elements[rank].amplitude ** 4:
        left -= elements[rank].amplitude ** 4
        rank += 1
    seed_m: float = relaxed_m[rank] + jitter_m * (2.0 * ((0.5 + number * _JITTER_STEP) % 1.0) - 1.0)
    return min(max(seed_m, float(elements[rank].low_m)), float(elements[rank].high_m))


@inner
def search_coherent(
    search: Search, memory: Memory, plan: Plan, served: Served, starts: int, layout_m: Floats
) -> float:
    """Starts many layouts near the relaxed one, and climbs from ever fewer. Returns the value."""
    scene, candidates, relaxed_m = search.scene, memory.candidates, memory.spares.relaxed_m
    layouts_m, values = candidates.layouts_m, candidates.values
    search.state.clustered = False
    spread_out(scene, relaxed_m, layout_m)
    choose_cells(search, memory, plan, _searched_length_m(scene, served, plan.cells), layout_m)
    prepare_waves(search, memory.cells, memory.pool)
    jitter_m = _START_JITTER * served.distance_m + 1.0 / scene.constants.turns_per_m
    count, search.state.reach_m = 0, _START_REACH * served.distance_m + _row_length_m(scene)
    while count < starts and (count == 0 or not search.clock.timed_out):
        copy_layout(scene, layout_m, layouts_m[count])
        seed_m = _draw_seed_m(scene.elements, relaxed_m, jitter_m, count)
        values[count] = start(search, memory, seed_m, layouts_m[count])
        count += 1
    search.state.reach_m = math.inf
    for stage in plan.stages:
        if stage.layouts:
            count = keep_best(candidates, count, math.ceil(stage.layouts * starts / plan.starts))
            for row in range(count):
                if not search.clock.timed_out:
                    values[row] = climb(search, memory, stage.sweeps, stage.nudges, layouts_m[row])
    keep_best(candidates, count, 1)
    copy_layout(scene, layouts_m[0], layout_m)
    settle(scene, layout_m)
    return float(values[0])
