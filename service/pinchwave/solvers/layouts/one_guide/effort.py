"""How much work a search gets. The amounts follow from the problem, never from the clock."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pinchwave.solvers.limits import Limits
from pinchwave.solvers.problem import Setup

MOST_EXHAUSTED_LAYOUTS = 20_000
_TUNED_ELEMENTS = 10
_CELLS_PER_ELEMENT = 3
_OWN_CELLS = 12
_LEAST_CENTRES_SHARE, _ROOM_FACTOR = 0.5, 4.0


class Stage(NamedTuple):
    """How many of the best layouts go on, and how each is improved."""

    layouts: int
    sweeps: int
    nudges: int


class Plan(NamedTuple):
    grid_pace: float  # the coarse grid's step, as a share of the distance to the nearest user
    group_size: int  # the most users that a first guess serves
    relaxed_climbs: int
    cells: int
    starts: int
    stages: tuple[Stage, Stage, Stage]
    cluster_centres: int  # places tried for a cluster, under position error or a band
    exhaustive: bool = False
    own_cells: int = 0  # around each element, where rails or the spacing hold the elements apart


_SKIP = Stage(0, 0, 0)
_PLANS = {
    "low": Plan(0.3, 2, 1, 128, 9, (_SKIP, Stage(2, 1, 0), Stage(1, 1, 3)), 12),
    "normal": Plan(0.1, 3, 3, 192, 15, (_SKIP, Stage(4, 1, 0), Stage(1, 3, 4)), 84),
    "high": Plan(0.05, 4, 9, 256, 256, (Stage(48, 1, 0), Stage(12, 3, 2), Stage(2, 3, 6)), 192),
}


@lru_cache(maxsize=256)
def plan_for(setup: Setup) -> Plan:
    """A move costs more with more elements, while one start differs less from another.

    So large arrays get fewer starts, which keeps the time in proportion to their size.
    """
    plan, elements = _PLANS[setup.effort], len(setup.limits.low_m)
    share = min(_TUNED_ELEMENTS / elements, 1.0)
    first, second, third = (s._replace(layouts=math.ceil(s.layouts * share)) for s in plan.stages)
    limits = setup.limits
    held = not limits.share_one_range or limits.spacing_m > setup.guide.wavelength_m
    # Elements that can hardly move have few places to cluster at.
    room = float((limits.high_m - limits.low_m).max()) / setup.guide.length_m
    centres = plan.cluster_centres * share * min(_LEAST_CENTRES_SHARE + _ROOM_FACTOR * room, 1.0)
    return plan._replace(
        relaxed_climbs=max(1, round(plan.relaxed_climbs * share**0.5)),
        cells=max(plan.cells, _CELLS_PER_ELEMENT * elements),
        starts=math.ceil(plan.starts * share),
        stages=(first, second, third),
        cluster_centres=math.ceil(centres),
        exhaustive=has_few_layouts(limits),
        own_cells=max(_CELLS_PER_ELEMENT, round(_OWN_CELLS * share)) if held else 0,
    )


def has_few_layouts(limits: Limits) -> bool:
    """Counts the layouts on one guide's steps, by the position of each element in turn."""
    if not limits.step_m:
        return False
    lows, highs = (
        np.rint(end_m / limits.step_m).astype(int) for end_m in (limits.low_m, limits.high_m)
    )
    if (highs - lows).max() >= MOST_EXHAUSTED_LAYOUTS:
        return False
    gap = round(limits.spacing_m / limits.step_m)
    ways = np.ones(highs[0] - lows[0] + 1, int)
    for before, low, high in zip(lows, lows[1:], highs[1:], strict=False):
        ways = ways.cumsum()[np.minimum(np.arange(low, high + 1) - gap - before, len(ways) - 1)]
        if ways.sum() > MOST_EXHAUSTED_LAYOUTS:
            return False
    return True
