"""One frame's decision, given what came before it."""

from dataclasses import replace

import numpy as np

from pinchwave.physics import efficiency
from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.solve import solve_layouts
from pinchwave.solvers.motion.prediction import predicted, track
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.motion.travel import solve_within_reach
from pinchwave.solvers.problem import Design, Outcome, Setup, Users
from pinchwave.solvers.scoring.assess import assess


def decide_in_time(
    setup: Setup, design: Design, users: Users, situation: Situation, deadline_s: float
) -> tuple[Outcome, Situation]:
    """The outcome, and the situation that it leaves. The setup is the calibrated one."""
    if not setup.lead_s:
        return _decide(setup, design, users, situation, deadline_s)
    present, remembered = track(setup, users, situation)
    users = predicted(setup, users, present)
    outcome, left = _decide(setup, design, users, situation, deadline_s)
    outcome.predicted_users_m = users.positions_m
    return outcome, replace(left, tracks=remembered)


def _decide(
    setup: Setup, design: Design, users: Users, situation: Situation, deadline_s: float
) -> tuple[Outcome, Situation]:
    amplitudes, known_m = design.amplitudes, situation.known_layout_m
    now_m = design.positions_m if known_m is None else known_m
    if setup.mode == "static" and len(users):
        return solve_layouts(setup, amplitudes, users, now_m, deadline_s), Situation()
    if not len(users):
        outcome = assess(setup, amplitudes, users, _resting(setup, now_m))
    elif setup.mode == "dynamic_per_slot":
        staying_m = situation.reported_m
        if staying_m is not None and not setup.limits.allows(staying_m):
            staying_m = None
        outcome = solve_layouts(setup, amplitudes, users, staying_m, deadline_s)
    elif setup.max_move_m is not None:
        last_users_m = situation.last_users_m
        outcome = solve_within_reach(setup, amplitudes, users, now_m, last_users_m, deadline_s)
    else:
        if situation.reported_m is not None:
            known_m = setup.limits.nearest(situation.reported_m)
        outcome = solve_layouts(setup, amplitudes, users, known_m, deadline_s)
    return outcome, moved(setup, outcome, users, now_m)


def moved(setup: Setup, outcome: Outcome, users: Users, now_m: Floats) -> Situation:
    """Sets the outcome's travel, and returns the situation that it leaves."""
    if setup.mode == "static":
        return Situation()
    visited_m = _in_slot_order(outcome.positions_m, outcome.slots)
    outcome.travel_m = float(efficiency.travel_m(now_m, visited_m))
    last_users_m = None if setup.max_move_m is None else users.positions_m
    last_m = visited_m[-1] if len(visited_m) else now_m
    return Situation(last_layout_m=last_m, last_users_m=last_users_m)


def assess_move(
    setup: Setup,
    design: Design,
    users: Users,
    layouts_m: Floats,
    powers_w: Floats | None,
    slots: Indices | None,
) -> Outcome:
    """What given layouts achieve, with the motors' energy for going there from the design's."""
    if setup.lead_s:
        users = predicted(setup, users, track(setup, users, Situation())[0])
    travel_m = 0.0
    if setup.mode != "static":
        travel_m = float(efficiency.travel_m(design.positions_m, _in_slot_order(layouts_m, slots)))
    if setup.move_energy_j_per_m and setup.frame_period_s:
        motors_w = setup.move_energy_j_per_m * travel_m / setup.frame_period_s
        setup = replace(setup, circuit_power_w=setup.circuit_power_w + motors_w)
    outcome = assess(setup, design.amplitudes, users, layouts_m, powers_w, slots)
    outcome.travel_m = travel_m
    outcome.predicted_users_m = users.positions_m if setup.lead_s else None
    return outcome


def _in_slot_order(layouts_m: Floats, slots: Indices | None) -> Floats:
    return layouts_m if slots is None or len(layouts_m) < 2 else layouts_m[slots.argsort()]


def _resting(setup: Setup, now_m: Floats) -> Floats:
    """With no users, the elements stay put, and there are no slots to have layouts."""
    if setup.mode == "dynamic_per_slot":
        return np.empty((0, len(now_m)))
    if setup.max_move_m is None or setup.limits.allows(now_m):
        return setup.limits.nearest(now_m)[None]
    return setup.limits.around(now_m, setup.max_move_m).project(now_m[None])
