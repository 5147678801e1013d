"""One frame's decision, in any mode and by either algorithm."""

import time

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.dynamic import solve_shared
from pinchwave.solvers.layouts.per_slot import solve_per_slot
from pinchwave.solvers.motion.travel import solve_within_reach
from pinchwave.solvers.problem import Design, Outcome, Setup, Situation, Users
from pinchwave.solvers.reference.layout import tune_layout
from pinchwave.solvers.scoring.assess import assess

# The rest of the time limit is for assessing what was found.
_SEARCH_SHARE = 0.9


def decide(setup: Setup, design: Design, users: Users, situation: Situation) -> Outcome:
    """Raises NoRoomError if no allowed layout is within `max_move_m` of the elements."""
    deadline_s = time.perf_counter() + _SEARCH_SHARE * setup.time_limit_s
    amplitudes, known_m = design.amplitudes, situation.known_layout_m
    initial_m = design.positions_m if situation.reported_m is None else situation.reported_m
    if setup.mode == "static":
        return assess(setup, amplitudes, users, initial_m[None])
    now_m = design.positions_m if known_m is None else known_m
    if not len(users):
        return assess(setup, amplitudes, users, _resting(setup, now_m))
    if setup.algorithm == "reference":
        # As published, every frame starts afresh from the initial layout.
        return _as_published(setup, amplitudes, users, _allowed(setup, initial_m), deadline_s)
    if setup.mode == "dynamic_per_slot":
        return solve_per_slot(setup, amplitudes, users, situation.reported_m, deadline_s)
    if setup.max_move_m is not None:
        last_users_m = situation.last_users_m
        return solve_within_reach(setup, amplitudes, users, now_m, last_users_m, deadline_s)
    if situation.reported_m is not None:
        known_m = _allowed(setup, situation.reported_m)
    return solve_shared(setup, amplitudes, users, known_m, deadline_s)


def _allowed(setup: Setup, layout_m: Floats) -> Floats:
    limits = setup.limits
    return limits.settle(layout_m) if limits.allows(layout_m) else limits.project(layout_m)


def _resting(setup: Setup, now_m: Floats) -> Floats:
    """With no users, the elements stay put, and there are no slots to have layouts."""
    if setup.mode == "dynamic_per_slot":
        return np.empty((0, len(now_m)))
    if setup.max_move_m is None or setup.limits.allows(now_m):
        return _allowed(setup, now_m)[None]
    return setup.limits.around(now_m, setup.max_move_m).project(now_m[None])


def _as_published(
    setup: Setup, amplitudes: Floats, users: Users, initial_m: Floats, deadline_s: float
) -> Outcome:
    slots = [users]
    if setup.mode == "dynamic_per_slot":
        slots = [users[user : user + 1] for user in range(len(users))]
    found = [tune_layout(setup, amplitudes, slot, initial_m, deadline_s) for slot in slots]
    outcome = assess(setup, amplitudes, users, np.array([layout_m for layout_m, _ in found]))
    outcome.timed_out = any(timed_out for _, timed_out in found)
    return outcome
