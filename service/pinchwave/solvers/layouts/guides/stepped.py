"""Every layout of a problem whose positioners have few steps."""

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.guides import effort, seatings
from pinchwave.solvers.layouts.guides.compiled.records import Stage
from pinchwave.solvers.layouts.guides.search import Candidates, Search, Task
from pinchwave.solvers.limits import Limits

_MOST_LAYOUTS = 10_000
# A call costs as much as scoring this many layouts.
_CALL_LAYOUTS = 150
# The search rounds, so this many of the best are scored exactly.
_FINALISTS = 3


def all_layouts(limits: Limits, most: int) -> Floats | None:
    """(layouts, M, N), or None if there are more than `most`."""
    if not limits.step_m:
        return None
    most = min(most, _MOST_LAYOUTS)
    lows, highs = np.rint(np.array([limits.low_m, limits.high_m]) / limits.step_m).astype(int)
    gap, elements = round(limits.spacing_m / limits.step_m), len(lows) // limits.guide_count
    if (highs - lows).max() >= most:
        return None
    # The ranges leave room for the later elements, so the count never falls as they are added.
    steps, parents = [np.zeros(1, int)], []
    for element, (low, high) in enumerate(zip(lows, highs, strict=True)):
        firsts = np.maximum(steps[-1] + gap if element % elements else 0 * steps[-1], low)
        counts = high + 1 - firsts
        if counts.sum() > most:
            return None
        parents.append(np.arange(len(counts)).repeat(counts))
        steps.append(np.arange(counts.sum()) + (firsts + counts - counts.cumsum())[parents[-1]])
    layouts_m, chosen = np.empty((len(steps[-1]), len(lows))), np.arange(len(steps[-1]))
    for element in reversed(range(len(lows))):
        layouts_m[:, element] = steps[element + 1][chosen] * limits.step_m
        chosen = parents[element][chosen]
    return layouts_m.reshape(-1, limits.guide_count, elements)


def best_of_all(
    task: Task, search: Search, layouts_m: Floats, most: int, best: Candidates
) -> Candidates:
    """Scores every layout: with every seating if that takes at most `most` scorings."""
    setup, users, stage = task.setup, task.users, Stage()
    most_seatings = most // max(len(layouts_m), _CALL_LAYOUTS)
    choices = seatings.all_seatings(len(users), setup.streams, most_seatings)
    if choices is None:
        choices = best.seatings[:1]
        if most_seatings > len(users):
            stage = Stage(partners=effort.partner_count(setup, users, 1, 1 / len(layouts_m)))
    for seats in choices:
        if not search.timed_out:
            every = search.improved(Candidates.seated(layouts_m, seats), stage)
            best = best.then(every.first(_FINALISTS))
    return search.improved(best, Stage()).first(_FINALISTS)
