"""The kernels' memory for one search, and the calls that use it."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.physics.channel import squared_offsets_m2
from pinchwave.solvers.kernels import records, search, sketch
from pinchwave.solvers.kernels.lanes import WIDTH, padded
from pinchwave.solvers.layouts.effort import Plan
from pinchwave.solvers.layouts.piles import piled_layouts_m
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.constants import site_record

_SURVEY_POINTS = 192
_MAX_CELL_SAMPLES = 64
# Radians by which a user's phase may bend away from a straight line at a cell's ends.
_CELL_PHASE_ERROR = 0.25


class Sketch(NamedTuple):
    """The optimum of the problem without phases."""

    positions_m: Floats
    sharing_users: float  # how many users the power is really spread over
    distance_m: float  # their mean distance from the guide


class Field(NamedTuple):
    """Competing layouts. A value is -inf if time ran out first, negative if floors are missed."""

    layouts_m: Floats
    values: Floats
    seeds_m: Floats
    cluster_width_m: float

    def leaders(self, count: int) -> "Field":
        """The best `count`, best first."""
        best: slice | Indices
        if count == 1:
            best = slice(top := int(self.values.argmax()), top + 1)  # Much the quicker to index by.
        else:
            best = (-self.values).argsort(kind="stable")[:count]
        return Field(self.layouts_m[best], self.values[best], self.seeds_m[best], self[3])


def _pool(capacity: int, user_count: int) -> records.Pool:
    responses = np.empty((capacity // WIDTH, user_count, 2, WIDTH), np.float32)
    return records.Pool(np.empty(capacity), responses, np.empty(capacity, np.float32))


class Workspace:
    """One frame's users and limits, with room for `cell_count` cells."""

    def __init__(
        self, setup: Setup, amplitudes: Floats, users: Users, cell_count: int, deadline_s: float
    ) -> None:
        user_count, element_count = len(users), len(amplitudes)
        self._amplitudes = amplitudes
        self.site = site_record(setup, deadline_s)
        self.users = np.zeros(user_count, records.USER)
        self.users["along_m"] = users.positions_m[:, 0]
        self.users["across_m"] = users.positions_m[:, 1]
        self.users["offset_m2"] = offsets_m2 = squared_offsets_m2(setup.guide, users.positions_m)
        self.users["link_factor"] = users.link_factors
        self.users["min_snr"] = users.min_snr
        elements = np.zeros(element_count, records.ELEMENT)
        elements["amplitude"] = amplitudes
        elements["low_m"] = setup.limits.low_m
        elements["high_m"] = setup.limits.high_m
        layout = records.Search(
            self.site,
            self.users,
            elements,
            np.empty(padded(element_count)),
            np.zeros((element_count, 2, padded(user_count)), np.float32),
            np.zeros((7, padded(user_count)), np.float32),
            np.zeros((3, user_count)),
        )

        # The phase bends fastest abreast of the user nearest to the guide.
        nearest_m = math.sqrt(min(offsets_m2.tolist()))
        straight_m = 2 * math.sqrt(
            _CELL_PHASE_ERROR * nearest_m * setup.guide.wavelength_m / math.pi
        )
        samples = min(int(straight_m / self.site["sample_step_m"]) + 1, _MAX_CELL_SAMPLES)
        cells, points = padded(cell_count), padded(_SURVEY_POINTS + 3 * element_count)
        self._memory = (
            layout,
            records.Cells(
                np.empty((2, points)),
                np.empty(cells),
                np.empty((cells // WIDTH, user_count, 4, WIDTH), np.float32),
                np.empty((samples + 3, WIDTH), np.float32),
            ),
            _pool(max(cells, points), user_count),
            _pool(padded(element_count), user_count),
        )

    @property
    def timed_out(self) -> bool:
        return bool(self.site["timed_out"])

    def sketch(self, plan: Plan) -> Sketch:
        layouts_m = piled_layouts_m(self.users["along_m"], self._amplitudes, plan.sketch_piles)
        best, sharing, distance_m = sketch.sketch(
            *self._memory,
            plan.sketch_pace,
            plan.sketch_descents,
            layouts_m,
            np.empty(len(layouts_m)),
        )
        return Sketch(layouts_m[best], sharing, distance_m)

    def choose_cells(self, sketch_m: Floats, count: int, length_m: float) -> None:
        sketch.choose_cells(*self._memory, sketch_m, count, length_m)

    def start_near(self, sketch_m: Floats, count: int, jitter_m: float) -> Field:
        """`count` layouts, spread like the sketch. `choose_cells` comes first."""
        return self._start(sketch_m, jitter_m, np.empty(count), 0.0)

    def start_clusters(self, centres_m: Floats, width_m: float) -> Field:
        """A layout within `width_m` around each centre, as far as the rails allow."""
        return self._start(np.empty(len(self._amplitudes)), 0.0, centres_m, width_m)

    def _start(self, sketch_m: Floats, jitter_m: float, seeds_m: Floats, width_m: float) -> Field:
        layouts_m, values = np.empty((len(seeds_m), len(self._amplitudes))), np.empty(len(seeds_m))
        search.start(*self._memory, sketch_m, jitter_m, seeds_m, width_m, layouts_m, values)
        return Field(layouts_m, values, seeds_m, width_m)

    def enter(self, layout_m: Floats) -> Field:
        """A given layout, with its value."""
        field = Field(np.array([layout_m]), np.array([-math.inf]), np.zeros(1), 0.0)
        return self.climb(field, 0, 0)

    def climb(self, field: Field, rounds: int, nudges: int) -> Field:
        """Improves the field's layouts in place."""
        layouts_m, values, seeds_m, width_m = field
        search.climb(*self._memory, seeds_m, width_m, rounds, nudges, layouts_m, values)
        return field
