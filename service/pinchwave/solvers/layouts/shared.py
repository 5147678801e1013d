"""One layout for all of a frame's users, whose positions are taken as exact."""

import math

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.effort import plan_for
from pinchwave.solvers.layouts.workspace import Field, Sketch, Workspace
from pinchwave.solvers.problem import NEGLIGIBLE_GAIN, Found, Setup, Users

# A layout that is worth less than this share of the new one was made for other users.
_WARM_SHARE = 0.8
# The next four were tuned on random drops over several carriers, lengths and user counts.
_CELL_WAVELENGTHS_FOR_ONE_USER = 0.7
_MOST_CELL_WAVELENGTHS = 5.6
# These two are shares of the users' distance from the guide.
_SEARCHED_FOR_EACH_USER = 0.7
_START_JITTER = 0.08


def search_shared(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    incumbent_m: Floats | None,
    deadline_s: float,
    negligible_gain: float = NEGLIGIBLE_GAIN,
) -> Found:
    """Sketches, starts many layouts near the sketch, and races them.

    `incumbent_m`, which obeys the limits, stays unless leaving it is worth something.
    """
    plan = plan_for(setup.effort, len(amplitudes))
    workspace = Workspace(setup, amplitudes, users, plan.cells, deadline_s)
    incumbent = None if incumbent_m is None else workspace.enter(incumbent_m)
    sketch = workspace.sketch(plan)
    length_m = _searched_length_m(setup, sketch, plan.cells)
    workspace.choose_cells(sketch.positions_m, plan.cells, length_m)
    jitter_m = _START_JITTER * sketch.distance_m + setup.guide.wavelength_m
    field = workspace.start_near(sketch.positions_m, plan.starts, jitter_m)
    for heat in plan.race:
        field = workspace.climb(field.leaders(heat.layouts), heat.rounds, heat.nudges)
    best = field.leaders(1) if len(field.values) > 1 else field
    if incumbent is not None:
        best = _least_travel(workspace, incumbent, best, plan.race[-1].nudges, negligible_gain)
    if best.values[0] == -math.inf:
        return Found(setup.limits.project(sketch.positions_m[np.newaxis]), True)
    return Found(setup.limits.settle(best.layouts_m), workspace.timed_out)


def _searched_length_m(setup: Setup, sketch: Sketch, cells: int) -> float:
    """The more users share the layout, the rarer the points that suit them all.

    A cell yields one candidate, so it is about as long as the way between two such points.
    """
    elements = len(sketch.positions_m)
    wavelengths = _CELL_WAVELENGTHS_FOR_ONE_USER * sketch.sharing_users**1.5
    wavelengths = min(wavelengths, _MOST_CELL_WAVELENGTHS) * math.sqrt(min(1.0, 10 / elements))
    stride_m = max(wavelengths * setup.guide.wavelength_m, setup.limits.step_m * wavelengths)
    length_m = min(
        cells * stride_m, _SEARCHED_FOR_EACH_USER * sketch.distance_m * sketch.sharing_users
    )
    least_m = 2 * elements * max(setup.limits.spacing_m, setup.guide.wavelength_m)
    return max(length_m, least_m)


def _least_travel(
    workspace: Workspace, incumbent: Field, best: Field, nudges: int, negligible_gain: float
) -> Field:
    """The incumbent, else its neighbour, unless the best layout is noticeably better."""
    enough = best.values[0] - negligible_gain * abs(best.values[0])
    if _WARM_SHARE * enough <= incumbent.values[0] < enough:
        workspace.climb(incumbent, 0, nudges)
    return incumbent if incumbent.values[0] >= enough else best
