"""A frame's layouts and powers within the setup's limits, in any mode and on any guides."""

import time

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.guides.solve import seat_users, solve_guides
from pinchwave.solvers.layouts.one_guide.effort import plan_for
from pinchwave.solvers.layouts.one_guide.solve import solve_on_one_guide
from pinchwave.solvers.problem import Outcome, Setup, Users
from pinchwave.solvers.scoring import inputs
from pinchwave.solvers.scoring.assess import assess

_NO_LAYOUT = np.empty((1, 0))


def solve_layouts(
    setup: Setup, amplitudes: Floats, users: Users, now_m: Floats | None, deadline_s: float
) -> Outcome:
    """For at least one user. `now_m` obeys the limits, and stays if it is about as good.

    In `static` mode it is the layout. The deadline is on `perf_counter`.
    """
    if setup.mode == "static":
        assert now_m is not None
        if len(setup.guides) > 1:
            return seat_users(setup, amplitudes, users, now_m, deadline_s)
        return assess(setup, amplitudes, users, now_m[None])
    if len(setup.guides) > 1:
        return solve_guides(setup, amplitudes, users, now_m, deadline_s)
    per_slot = setup.mode == "dynamic_per_slot"
    figures = inputs.empty_figures(1, len(users) if per_slot else 1, len(users), len(amplitudes))
    solve_on_one_guide(
        inputs.drops_of(setup, amplitudes, users),
        plan_for(setup),
        per_slot,
        _NO_LAYOUT if now_m is None else inputs.packed(now_m)[None],
        deadline_s - time.perf_counter(),
        figures,
    )
    return inputs.outcome_of(figures)
