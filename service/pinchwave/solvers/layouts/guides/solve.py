"""A frame on several guides: its floors, its time limit, and the layout that it starts from."""

import time
from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.guides.per_slot import PerSlot
from pinchwave.solvers.layouts.guides.search import Task
from pinchwave.solvers.layouts.guides.seatings import slots_of
from pinchwave.solvers.layouts.guides.shared import find_layouts, find_seats
from pinchwave.solvers.problem import NEGLIGIBLE_GAIN, Outcome, Setup, Users
from pinchwave.solvers.scoring.guides.assess import assess_guides, assessing_s

_MOST_RESCUES = 3


def _assess(task: Task, users: Users, layout_m: Floats, seats: Indices) -> Outcome:
    slots = slots_of(seats, len(users))
    return assess_guides(task.setup, task.amplitudes, users, layout_m.reshape(1, -1), None, slots)


def seat_users(
    setup: Setup, amplitudes: Floats, users: Users, layout_m: Floats, deadline_s: float
) -> Outcome:
    """The best slots found for a fixed layout (M·N,), with their powers."""
    task = Task(setup, amplitudes, users, deadline_s - assessing_s(setup, users))
    seats, timed_out = find_seats(task, layout_m)
    outcome = _assess(task, users, layout_m, seats)
    outcome.timed_out = timed_out
    return outcome


def solve_guides(
    setup: Setup, amplitudes: Floats, users: Users, now_m: Floats | None, deadline_s: float
) -> Outcome:
    """The best layout or layouts found. `now_m` obeys the limits, and stays if about as good."""
    per_slot, staying = setup.mode == "dynamic_per_slot", None
    if now_m is not None and not per_slot:
        halfway_s = (time.perf_counter() + deadline_s) / 2
        staying = seat_users(setup, amplitudes, users, now_m, halfway_s)
    task = Task(setup, amplitudes, users, deadline_s - assessing_s(setup, users))
    best = _solve(task, users, now_m)
    if best.unserved:
        best = _with_fewer_floors(task, best)
    if now_m is not None and per_slot and time.perf_counter() < task.deadline_s:
        assert best.slots is not None
        layouts_m = np.where(best.slots[:, None] == 0, now_m, best.positions_m)
        staying = assess_guides(setup, amplitudes, users, layouts_m, None, best.slots)
    if staying is not None:
        timed_out = best.timed_out or staying.timed_out
        # Per slot, only the first slot's layout stays, and it makes that share of the objective.
        handicap = NEGLIGIBLE_GAIN / (setup.slot_count(len(users)) if per_slot else 1)
        if not best.standing(setup, handicap) > staying.standing(setup):
            best = staying
        best.timed_out = timed_out
    return best


def _floor_costs(setup: Setup, users: Users) -> Floats:
    """In proportion to the power that each floor takes from the nearest point of any guide."""
    across_m = users.positions_m[:, 1, None] - [guide.y_m for guide in setup.guides]
    below_m = users.positions_m[:, 2] - setup.guide.height_m
    costs: Floats = users.min_snr / users.link_factors * ((across_m**2).min(axis=1) + below_m**2)
    return costs


def _with_fewer_floors(task: Task, best: Outcome) -> Outcome:
    """Floors that cannot all be met mislead the search.

    So it is asked for the served users and one more at a time, from new starts, and in the end
    for the served users alone.
    """
    users, timed_out = task.users, best.timed_out
    costs, asked = _floor_costs(task.setup, users), np.zeros(len(users), int)
    for attempt in (*range(1, _MOST_RESCUES + 1), 0):
        timed_out |= time.perf_counter() > task.deadline_s
        if timed_out or not best.unserved:
            break
        floors = users.min_snr.copy()
        floors[best.unserved] = 0.0
        if attempt:
            user = min(best.unserved, key=lambda user: (asked[user], costs[user]))
            floors[user] = users.min_snr[user]
            asked[user] += 1
        known_m = best.positions_m[0] if len(best.positions_m) == 1 else None
        aim = task._replace(users=replace(users, min_snr=floors), attempt=attempt)
        other = _solve(aim, users, known_m)
        timed_out |= other.timed_out
        if other.standing(task.setup) > best.standing(task.setup):
            best = other
    best.timed_out = timed_out
    return best


def _solve(task: Task, users: Users, known_m: Floats | None) -> Outcome:
    """Searches for the task's users, and assesses for `users`. Only their floors differ."""
    setup = task.setup
    if setup.mode == "dynamic_per_slot":
        return PerSlot(task, users, known_m).solve()
    finalists, _, timed_out = find_layouts(task, known_m)
    rivals: list[Outcome] = []
    for layout_m, seats in zip(*finalists, strict=True):
        if rivals and time.perf_counter() > task.deadline_s:
            timed_out = True
            break
        rivals.append(_assess(task, users, setup.limits.settle(layout_m.ravel()), seats))
    best = max(rivals, key=lambda rival: rival.standing(setup))
    best.timed_out = timed_out
    return best
