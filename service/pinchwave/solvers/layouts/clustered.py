"""One layout for users whose positions are uncertain.

Elements far apart fall out of phase when a user is a millimetre off. A cluster keeps its gain
while the error is small against its beam, so its width is limited to about λ·D / (2π·σ).
"""

import math

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.effort import plan_for
from pinchwave.solvers.layouts.workspace import Field, Workspace
from pinchwave.solvers.problem import Found, Setup, Users

_LEAST_CELLS = 64
_MOST_CELL_WAVELENGTHS = 6
_COHERENT_WIDTHS = 3.0
_LEAST_PACKED_WIDTHS = 4.0


def search_clusters(setup: Setup, amplitudes: Floats, users: Users, deadline_s: float) -> Found:
    """A few promising layouts, one to a row, for the caller to compare under the real error."""
    plan, wavelength_m = plan_for(setup.effort, len(amplitudes)), setup.guide.wavelength_m
    cells = max(_LEAST_CELLS, plan.cells // 3, 3 * len(amplitudes))
    workspace = Workspace(setup, amplitudes, users, cells, deadline_s)
    sketch = workspace.sketch(plan)
    packed_m = len(amplitudes) * max(setup.limits.spacing_m, wavelength_m / 2)
    # Past the error at which even a packed cluster's beam misses, all clusters would score 0.
    largest_error_m = wavelength_m * sketch.distance_m / (packed_m * math.pi)
    errors_m = np.minimum(users.error_m, largest_error_m)
    workspace.users["blur"] = (2 * math.pi * errors_m / wavelength_m) ** 2
    coherent_m = wavelength_m * sketch.distance_m / (2 * math.pi * float(errors_m.mean()) + 1e-12)
    width_m = min(_COHERENT_WIDTHS * coherent_m, cells * _MOST_CELL_WAVELENGTHS * wavelength_m)
    width_m = max(width_m, _LEAST_PACKED_WIDTHS * packed_m)

    centres_m = _centres_m(setup, users, sketch.positions_m, sketch.distance_m, plan.anchors)
    field = workspace.start_clusters(centres_m, width_m)
    finalists = max(2, round(math.sqrt(plan.anchors) / 2)) * 3 // 2
    field = workspace.climb(field.leaders(finalists), 2, 3)
    return Found(setup.limits.settle(_finished(field)), workspace.timed_out)


def _centres_m(
    setup: Setup, users: Users, sketch_m: Floats, distance_m: float, count: int
) -> Floats:
    """Half of them around the sketch's elements, and half spread over all the users."""
    shares = (np.arange(count // 2 + 1) + 0.5) / (count // 2 + 1)
    jitter_m = (np.arange(len(shares)) * 0.618 % 1 - 0.5) * distance_m
    near_m = sketch_m[(shares * len(sketch_m)).astype(int)] + 0.5 * jitter_m
    along_m = np.sort(users.positions_m[:, 0])
    across_m = np.interp(shares, np.linspace(0, 1, len(along_m)), along_m) + jitter_m
    centres_m = np.concatenate([near_m, across_m])
    return centres_m.clip(setup.limits.low_m[0], setup.limits.high_m[-1])


def _finished(field: Field) -> Floats:
    return field.layouts_m[field.values > -math.inf]
