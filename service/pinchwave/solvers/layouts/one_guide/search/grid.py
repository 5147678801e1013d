"""The coarse grid over all that the elements can reach."""

import math

from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Records
from pinchwave.solvers.layouts.one_guide.search.memory import MOST_GRID_EDGES, Pool, Search
from pinchwave.solvers.layouts.one_guide.search.responses import fill_pool
from pinchwave.solvers.layouts.one_guide.search.shadows import stretch_at

_BESIDE_M = 1e-6


@inlined
def _next_edge_m(search: Search, k: int, position_m: float) -> float:
    """The next point just on the brighter side of an edge of the user's shadows."""
    edges, count = search.shadows[k], search.state.shadow_count[k]
    for edge in range(max(stretch_at(edges, count, position_m), 1), count):
        brighter = edges[edge].kept > edges[edge - 1].kept
        beside_m: float = edges[edge].start_m + (_BESIDE_M if brighter else -_BESIDE_M)
        if beside_m > position_m:
            return beside_m
    return math.inf


@inner
def _try_grid(search: Search, grid: Records, pace: float, stops_at_edges: bool) -> bool:
    """Steps by `pace` times the distance to the nearest user. Returns whether that fitted."""
    constants, users, elements = search.scene.constants, search.scene.users, search.scene.elements
    position_m, ending, starting = elements[0].low_m, 0, 0
    margin_m = 4.0 / constants.turns_per_m + 2.0 * constants.spacing_m
    for point in range(len(grid)):
        grid[point].position_m, grid[point].joined, search.state.points = (
            position_m,
            False,
            point + 1,
        )
        while ending < len(elements) and elements[ending].high_m <= position_m:
            ending += 1
        if ending == len(elements):
            return True
        if elements[ending].low_m > position_m:
            position_m = elements[ending].low_m
            continue
        grid[point].joined = True
        nearest_m2, next_m = math.inf, math.inf
        for k in range(len(users)):
            nearest_m2 = min(nearest_m2, (position_m - users[k].along_m) ** 2 + users[k].offset_m2)
            if stops_at_edges:
                next_m = min(next_m, _next_edge_m(search, k, position_m))
        spend(search.clock, len(users))
        next_m = min(next_m, position_m + pace * math.sqrt(nearest_m2) + _BESIDE_M)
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


@inner
def lay_grid(search: Search, grid: Records, pace: float) -> None:
    edges = 0
    for k in range(len(search.scene.users) if len(search.scene.boxes) else 0):
        edges += search.state.shadow_count[k] - 1
    while not _try_grid(search, grid, pace, 0 < edges <= MOST_GRID_EDGES):
        pace *= 1.5


@inner
def pool_grid(search: Search, grid: Records, pool: Pool) -> None:
    for point in range(search.state.points):
        pool.positions_m[point] = grid[point].position_m
    fill_pool(search, pool, search.state.points)
