"""A frame's shared layout, under position error and rate floors."""

from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import squared_offsets_m2
from pinchwave.solvers.layouts.clustered import search_clusters
from pinchwave.solvers.layouts.shared import search_shared
from pinchwave.solvers.problem import NEGLIGIBLE_GAIN, Outcome, Setup, Users
from pinchwave.solvers.scoring.assess import assess
from pinchwave.solvers.scoring.samples import Cloud, sample_count

_CHOOSING_SAMPLES = 128
_MAX_RESCUES = 3


def solve_shared(
    setup: Setup, amplitudes: Floats, users: Users, incumbent_m: Floats | None, deadline_s: float
) -> Outcome:
    """The best layout found. `incumbent_m` obeys the limits, and stays if it is as good."""
    best = _solve_for(setup, amplitudes, users, users, incumbent_m, deadline_s)
    if not best.unserved:
        return best

    # Floors that cannot all be met mislead the search. Ask for one more user at a time, and in
    # the end for the best objective with the floors of the served users alone.
    timed_out, asked_for = best.timed_out, set[int]()
    for rescues_left in range(_MAX_RESCUES, -1, -1):
        if timed_out or not best.unserved:
            break
        floors = users.min_snr.copy()
        floors[best.unserved] = 0.0
        if rescues_left:
            if not (waiting := [user for user in best.unserved if user not in asked_for]):
                continue
            nearest = _nearest_to_served(setup, users, waiting, best.positions_m[0])
            floors[nearest] = users.min_snr[nearest]
            asked_for.add(nearest)
        aim = replace(users, min_snr=floors)
        other = _solve_for(setup, amplitudes, users, aim, best.positions_m[0], deadline_s)
        timed_out |= other.timed_out
        if other.standing(setup) > best.standing(setup):
            best = other
    # Under position error, the first search has made this comparison.
    if incumbent_m is not None and not users.uncertain:
        best = _unless_negligible(setup, best, assess(setup, amplitudes, users, incumbent_m[None]))
    best.timed_out = timed_out
    return best


def _nearest_to_served(setup: Setup, users: Users, waiting: list[int], layout_m: Floats) -> int:
    """The unserved user whose floor would cost least if the elements came as near as they can."""
    users_m = users.positions_m[waiting]
    ahead_m = np.abs(users_m[:, :1] - layout_m).min(axis=1)
    squares_m2 = ahead_m**2 / 4 + squared_offsets_m2(setup.guide, users_m)
    costs = (users.min_snr / users.link_factors)[waiting] * squares_m2
    return waiting[int(costs.argmin())]


def _unless_negligible(setup: Setup, new: Outcome, old: Outcome) -> Outcome:
    return new if new.standing(setup, NEGLIGIBLE_GAIN) > old.standing(setup) else old


def _solve_for(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    aim: Users,
    incumbent_m: Floats | None,
    deadline_s: float,
) -> Outcome:
    """Searches for `aim`, and assesses for `users`. They differ only in their floors."""
    if not users.uncertain:
        sharp = search_shared(setup, amplitudes, aim, incumbent_m, deadline_s)
        outcome = assess(setup, amplitudes, users, sharp.layouts_m)
        outcome.timed_out = sharp.timed_out
        return outcome

    rows_m, timed_out = search_clusters(setup, amplitudes, aim, deadline_s)
    if timed_out and len(rows_m):
        rows_m = rows_m[:1]
    else:
        # The layout that ignores the error competes too, so knowing of it never costs anything.
        sharp_m, timed_out = search_shared(setup, amplitudes, aim, None, deadline_s)
        rows_m = np.concatenate([sharp_m, rows_m])
    if len(rows_m) > 1:
        samples = sample_count(len(users), len(amplitudes), _CHOOSING_SAMPLES)
        cloud = Cloud(setup, amplitudes, users, samples)
        rivals = (assess(setup, amplitudes, users, row_m[None], cloud=cloud) for row_m in rows_m)
        rows_m = max(rivals, key=lambda rival: rival.standing(setup)).positions_m
    outcome = assess(setup, amplitudes, users, rows_m)
    if incumbent_m is not None:
        staying = assess(setup, amplitudes, users, incumbent_m[None])
        outcome = _unless_negligible(setup, outcome, staying)
    outcome.timed_out = timed_out
    return outcome
