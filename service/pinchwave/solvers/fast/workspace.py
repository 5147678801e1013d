"""The kernels' memory for one search, and the calls that use it."""

import math

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import squared_offsets_m2
from pinchwave.solvers.fast.site import site_record
from pinchwave.solvers.kernels import records, search, sketch
from pinchwave.solvers.kernels.lanes import WIDTH, padded
from pinchwave.solvers.problem import Setup, Users

_SURVEY_POINTS = 192
_MAX_CELL_SAMPLES = 64
# Radians by which a user's phase may bend away from a straight line at a cell's ends.
_CELL_PHASE_ERROR = 0.25


def _pool(capacity: int, user_count: int) -> records.Pool:
    responses = np.empty((capacity // WIDTH, user_count, 2, WIDTH), np.float32)
    return records.Pool(np.empty(capacity), responses, np.empty(capacity, np.float32))


class Workspace:
    """One frame's users and limits, with room for `cell_count` cells."""

    def __init__(
        self, setup: Setup, amplitudes: Floats, users: Users, cell_count: int, deadline_s: float
    ) -> None:
        user_count, element_count = len(users), len(amplitudes)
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
        self._search = records.Search(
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
        straight_m = 2 * math.sqrt(_CELL_PHASE_ERROR * nearest_m * setup.guide.wavelength_m / math.pi)
        samples = min(int(straight_m / self.site["sample_step_m"]) + 1, _MAX_CELL_SAMPLES)
        cells, points = padded(cell_count), padded(_SURVEY_POINTS + 3 * element_count)
        self._memory = (
            self._search,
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

    @property
    def powers_w(self) -> Floats:
        """The powers of the layout last looked at."""
        powers_w: Floats = self._search.power[records.POWER_W]
        return powers_w

    def sketch(self, layouts_m: Floats, pace: float, descents: int) -> Floats:
        values = np.empty(len(layouts_m))
        sketch.sketch(*self._memory, pace, descents, layouts_m, values)
        return values

    def choose_cells(self, sketch_m: Floats, count: int, length_m: float) -> None:
        sketch.choose_cells(*self._memory, sketch_m, count, length_m)

    def start(self, layouts_m: Floats, seeds_m: Floats, cluster_width_m: float = 0.0) -> Floats:
        values = np.empty(len(layouts_m))
        search.start(*self._memory, seeds_m, cluster_width_m, layouts_m, values)
        return values

    def climb(
        self,
        layouts_m: Floats,
        values: Floats,
        seeds_m: Floats,
        rounds: int,
        nudges: int,
        cluster_width_m: float = 0.0,
    ) -> None:
        search.climb(*self._memory, seeds_m, cluster_width_m, rounds, nudges, layouts_m, values)
