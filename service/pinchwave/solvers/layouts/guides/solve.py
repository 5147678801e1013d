"""A frame on several guides: its floors, its time limit, and the layout that it starts from."""

import time
from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.guides.per_slot import PerSlot
from pinchwave.solvers.layouts.guides.seatings import slots_of
from pinchwave.solvers.layouts.guides.shared import find_layouts, find_seats
from pinchwave.solvers.problem import NEGLIGIBLE_GAIN, Outcome, Setup, Users
from pinchwave.solvers.scoring.guides.assess import assess_guides, assessing_s

_MOST_RESCUES = 3


def _assess(
    setup: Setup, amplitudes: Floats, users: Users, layout_m: Floats, seats: Indices
) -> Outcome:
    return assess_guides(
        setup, amplitudes, users, layout_m.reshape(1, -1), None, slots_of(seats, len(users))
    )


def seat_users(
    setup: Setup, amplitudes: Floats, users: Users, layout_m: Floats, deadline_s: float
) -> Outcome:
    """The best slots found for a fixed layout (M·N,), with their powers."""
    searching_until_s = deadline_s - assessing_s(setup, users)
    seats, timed_out = find_seats(setup, amplitudes, users, layout_m, searching_until_s)
    outcome = _assess(setup, amplitudes, users, layout_m, seats)
    outcome.timed_out = timed_out
    return outcome


def solve_guides(
    setup: Setup, amplitudes: Floats, users: Users, incumbent_m: Floats | None, deadline_s: float
) -> Outcome:
    """The best layout or layouts found. `incumbent_m` obeys the limits, and stays if as good."""
    shared = setup.mode != "dynamic_per_slot"
    staying = None
    if incumbent_m is not None and shared:
        now_s = time.perf_counter()
        staying = seat_users(
            setup, amplitudes, users, incumbent_m, now_s + (deadline_s - now_s) / 2
        )
    deadline_s -= assessing_s(setup, users)
    best = _solve_for(setup, amplitudes, users, users, incumbent_m, deadline_s)
    if best.unserved:
        best = _with_fewer_floors(setup, amplitudes, users, best, deadline_s)
    if staying is not None:
        timed_out = best.timed_out or staying.timed_out
        if not best.standing(setup, NEGLIGIBLE_GAIN) > staying.standing(setup):
            best = staying
        best.timed_out = timed_out
    return best


def _with_fewer_floors(
    setup: Setup, amplitudes: Floats, users: Users, best: Outcome, deadline_s: float
) -> Outcome:
    """Floors that cannot all be met mislead the search.

    So it is asked for the served users and one more at a time, and in the end for them alone.
    """
    timed_out, asked_for = best.timed_out, set[int]()
    across_m = np.abs(users.positions_m[:, 1, None] - [guide.y_m for guide in setup.guides]).min(
        axis=1
    )
    costs = (
        users.min_snr
        / users.link_factors
        * (across_m**2 + (users.positions_m[:, 2] - setup.guide.height_m) ** 2)
    )
    for rescues_left in range(_MOST_RESCUES, -1, -1):
        timed_out |= time.perf_counter() > deadline_s
        if timed_out or not best.unserved:
            break
        floors = users.min_snr.copy()
        floors[best.unserved] = 0.0
        if rescues_left:
            if not (waiting := set(best.unserved) - asked_for):
                continue
            cheapest = min(sorted(waiting), key=lambda user: costs[user])
            floors[cheapest] = users.min_snr[cheapest]
            asked_for.add(cheapest)
        known_m = best.positions_m[0] if len(best.positions_m) == 1 else None
        other = _solve_for(
            setup, amplitudes, users, replace(users, min_snr=floors), known_m, deadline_s
        )
        timed_out |= other.timed_out
        if other.standing(setup) > best.standing(setup):
            best = other
    best.timed_out = timed_out
    return best


def _solve_for(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    aim: Users,
    known_m: Floats | None,
    deadline_s: float,
) -> Outcome:
    """Searches for `aim`, and assesses for `users`. They differ only in their floors."""
    if setup.mode == "dynamic_per_slot":
        return PerSlot(setup, amplitudes, users, aim, known_m, deadline_s).solve()
    found, _, timed_out = find_layouts(setup, amplitudes, aim, known_m, deadline_s)
    rivals: list[Outcome] = []
    for layout_m, seats in zip(*found, strict=True):
        if rivals and time.perf_counter() > deadline_s:
            timed_out = True
            break
        rivals.append(
            _assess(setup, amplitudes, users, setup.limits.settle(layout_m.ravel()), seats)
        )
    best = max(rivals, key=lambda rival: rival.standing(setup))
    best.timed_out = timed_out
    return best
