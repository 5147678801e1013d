"""Elements that can go only so far between two frames."""

import math
from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.solve import solve_layouts
from pinchwave.solvers.limits import TOLERANCE_M, Limits, NoRoomError
from pinchwave.solvers.problem import Outcome, Setup, Users

# A layout within this share of the unlimited one is not worth leaving.
_CLOSE_ENOUGH = 0.03
# While users move, the goal may be stale on arrival: heading for it must cost less than this.
_DETOUR_SHARE = 0.01


def in_slot_order(layouts_m: Floats, slots: Indices | None) -> Floats:
    """A decision's rows, in the order in which the elements pass through them."""
    return layouts_m if slots is None or len(layouts_m) < 2 else layouts_m[slots.argsort()]


def solve_within_reach(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    now_m: Floats,
    last_users_m: Floats | None,
    deadline_s: float,
) -> Outcome:
    """The best layout within `max_move_m` of `now_m`, or a step toward a much better one.

    The best one within reach soon stops at a local peak. So while users stand still, the
    elements head for the unlimited design, even through worse layouts. Raises NoRoomError.
    """
    assert setup.max_move_m is not None

    def solve(limits: Limits, incumbent_m: Floats | None, rough: bool = False) -> Outcome:
        if incumbent_m is not None and not limits.allows(incumbent_m):
            incumbent_m = limits.project(incumbent_m)
        limited = replace(setup, limits=limits, effort="low" if rough else setup.effort)
        outcome = solve_layouts(limited, amplitudes, users, incumbent_m, deadline_s)
        outcomes.append(outcome)
        return outcome

    outcomes: list[Outcome] = []
    reach = setup.limits.around(now_m, setup.max_move_m)
    still = _stand_still(setup, users, last_users_m)
    # Of three searches, one only tells which way to go, and may be rough.
    best = solve(reach, now_m, rough=still)
    if best.timed_out:
        return best
    goal = solve(setup.limits, None, rough=not still)
    if not goal.timed_out and goal.standing(setup, _CLOSE_ENOUGH) > best.standing(setup):
        goal_m = goal.positions_m[0]
        try:
            step = solve(reach.around(goal_m, _next_distance_m(setup, now_m, goal_m)), goal_m)
        except NoRoomError:
            step = best  # The elements were reported off their steps; next frame they are on them.
        if still or step.standing(setup) >= best.standing(setup, _DETOUR_SHARE):
            best = step
    elif still and not goal.timed_out:
        best = solve(reach, best.positions_m[0])
    best.timed_out = any(outcome.timed_out for outcome in outcomes)
    return best


def _next_distance_m(setup: Setup, now_m: Floats, goal_m: Floats) -> float:
    """How far from the goal an element may be after this frame, to arrive in the fewest frames."""
    assert setup.max_move_m is not None
    stride_m, step_m = setup.max_move_m, setup.limits.step_m
    if step_m:
        stride_m = math.floor((stride_m + TOLERANCE_M) / step_m) * step_m
    furthest_m = float(np.abs(goal_m - now_m).max())
    frames = math.ceil(furthest_m / stride_m - 1e-6)
    # At least half a stride, so that a goal that wavers with noisy positions is reached too.
    return max(min((frames - 1) * stride_m, furthest_m - stride_m / 2), furthest_m - stride_m, 0.0)


def _stand_still(setup: Setup, users: Users, last_users_m: Floats | None) -> bool:
    """Whether everyone is where somebody was, but for the noise of the positions."""
    if last_users_m is None or len(last_users_m) != len(users):
        return False
    moves_m = np.linalg.norm(users.positions_m[:, None] - last_users_m, axis=2).min(axis=1)
    return bool((moves_m <= setup.guide.wavelength_m / 4 + 6 * users.error_m).all())
