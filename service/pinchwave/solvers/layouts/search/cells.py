"""Where the fine search looks: cells over the stretches that the relaxed problem favours."""

import math

from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Records
from pinchwave.solvers.layouts.search.grid import pool_grid
from pinchwave.solvers.layouts.search.memory import MOST_CELL_SAMPLES, Cells, Memory, Pool, Search
from pinchwave.solvers.layouts.search.moves import best_move
from pinchwave.solvers.layouts.search.state import retune, set_layout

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
def choose_cells(search: Search, memory: Memory, count: int, length_m: float) -> None:
    """Spreads `count` cells over the `length_m` where leaving the relaxed layout costs least."""
    state, grid, pool = search.state, memory.grid, memory.pool
    low, tolerated, covered_m = 1e-9, _price_grid(search, memory) + 1e-9, 0.0
    trial = tolerated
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
            low = trial
        trial = math.sqrt(low * tolerated)

    begin_cells(search, covered_m / count)
    stride_m = max(covered_m / count, search.scene.constants.step_m, state.sample_step_m / 4)
    next_m = -math.inf
    for point in range(state.points - 1):
        start_m, end_m = _stretch(grid, pool, point, tolerated)
        if end_m > start_m:
            next_m = max(next_m, start_m)
            while next_m <= end_m and state.cells < len(memory.cells.starts_m):
                add_cell(search, memory.cells, next_m)
                next_m += stride_m
    if state.cells == 0:
        add_cell(search, memory.cells, memory.spares.relaxed_m[0])
