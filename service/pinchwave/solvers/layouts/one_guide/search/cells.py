"""Where the fine search looks: cells over the stretches that the relaxed problem favours."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Records
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.search.grid import pool_grid
from pinchwave.solvers.layouts.one_guide.search.memory import (
    MOST_CELL_SAMPLES,
    Cells,
    Memory,
    Pool,
    Search,
)
from pinchwave.solvers.layouts.one_guide.search.moves import best_move
from pinchwave.solvers.layouts.one_guide.search.state import retune, set_layout

_WORST_LOSS = 4.0
# Radians by which a user's phase may bend away from a straight line at a cell's ends.
_CELL_PHASE_ERROR = 0.25


@inner
def begin_cells(search: Search, stride_m: float) -> None:
    """No cells yet. Each will be `stride_m` long, or as far as the phases stay straight."""
    state, nearest_m2 = search.state, math.inf
    for k in range(len(search.scene.users)):
        nearest_m2 = min(nearest_m2, search.scene.users[k].offset_m2)
    # The phase bends fastest abreast of the user nearest to the guide.
    area_m2 = math.sqrt(nearest_m2) / search.scene.constants.turns_per_m
    straight_m = 2 * math.sqrt(_CELL_PHASE_ERROR / math.pi * area_m2)
    most = min(int(straight_m / state.sample_step_m) + 1, MOST_CELL_SAMPLES)
    state.cells, state.cell_samples = (
        0,
        max(1, min(math.ceil(stride_m / state.sample_step_m), most)),
    )


@inlined
def add_cell(search: Search, cells: Cells, start_m: float) -> None:
    step_m = search.scene.constants.step_m
    if step_m > 0.0:
        start_m = math.ceil(start_m / step_m - 1e-6) * step_m
    cells.starts_m[search.state.cells] = start_m
    search.state.cells += 1


@inlined
def _stretch(grid: Records, pool: Pool, point: int, tolerated: float) -> tuple[float, float]:
    """The part of the way to the next point where the interpolated loss is tolerated."""
    start_m, end_m = grid[point].position_m, grid[point + 1].position_m
    first, second = float(pool.losses[point]), float(pool.losses[point + 1])
    if not grid[point].joined or min(first, second) > tolerated:
        return start_m, start_m
    if max(first, second) <= tolerated:
        return start_m, end_m
    crossing_m = start_m + (end_m - start_m) * (tolerated - first) / (second - first)
    return (start_m, crossing_m) if first < second else (crossing_m, end_m)


@inner
def _price_grid(search: Search, memory: Memory) -> float:
    """Sets the least that moving any element to each point would cost. Returns the highest."""
    state, pool, users = search.state, memory.pool, len(search.scene.users)
    state.phase_free = True
    pool_grid(search, memory.grid, pool)
    set_layout(search, memory.spares.relaxed_m, memory.scratch)
    retune(search)
    for point in range(len(pool.losses)):
        pool.losses[point] = _WORST_LOSS
    for rank in range(len(search.scene.elements)):
        # Relative to the element's own share, so that weak elements get neither all nor none.
        share = 0.0
        for k in range(users):
            share += state.pull_re[k] * search.responses[rank, 0, k]
        share *= search.scene.elements[rank].amplitude
        if share > 1e-4 and not search.clock.timed_out:
            best_move(search, rank, pool, state.points, True, 0.5 / (share * users))
    state.phase_free = False
    top = 0.0
    for point in range(state.points):
        pool.losses[point] = min(max(pool.losses[point], 0.0), _WORST_LOSS)
        top = max(top, pool.losses[point])
    return top


@inner
def _tolerated_loss(search: Search, memory: Memory, length_m: float) -> tuple[float, float]:
    """The loss that about `length_m` of the guide stay under, and the length that does."""
    state, grid, pool = search.state, memory.grid, memory.pool
    low, tolerated, covered_m = 1e-9, _price_grid(search, memory) + 1e-9, 0.0
    trial, low_m = tolerated, 0.0
    for attempt in range(12):
        trial_m = 0.0
        for point in range(state.points - 1):
            start_m, end_m = _stretch(grid, pool, point, trial)
            trial_m += end_m - start_m
        if trial_m >= length_m or attempt == 0:
            tolerated, covered_m = trial, trial_m
            if trial_m < 1.03 * length_m:
                break
        else:
            low, low_m = trial, trial_m
        trial = math.sqrt(low * tolerated)
    # In deep shadow all points cost the same, and cells spread over them would miss the gaps.
    return (low, low_m) if covered_m > 2 * length_m and low_m > 0.0 else (tolerated, covered_m)


@inner
def _cover(search: Search, cells: Cells, start_m: float, end_m: float, stride_m: float) -> None:
    """Adds cells over what is not covered yet. Stretches come in the order of their starts."""
    state = search.state
    if state.cells:
        start_m = max(start_m, state.covered_m)
    while start_m <= end_m and state.cells < len(cells.starts_m):
        add_cell(search, cells, start_m)
        start_m += stride_m
        state.covered_m = start_m


@inner
def choose_cells(
    search: Search, memory: Memory, plan: Plan, length_m: float, layout_m: Floats
) -> None:
    """Spreads cells over the `length_m` where leaving the relaxed layout costs least.

    Where a rail or a neighbour holds an element, leaving costs steeply, yet it must to find its
    phase. So the plan may give each element of `layout_m` cells of its own.
    """
    scene, state, elements = search.scene, search.state, search.scene.elements
    tolerated, covered_m = _tolerated_loss(search, memory, length_m)
    stride_m = max(covered_m / plan.cells, scene.constants.step_m, state.sample_step_m / 4)
    if plan.own_cells:
        stride_m = max(stride_m, state.sample_step_m)
    begin_cells(search, stride_m)
    own_m, rank = plan.own_cells * stride_m, 0 if plan.own_cells else len(elements)
    for point in range(state.points):
        start_m, end_m = math.inf, math.inf
        if point + 1 < state.points:
            start_m, end_m = _stretch(memory.grid, memory.pool, point, tolerated)
        while rank < len(elements):
            low_m, high_m = elements[rank].low_m, elements[rank].high_m
            first_m = max(min(layout_m[rank] - own_m / 2, high_m - own_m), low_m)
            if first_m > start_m:
                break
            _cover(search, memory.cells, first_m, min(first_m + own_m, high_m), stride_m)
            rank += 1
        if end_m > start_m:
            _cover(search, memory.cells, start_m, end_m, stride_m)
    if state.cells == 0:
        add_cell(search, memory.cells, memory.spares.relaxed_m[0])
