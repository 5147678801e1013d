"""One layout for all of a frame's users, whose positions are taken as exact."""

import math

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.fast.effort import plan_for
from pinchwave.solvers.fast.workspace import Field, Sketch, Workspace
from pinchwave.solvers.problem import NEGLIGIBLE_GAIN, Found, Setup, Users

# A layout that is worth less than this share of the new one was made for other users.
_WARM_SHARE = 0.8
T = dict(s0=0.7, sp=1.5, smax=5.6, np=0.5, cover=0.7, jit=0.08)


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
    sketch = workspace.sketch(plan.sketch_pace, plan.sketch_descents)
    length_m = _searched_length_m(setup, sketch, plan.cells)
    workspace.choose_cells(sketch.positions_m, plan.cells, length_m)
    field = workspace.start_near(
        sketch.positions_m, plan.starts, T["jit"] * sketch.distance_m + setup.guide.wavelength_m
    )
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
    wavelengths = (
        min(T["s0"] * sketch.sharing_users ** T["sp"], T["smax"])
        * min(1.0, 10 / elements) ** T["np"]
    )
    stride_m = max(wavelengths * setup.guide.wavelength_m, setup.limits.step_m * wavelengths)
    length_m = min(cells * stride_m, T["cover"] * sketch.distance_m * sketch.sharing_users)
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
