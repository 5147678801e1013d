"""How much work a search gets. The amounts follow from the problem, never from the clock."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Heat:
    """One stage of the race: how many layouts go on, and how each is improved."""

    layouts: int
    rounds: int
    nudges: int


@dataclass(frozen=True)
class Plan:
    sketch_pace: float  # the survey grid's step, as a share of the distance to the nearest user
    sketch_piles: int
    sketch_descents: int
    cells: int
    starts: int
    race: tuple[Heat, ...]
    anchors: int  # places tried for a cluster under position error


_PLANS = {
    "low": Plan(0.3, 1, 1, 96, 3, (Heat(1, 1, 2),), 8),
    "normal": Plan(0.1, 3, 3, 192, 20, (Heat(4, 1, 0), Heat(1, 3, 4)), 72),
    "high": Plan(0.05, 4, 9, 256, 256, (Heat(48, 1, 0), Heat(12, 3, 2), Heat(2, 3, 6)), 192),
}
_TUNED_ELEMENTS = 10
_CELLS_PER_ELEMENT = 3


def plan_for(effort: str, elements: int) -> Plan:
    """A move costs more with more elements, while one start differs less from another.

    So large arrays get fewer starts, which keeps the time in proportion to their size.
    """
    plan = _PLANS[effort]
    if elements <= _TUNED_ELEMENTS:
        return plan
    share = _TUNED_ELEMENTS / elements
    race = tuple(Heat(math.ceil(h.layouts * share), h.rounds, h.nudges) for h in plan.race)
    return Plan(
        plan.sketch_pace,
        plan.sketch_piles,
        max(1, round(plan.sketch_descents * share**0.5)),
        max(plan.cells, _CELLS_PER_ELEMENT * elements),
        math.ceil(plan.starts * share),
        race,
        math.ceil(plan.anchors * share),
    )
