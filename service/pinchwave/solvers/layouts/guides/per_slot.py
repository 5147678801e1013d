"""A layout for each slot, and who shares one."""

import math
import time

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.guides import seatings
from pinchwave.solvers.layouts.guides.effort import EFFORTS, most_scorings
from pinchwave.solvers.layouts.guides.search import Search, Task
from pinchwave.solvers.layouts.guides.shared import aims_for, find_layouts
from pinchwave.solvers.layouts.guides.stepped import all_layouts
from pinchwave.solvers.problem import Outcome, Setup, Users
from pinchwave.solvers.scoring.guides.assess import assess_guides

_MOST_LEVELS = 4
_MOST_STEPPED_GROUPS = 36


class PerSlot:
    """Searches for the task's users, and assesses for `users`. Only their floors differ."""

    def __init__(self, task: Task, users: Users, known_m: Floats | None) -> None:
        self._task, self._users, self._known_m, self._timed_out = task, users, known_m, False
        self._setup, self._amplitudes = task.setup, task.amplitudes

    def solve(self) -> Outcome:
        whole, aim = Search(self._task, 1), self._task.users
        peaks = whole.peaks[0]
        seats = seatings.dealt(self._setup, aim, peaks)
        layouts_m = []
        for group in seatings.groups_of(seats, len(aim)):
            if time.perf_counter() < self._task.deadline_s:
                layouts_m.append(self._layout(group, 0.0)[0])
            else:
                self._timed_out = True
                aims = np.take(group, aims_for(aim[np.array(group)], peaks[:, group], 1))
                layouts_m.append(whole.rows(aims).ravel())
        best = self._regrouped(self._assess(seats, layouts_m))
        best.timed_out = self._timed_out
        return best

    def _layout(self, group: tuple[int, ...], level_w: float) -> tuple[Floats, float]:
        """A slot's layout, and with a water level, its users' surplus there."""
        setup, users = self._setup, self._task.users[np.array(group)]
        share = len(group) / len(self._users)
        task = self._task._replace(users=users, share=share, level_w=level_w)
        finalists, surplus, timed_out = find_layouts(task, self._known_m)
        self._timed_out |= timed_out
        layouts_m = finalists.layouts_m.reshape(len(finalists.layouts_m), 1, -1)
        if len(layouts_m) == 1 or level_w or timed_out:
            return layouts_m[0, 0], surplus
        rivals = (assess_guides(setup, self._amplitudes, users, m, share=share) for m in layouts_m)
        return max(rivals, key=lambda rival: rival.standing(setup)).positions_m[0], surplus

    def _assess(self, seats: Indices, layouts_m: list[Floats]) -> Outcome:
        count = len(self._users)
        rows_m = self._setup.limits.settle(np.array(layouts_m))
        rows_m = rows_m[seats.argsort(axis=None)[:count] // seats.shape[1]]
        slots = seatings.slots_of(seats, count)
        return assess_guides(self._setup, self._amplitudes, self._users, rows_m, None, slots)

    def _regrouped(self, best: Outcome) -> Outcome:
        """Among few users, gives every possible group a layout, and takes the best seating.

        At a fixed water level, slots do not affect each other. Where every layout is tried, the
        level is updated until it settles, which is Dinkelbach's method.
        """
        setup, count = self._setup, len(self._users)
        affordable = most_scorings(setup, self._users, 1.0) // _MOST_STEPPED_GROUPS
        stepped = all_layouts(setup.limits, affordable) is not None
        most = _MOST_STEPPED_GROUPS if stepped else EFFORTS[setup.effort].most_groups
        choices = seatings.all_seatings(count, setup.streams, 4 * most)
        if choices is None or (len(choices) == 1 and not stepped):
            return best
        groupings = [seatings.groups_of(seats, count) for seats in choices]
        groups = sorted({group for grouping in groupings for group in grouping})
        if len(choices) > 1 and len(groups) > most:
            return best
        for _ in range(_MOST_LEVELS if stepped else 1):
            level_w, found = _level_w(setup, best), {}
            for group in groups:
                if self._timed_out:
                    return best
                found[group] = self._layout(group, level_w)
            chosen = int(np.argmax([sum(found[group][1] for group in each) for each in groupings]))
            other = self._assess(choices[chosen], [found[group][0] for group in groupings[chosen]])
            if not other.standing(setup) > best.standing(setup):
                break
            best = other
        return best


def _level_w(setup: Setup, outcome: Outcome) -> float:
    """P + 1/a, which floors only raise above the water level."""
    powered = outcome.snr > 0
    levels_w = outcome.powers_w[powered] * (1 + 1 / outcome.snr[powered])
    level_w = float(levels_w.min()) if len(levels_w) else setup.power_limit_w
    if setup.objective == "energy_efficiency" and outcome.energy_efficiency > 0:
        level_w = min(level_w, 1 / (math.log(2) * outcome.energy_efficiency))
    return level_w
