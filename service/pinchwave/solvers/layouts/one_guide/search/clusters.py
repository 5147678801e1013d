"""Layouts that keep their gain under position error, and across a band.

Elements far apart fall out of phase when a user is a millimetre off, or the frequency a few
megahertz. A cluster does not, up to a width of about λ·D/(2π·σ), and of about c/(2·B·i_ref).
"""

import math

from pinchwave.solvers.kernels.channel import distance_m, path_m
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.placing import settle, spread_out
from pinchwave.solvers.layouts.one_guide.search.cells import add_cell, begin_cells
from pinchwave.solvers.layouts.one_guide.search.memory import (
    LEAST_CLUSTER_CELLS,
    Memory,
    Search,
    keep_best,
)
from pinchwave.solvers.layouts.one_guide.search.relaxed import Served
from pinchwave.solvers.layouts.one_guide.search.scan import prepare_waves
from pinchwave.solvers.layouts.one_guide.search.starts import climb, start

_MOST_CELL_WAVELENGTHS = 6
_COHERENT_WIDTHS = 3.0
_LEAST_PACKED_WIDTHS = 4.0


@inlined
def _packed_m(search: Search) -> float:
    constants = search.scene.constants
    return float(len(search.scene.elements) * max(constants.spacing_m, 0.5 / constants.turns_per_m))


@inner
def coherent_width_m(search: Search, served: Served) -> float:
    """The width across which phases stay together. Sets the users' error variances."""
    constants, users, mean_m = search.scene.constants, search.scene.users, 0.0
    # Past the error at which even a packed cluster's beam misses, all clusters would score 0.
    largest_m = served.distance_m / (constants.turns_per_m * _packed_m(search) * math.pi)
    for k in range(len(users)):
        error_m = min(users[k].error_m, largest_m)
        search.state.error_variance[k] = (2 * math.pi * error_m * constants.turns_per_m) ** 2
        mean_m += error_m / len(users)
    by_band = constants.band_share * constants.index / math.sqrt(12.0)
    spread = math.sqrt((mean_m / served.distance_m) ** 2 + by_band**2)
    return float(1.0 / (2 * math.pi * constants.turns_per_m * spread + 1e-12))


@inner
def _centre_on(search: Search, memory: Memory, centre_m: float, width_m: float, count: int) -> None:
    """Takes the phases at `centre_m` as the reference, and covers `width_m` there with cells."""
    constants, state = search.scene.constants, search.state
    for k in range(len(search.scene.users)):
        user = search.scene.users[k]
        nearness = 1.0 / distance_m(user, centre_m)
        state.centre_along[k] = (centre_m - user.along_m) * nearness
        state.centre_across[k] = user.across_m * nearness
        state.centre_turns[k] = path_m(constants, user, centre_m) * constants.turns_per_m
    begin_cells(search, width_m / count)
    for cell in range(count):
        add_cell(search, memory.cells, centre_m + (cell / count - 0.5) * width_m)
    prepare_waves(search, memory.cells, memory.pool)


@inlined
def _centre_m(search: Search, memory: Memory, served: Served, number: int, pairs: int) -> float:
    """Every other one is near the relaxed layout, and the rest are spread over all the users."""
    elements, users, places_m = search.scene.elements, len(search.scene.users), memory.places_m
    share = (number // 2 + 0.5) / pairs
    jitter_m = (number // 2 * 0.618 % 1 - 0.5) * served.distance_m
    centre_m = memory.spares.relaxed_m[int(share * len(elements))] + 0.5 * jitter_m
    if number % 2:
        user, rest = int(share * (users - 1)), share * (users - 1) % 1
        centre_m = (
            places_m[user] * (1 - rest) + places_m[min(user + 1, users - 1)] * rest + jitter_m
        )
    return float(min(max(centre_m, elements[0].low_m), elements[len(elements) - 1].high_m))


@inner
def search_clusters(search: Search, memory: Memory, plan: Plan, served: Served) -> int:
    """Leaves a few promising layouts as the first candidates, and returns how many."""
    scene, candidates, wanted_m = search.scene, memory.candidates, memory.spares.refined_m
    layouts_m, values, centres_m = candidates.layouts_m, candidates.values, candidates.centres_m
    cells = max(LEAST_CLUSTER_CELLS, plan.cells // 3, 3 * len(scene.elements))
    widest_m = cells * _MOST_CELL_WAVELENGTHS / scene.constants.turns_per_m
    width_m = min(_COHERENT_WIDTHS * coherent_width_m(search, served), widest_m)
    width_m = max(width_m, _LEAST_PACKED_WIDTHS * _packed_m(search))
    search.state.clustered, count, pairs = True, 0, plan.cluster_centres // 2 + 1
    while count < 2 * pairs and not search.clock.timed_out:
        centres_m[count] = _centre_m(search, memory, served, count, pairs)
        _centre_on(search, memory, centres_m[count], width_m, cells)
        for rank in range(len(scene.elements)):
            wanted_m[rank] = centres_m[count]
        spread_out(scene, wanted_m, layouts_m[count])
        values[count] = start(search, memory, centres_m[count], layouts_m[count])
        count += 1
    count = keep_best(
        candidates, count, max(2, round(math.sqrt(plan.cluster_centres) / 2)) * 3 // 2
    )
    for row in range(count):
        if not search.clock.timed_out:
            _centre_on(search, memory, centres_m[row], width_m, cells)
            values[row] = climb(search, memory, 2, 3, layouts_m[row])
        settle(scene, layouts_m[row])
    search.state.clustered = False
    return count
