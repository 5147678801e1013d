"""The compiled loop that bounds drops. A single frame is one drop."""

from dataclasses import replace

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.obstacles import Boxes
from pinchwave.solvers.kernels.jit import entry
from pinchwave.solvers.kernels.records import USER, Records, Scene
from pinchwave.solvers.layouts.bound.cells import Cells, fill_cells, new_cells
from pinchwave.solvers.layouts.bound.dual import lowest_ceiling
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.inputs import Drops, drops_of, load_drop

# For rounding, both here and in the figures that are compared with the bound.
_MARGIN = 1e-6
# Boxes shrink by this, so that no rounding lets a grazing path count as blocked.
_GRAZING_M = 1e-6


def bounding_time_s(user_count: int) -> float:
    """About the longest that `objective_bound` takes, among many boxes and rails."""
    return 0.001 + 0.0002 * user_count


@entry
def fill_bounds(drops: Drops, users: Records, cells: Cells, shared: bool, bounds: Floats) -> None:
    scene = Scene(drops.constants, users, drops.elements, drops.boxes)
    for drop in range(len(bounds)):
        load_drop(drops, drop, scene)
        fill_cells(scene, cells)
        bounds[drop] = lowest_ceiling(scene.constants, cells, shared) * (1 + _MARGIN)


def objective_bounds(setup: Setup, amplitudes: Floats, users: Users) -> Floats:
    """For each drop: no layout on the rails, with any powers, does better at its positions."""
    drops = drops_of(setup, amplitudes, replace(users, obstacles=_shrunk(users.obstacles)))
    bounds, count = np.empty(len(drops.min_snr)), drops.min_snr.shape[1]
    shared = count > 1 and setup.mode != "dynamic_per_slot"
    fill_bounds(drops, np.empty(count, USER), new_cells(count, len(amplitudes)), shared, bounds)
    return bounds


def objective_bound(setup: Setup, amplitudes: Floats, users: Users) -> float:
    return float(objective_bounds(setup, amplitudes, users)[0]) if len(users) else 0.0


def _shrunk(boxes: Boxes) -> Boxes:
    inner = boxes.copy()
    inner["min_m"] += _GRAZING_M
    inner["max_m"] -= _GRAZING_M
    solid: Boxes = inner[(inner["min_m"] < inner["max_m"]).all(axis=1)]
    return solid
