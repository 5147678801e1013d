"""The problem without phases or spacing: where elements would go if they always added up.

Its optimum says whom to serve, and which stretches of the guide deserve the fine search.
"""

import math
from typing import NamedTuple

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.in_phase import best_stretch
from pinchwave.solvers.layouts.one_guide.placing import copy_layout
from pinchwave.solvers.layouts.one_guide.search.grid import lay_grid, pool_grid
from pinchwave.solvers.layouts.one_guide.search.memory import Memory, Search, keep_best
from pinchwave.solvers.layouts.one_guide.search.moves import sweep
from pinchwave.solvers.layouts.one_guide.search.shadows import stretch_at
from pinchwave.solvers.layouts.one_guide.search.state import retune, set_layout

_MAX_SWEEPS = 4
_MOST_PLACES = 8


class Served(NamedTuple):
    """Those who get power under the relaxed optimum."""

    users: float  # how many the power is really spread over
    distance_m: float  # their mean distance from the guide
    lit: float  # the share of their paths that boxes leave


@inner
def _sort_places(search: Search, places_m: Floats) -> None:
    """The best place for each user, in order along the guide."""
    for k in range(len(search.scene.users)):
        place_m, hole = best_stretch(search, k).place_m, k
        while hole > 0 and places_m[hole - 1] > place_m:
            places_m[hole] = places_m[hole - 1]
            hole -= 1
        places_m[hole] = place_m


@inlined
def _size(group: int) -> int:
    size = 0
    while group:
        size, group = size + 1, group & (group - 1)
    return size


@inner
def _guess(search: Search, places_m: Floats, group: int, layout_m: Floats) -> None:
    """Shares the amplitude evenly among the places whose bits `group` sets, or among all for 0."""
    elements, users, total = search.scene.elements, len(search.scene.users), 1e-300
    for rank in range(len(elements)):
        total += elements[rank].amplitude * (1 + 1e-12)
    places, size, before = min(users, _MOST_PLACES), _size(group) if group else users, 0.0
    for rank in range(len(elements)):
        user = int((before + elements[rank].amplitude / 2) / total * size)
        before += elements[rank].amplitude
        if group:
            rest = group
            for _ in range(user):
                rest &= rest - 1
            user = int((_size((rest & -rest) - 1) + 0.5) / places * users)
        layout_m[rank] = min(max(places_m[user], elements[rank].low_m), elements[rank].high_m)


@inlined
def _served(search: Search) -> Served:
    state, count = search.state, len(search.scene.elements)
    total_w, squares_w2, weighted, shaded_w = 1e-150, 1e-300, 1e-150, 0.0
    for k in range(len(search.scene.users)):
        power_w, edges = state.powers_w[k], search.shadows[k]
        for rank in range(count if len(search.scene.boxes) else 0):
            edge = stretch_at(edges, state.shadow_count[k], state.positions_m[rank])
            shaded_w += power_w * (1.0 - edges[edge].kept) / count
        total_w += power_w
        squares_w2 += power_w * power_w
        weighted += power_w * math.sqrt(search.scene.users[k].offset_m2)
    least_m = 1.0 / search.scene.constants.turns_per_m
    distance_m = max(weighted / total_w, least_m)
    return Served(total_w * total_w / squares_w2, distance_m, 1.0 - shaded_w / total_w)


@inner
def relax(search: Search, memory: Memory, plan: Plan) -> Served:
    """Sets `memory.spares.relaxed_m`.

    A user without power attracts no element, so a climb rarely changes who is served. The first
    guesses therefore try the small groups of users one by one, beside the group of all.
    """
    scene, state, clock, candidates = search.scene, search.state, search.clock, memory.candidates
    layouts_m, values, relaxed_m = candidates.layouts_m, candidates.values, memory.spares.relaxed_m
    state.phase_free, state.clustered, state.level_w = True, False, 0.0
    lay_grid(search, memory.grid, plan.grid_pace)
    pool_grid(search, memory.grid, memory.pool)
    _sort_places(search, memory.places_m)
    count, places = 0, min(len(scene.users), _MOST_PLACES)
    for group in range(1, 2**places if plan.relaxed_climbs > 1 else 0):
        if _size(group) <= min(plan.group_size, len(scene.users) - 1) and not clock.timed_out:
            _guess(search, memory.places_m, group, layouts_m[count])
            set_layout(search, layouts_m[count], memory.scratch)
            values[count] = retune(search)
            count = keep_best(candidates, count + 1, plan.relaxed_climbs - 1)
    _guess(search, memory.places_m, 0, layouts_m[count])
    best, served = -math.inf, Served(1.0, 1.0, 1.0)
    for row in range(count, -1, -1):
        set_layout(search, layouts_m[row], memory.scratch)
        value = retune(search)
        for _ in range(_MAX_SWEEPS):
            before = value
            sweep(search, memory.pool, state.points)
            value = retune(search)
            if value - before < 2e-3 * abs(before):
                break
        if value > best or row == count:
            best, served = value, _served(search)
            copy_layout(scene, state.positions_m, relaxed_m)
        if clock.timed_out:
            break
    state.phase_free = False
    return served
