"""A frame's layouts when moving costs energy: a move must repay itself while it stays useful."""

import math
import time
from dataclasses import replace

import numpy as np

from pinchwave.physics import efficiency
from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.guides.solve import seat_users
from pinchwave.solvers.layouts.solve import solve_layouts
from pinchwave.solvers.limits import Limits
from pinchwave.solvers.motion.account import Account, nats, radio_w
from pinchwave.solvers.motion.forecast import forecast
from pinchwave.solvers.motion.relocation import choose_destination
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.motion.steering import steer
from pinchwave.solvers.motion.tracks import Tracks
from pinchwave.solvers.motion.travel import in_slot_order, solve_within_reach
from pinchwave.solvers.problem import Outcome, Setup, Users
from pinchwave.solvers.scoring.assess import assess

_RELOCATION_PERIOD_S = 0.5
_STRIDE_SHARE, _ARRIVED_WAVELENGTHS = 0.9, 2.0
# The search that ignores the price seldom gains more than this in a frame, for a move of
# about this share of the guide's length.
_FREE_GAIN_NATS, _FREE_MOVE_SHARE = 0.3, 0.01
# If moving at full speed costs no more than this, the price is no reason to hold back.
_NEGLIGIBLE_NATS = 0.06
_FLOOR_RADII_WAVELENGTHS = 1.0, 10.0, 100.0


class PricedFrame:
    """One frame with at least one user, whose elements are at `now_m`."""

    def __init__(
        self,
        setup: Setup,
        amplitudes: Floats,
        users: Users,
        now_m: Floats,
        situation: Situation,
        deadline_s: float,
    ) -> None:
        assert setup.frame_period_s is not None
        self._amplitudes, self._users, self._now_m = amplitudes, users, now_m
        self._situation, self._deadline_s = situation, deadline_s
        self._setup, self._period_s, self._reach = setup, setup.frame_period_s, setup.limits
        if setup.max_move_m is not None:
            self._reach = setup.limits.around(now_m, setup.max_move_m)
        self._staying_m = self._reach.nearest(now_m)
        self._timed_out = False
        account = situation.account
        if account is None:
            # Nothing is known of the run, so what staying put would give stands in for it.
            staying = self._assess(self._staying_m[None])
            account = Account(nats=nats(staying), radio_w=radio_w(setup, staying))
        self._account = account.widened(setup, users)
        self._setup = replace(setup, water_level_w=account.level_w)
        self._price_per_m = setup.move_energy_j_per_m / account.level_w

    def decide(self, ahead: Users, tracks: Tracks) -> tuple[Outcome, Account, Floats | None]:
        """The outcome without the motors, the account, and where the elements still head for.

        `ahead` are the users as their `tracks` have them.
        """
        setup = self._setup
        if setup.max_move_m is not None and self._costs_less(_NEGLIGIBLE_NATS, setup.max_move_m):
            moment = self._now_m, self._situation, self._deadline_s
            best, destination_m = solve_within_reach(setup, self._amplitudes, self._users, *moment)
        else:
            best, destination_m = self._plan(ahead, tracks)
            if best.unserved:
                best, destination_m = self._meet_floors(best, destination_m)
            elif destination_m is None and self._moves_are_cheap():
                best = max(best, self._search(self._reach), key=self._standing)
        best.timed_out |= self._timed_out
        return best, self._account.after(setup, best, self._travel_m(best)), destination_m

    def _plan(self, ahead: Users, tracks: Tracks) -> tuple[Outcome, Floats | None]:
        """A stride toward a better place if there is one, and steering from there."""
        setup, amplitudes, age_s = self._setup, self._amplitudes, self._account.age_s
        future, number = (
            forecast(setup, ahead, tracks, self._account),
            round(age_s / self._period_s),
        )
        start_m, goal_m = self._staying_m, self._situation.destination_m
        if number % math.ceil(_RELOCATION_PERIOD_S / self._period_s) == 0 and self._has_time():
            goal_m = choose_destination(setup, amplitudes, ahead, future, start_m, goal_m, age_s)
        if goal_m is not None:
            start_m = self._stride_m(goal_m)
        layouts_m = steer(
            setup, amplitudes, ahead, future, start_m, self._reach, number, self._has_time
        )
        if goal_m is not None:
            # Those that have arrived stay wherever steering takes them.
            arrived = np.abs(goal_m - start_m) <= _ARRIVED_WAVELENGTHS * setup.guide.wavelength_m
            goal_m = None if arrived.all() else np.where(arrived, layouts_m[-1], goal_m)
        return self._assess(layouts_m), goal_m

    def _meet_floors(
        self, planned: Outcome, destination_m: Floats | None
    ) -> tuple[Outcome, Floats | None]:
        """Floors come first at any price, and are met as near by as they can be."""
        setup, outcomes = self._setup, [planned, self._search(self._reach)]
        fewest = min(len(outcome.unserved) for outcome in outcomes)
        if fewest < len(planned.unserved):
            destination_m = None
            for radius in _FLOOR_RADII_WAVELENGTHS:
                radius_m = max(radius * setup.guide.wavelength_m, 2 * self._reach.step_m)
                outcomes.append(self._search(self._reach.around(self._staying_m, radius_m)))
                if len(outcomes[-1].unserved) <= fewest:
                    break
        if fewest and setup.max_move_m is not None:
            goal = self._search(setup.limits)
            if len(goal.unserved) < fewest:
                destination_m = goal.positions_m[0]
        return max(outcomes, key=self._standing), destination_m

    def _has_time(self) -> bool:
        self._timed_out |= time.perf_counter() > self._deadline_s
        return not self._timed_out

    def _stride_m(self, destination_m: Floats) -> Floats:
        """This frame's part of the way. The rest of `max_move_m` is left for steering."""
        stride_m = max(_STRIDE_SHARE * (self._setup.max_move_m or math.inf), self._reach.step_m)
        way_m = np.clip(destination_m - self._staying_m, -stride_m, stride_m)
        return self._reach.nearest(self._staying_m + way_m)

    def _moves_are_cheap(self) -> bool:
        """Whether a layout found without regard to the price could repay it within one frame."""
        setup = self._setup
        move_m = min(_FREE_MOVE_SHARE * setup.guide.length_m, setup.max_move_m or math.inf)
        return self._costs_less(_FREE_GAIN_NATS, move_m)

    def _costs_less(self, nats_per_stream: float, each_element_m: float) -> bool:
        cost = self._price_per_m * each_element_m * len(self._now_m)
        return cost < nats_per_stream * self._setup.streams * self._period_s

    def _search(self, limits: Limits) -> Outcome:
        setup = replace(self._setup, limits=limits)
        outcome = solve_layouts(setup, self._amplitudes, self._users, None, self._deadline_s)
        self._timed_out |= outcome.timed_out
        return outcome

    def _assess(self, layouts_m: Floats) -> Outcome:
        """`layouts_m` has one row, or one for each slot."""
        setup, users = self._setup, self._users
        if setup.mode == "dynamic_per_slot":
            slots = np.arange(len(users)) // setup.streams
            layouts_m = layouts_m[slots % len(layouts_m)]
        elif setup.streams > 1:
            return seat_users(setup, self._amplitudes, users, layouts_m[0], self._deadline_s)
        return assess(setup, self._amplitudes, users, layouts_m)

    def _travel_m(self, outcome: Outcome) -> float:
        visited_m = in_slot_order(outcome.positions_m, outcome.slots)
        return float(efficiency.travel_m(self._now_m, visited_m))

    def _standing(self, outcome: Outcome) -> tuple[int, float]:
        """Floors met, then this frame's nat·s less what its joules are worth."""
        surplus = nats(outcome) - radio_w(self._setup, outcome) / self._account.level_w
        cost = self._price_per_m * self._travel_m(outcome)
        return -len(outcome.unserved), surplus * self._period_s - cost
