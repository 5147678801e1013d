"""A shared layout that serves as many rate floors as the search can find room for."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.placing import copy_layout
from pinchwave.solvers.layouts.one_guide.search.memory import Memory, Search
from pinchwave.solvers.layouts.one_guide.shared import search_shared
from pinchwave.solvers.scoring.figures import Scorer, beats, score
from pinchwave.solvers.scoring.samples import COARSE

_MAX_RESCUES = 3


@inlined
def _note_missed(search: Search, scorer: Scorer) -> None:
    for k in range(len(search.scene.users)):
        search.state.missed[k] = search.scene.users[k].min_snr > 0.0 and scorer.floors_w[k] == 0.0


@inlined
def _cheapest_waiting(search: Search, layout_m: Floats) -> int:
    """The unserved user whose floor would cost least if the elements came as near as they can."""
    cheapest, least = -1, math.inf
    for k in range(len(search.scene.users)):
        if search.state.missed[k] and not search.state.asked[k]:
            user, ahead_m = search.scene.users[k], math.inf
            for rank in range(len(layout_m)):
                ahead_m = min(ahead_m, abs(user.along_m - layout_m[rank]))
            cost = user.min_snr / user.link_factor * (ahead_m**2 / 4 + user.offset_m2)
            if cost < least:
                cheapest, least = k, cost
    return cheapest


@inner
def search_with_floors(
    search: Search, memory: Memory, scorer: Scorer, plan: Plan, layout_m: Floats
) -> None:
    """Floors that cannot all be met mislead the search.

    It then asks for one more user at a time, and in the end for the best objective with the
    floors of the served users alone.
    """
    scene, state, rival_m, floored = search.scene, search.state, memory.spares.rival_m, False
    for k in range(len(scene.users)):
        state.min_snr[k], state.asked[k] = scene.users[k].min_snr, False
        floored |= state.min_snr[k] > 0.0
    search_shared(search, memory, scorer, plan, layout_m)
    if not floored or search.clock.timed_out:
        return
    best = score(scene, layout_m, scorer, COARSE)
    _note_missed(search, scorer)
    for rescues_left in range(_MAX_RESCUES, -1, -1):
        if search.clock.timed_out or not best.unserved:
            break
        for k in range(len(scene.users)):
            state.min_snr[k] = 0.0 if state.missed[k] else scene.users[k].min_snr
        if rescues_left:
            user = _cheapest_waiting(search, layout_m)
            if user < 0:
                continue
            state.min_snr[user], state.asked[user] = scene.users[user].min_snr, True
        search_shared(search, memory, scorer, plan, rival_m)
        standing = score(scene, rival_m, scorer, COARSE)
        if beats(standing, best, 0.0):
            best = standing
            _note_missed(search, scorer)
            copy_layout(scene, rival_m, layout_m)
