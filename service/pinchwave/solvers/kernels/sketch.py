"""The problem without phases: where the elements would go if they always added up.

Its optimum, the sketch, says which stretches of the guide deserve the fine search.
"""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.jit import entry, inlined, inner, pasted
from pinchwave.solvers.kernels.layout import copy_layout, fill_pool, retune, set_layout
from pinchwave.solvers.kernels.moves import best_move, sweep
from pinchwave.solvers.kernels.records import (
    JOINED,
    POINT_M,
    POWER_W,
    Cells,
    Pool,
    Record,
    Records,
    Search,
)

_MAX_SWEEPS = 4
_WORST_LOSS = 4.0


@inner
def _survey(site: Record, users: Records, elements: Records, grid: Floats, pace: float) -> bool:
    """Lays a grid over the elements' ranges, at `pace` times the distance to the nearest user.

    Returns whether it fitted into `grid`.
    """
    position_m, ending, starting = elements[0].low_m, 0, 0
    margin_m = 4.0 / site.turns_per_m + 2.0 * site.spacing_m
    for point in range(grid.shape[1]):
        grid[POINT_M, point], grid[JOINED, point], site.points = position_m, 0.0, point + 1
        while ending < len(elements) and elements[ending].high_m <= position_m:
            ending += 1
        if ending == len(elements):
            return True
        if elements[ending].low_m > position_m:
            position_m = elements[ending].low_m
            continue
        grid[JOINED, point] = 1.0
        nearest_m2 = math.inf
        for k in range(len(users)):
            nearest_m2 = min(nearest_m2, (position_m - users[k].along_m) ** 2 + users[k].offset_m2)
        spend(site, len(users))
        next_m = position_m + pace * math.sqrt(nearest_m2)
        # Stop at the ends of ranges, where a distant element's optimum is.
        while starting < len(elements) and elements[starting].low_m <= position_m + margin_m:
            starting += 1
        if starting < len(elements):
            next_m = min(next_m, elements[starting].low_m)
        last = ending
        while (
            last + 1 < len(elements)
            and elements[last + 1].low_m <= position_m
            and elements[last].high_m < position_m + margin_m
        ):
            last += 1
        position_m = min(next_m, elements[last].high_m)
    return False


@pasted
def _pool_survey(search: Search, cells: Cells, pool: Pool) -> None:
    for point in range(search.site.points):
        pool.positions_m[point] = cells.survey[POINT_M, point]
    fill_pool(search.site, search.users, pool, search.site.points)


@inlined
def _audience(search: Search) -> tuple[float, float]:
    total_w, squares_w2, weighted = 1e-150, 1e-300, 0.0
    for k in range(len(search.users)):
        power_w = search.power[POWER_W, k]
        total_w += power_w
        squares_w2 += power_w * power_w
        weighted += power_w * math.sqrt(search.users[k].offset_m2)
    return total_w * total_w / squares_w2, weighted / total_w


@entry
def sketch(
    search: Search,
    cells: Cells,
    pool: Pool,
    scratch: Pool,
    pace: float,
    descents: int,
    layouts_m: Floats,
    values: Floats,
) -> tuple[int, float, float]:
    """Climbs from the first guess in `layouts_m`, and from the `descents` - 1 best others.

    Spacing is ignored. Returns the best row, and under it the number of users that share the
    power and their mean distance from the guide.
    """
    site = search.site
    for row in range(len(values)):
        for rank in range(len(search.elements)):
            element = search.elements[rank]
            layouts_m[row, rank] = min(max(layouts_m[row, rank], element.low_m), element.high_m)
    site.phase_free = True
    while not _survey(site, search.users, search.elements, cells.survey, pace):
        pace *= 1.5
    _pool_survey(search, cells, pool)
    for row in range(len(values)):
        values[row] = -math.inf
        if not site.timed_out:
            set_layout(search, layouts_m[row], scratch)
            values[row] = retune(search)
    for _ in range(len(values) - descents):
        worst = -1
        for row in range(1, len(values)):
            if values[row] > -math.inf and (worst < 0 or values[row] < values[worst]):
                worst = row
        if worst > 0:
            values[worst] = -math.inf
    best, sharing, distance_m = 0, 1.0, 1.0
    for row in range(len(values)):
        if values[row] > -math.inf and not site.timed_out:
            set_layout(search, layouts_m[row], scratch)
            retune(search)
            for _ in range(_MAX_SWEEPS):
                before = values[row]
                sweep(search, pool, site.points)
                values[row] = retune(search)
                if values[row] - before < 2e-3 * abs(before):
                    break
            copy_layout(search, layouts_m[row])
            if values[row] >= values[best]:
                best = row
                sharing, distance_m = _audience(search)
    site.phase_free = False
    return best, sharing, distance_m


@inlined
def _stretch(cells: Cells, pool: Pool, point: int, tolerated: float) -> tuple[float, float]:
    """The part of the way to the next point where the interpolated loss is tolerated."""
    start_m, end_m = cells.survey[POINT_M, point], cells.survey[POINT_M, point + 1]
    first, second = float(pool.losses[point]), float(pool.losses[point + 1])
    if cells.survey[JOINED, point] == 0.0 or min(first, second) > tolerated:
        return start_m, start_m
    if max(first, second) <= tolerated:
        return start_m, end_m
    crossing_m = start_m + (end_m - start_m) * (tolerated - first) / (second - first)
    return (start_m, crossing_m) if first < second else (crossing_m, end_m)


@entry
def choose_cells(
    search: Search,
    cells: Cells,
    pool: Pool,
    scratch: Pool,
    sketch_m: Floats,
    count: int,
    length_m: float,
) -> None:
    """Spreads `count` cells over the `length_m` of guide where leaving the sketch costs least."""
    site, users = search.site, search.users
    site.phase_free = True
    _pool_survey(search, cells, pool)
    set_layout(search, sketch_m, scratch)
    retune(search)
    for point in range(len(pool.losses)):
        pool.losses[point] = _WORST_LOSS
    for rank in range(len(search.elements)):
        # Relative to the element's own share, so that weak elements get neither all nor none.
        share = 0.0
        for k in range(len(users)):
            share += users[k].pull_re * search.responses[rank, 0, k]
        share *= search.elements[rank].amplitude
        if share > 1e-4 and not site.timed_out:
            best_move(search, rank, pool, site.points, True, 0.5 / (share * len(users)))
    site.phase_free = False

    top = 0.0
    for point in range(site.points):
        pool.losses[point] = min(max(pool.losses[point], 0.0), _WORST_LOSS)
        top = max(top, pool.losses[point])
    low, tolerated, covered_m = 1e-9, top + 1e-9, 0.0
    trial = tolerated
    for attempt in range(12):
        trial_m = 0.0
        for point in range(site.points - 1):
            start_m, end_m = _stretch(cells, pool, point, trial)
            trial_m += end_m - start_m
        if trial_m >= length_m or attempt == 0:
            tolerated, covered_m = trial, trial_m
            if trial_m < 1.03 * length_m:
                break
        else:
            low = trial
        trial = math.sqrt(low * tolerated)

    stride_m = covered_m / count
    site.cells, next_m = 0, -math.inf
    site.cell_samples = max(1, min(math.ceil(stride_m / site.sample_step_m), len(cells.scores) - 3))
    stride_m = max(stride_m, site.step_m, site.sample_step_m / 4)
    for point in range(site.points - 1):
        start_m, end_m = _stretch(cells, pool, point, tolerated)
        if end_m > start_m:
            next_m = max(next_m, start_m)
            while next_m <= end_m and site.cells < len(cells.starts_m):
                add_cell(site, cells, next_m)
                next_m += stride_m
    if site.cells == 0:
        add_cell(site, cells, sketch_m[0])


@inlined
def add_cell(site: Record, cells: Cells, start_m: float) -> None:
    if site.step_m > 0.0:
        start_m = math.ceil(start_m / site.step_m - 1e-6) * site.step_m
    cells.starts_m[site.cells] = start_m
    site.cells += 1
