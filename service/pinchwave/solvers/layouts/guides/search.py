"""Prepares the compiled search for one set of users, and runs it on candidates."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.clock import clock_until
from pinchwave.solvers.kernels.lanes import WIDTH, padded
from pinchwave.solvers.layouts.guides.compiled import records
from pinchwave.solvers.layouts.guides.compiled.improve import fill_rows, improve
from pinchwave.solvers.layouts.guides.compiled.records import (
    Layout,
    Paths,
    Slots,
    Stage,
    Survey,
    Trials,
)
from pinchwave.solvers.layouts.guides.compiled.responses import fill_links, fill_survey
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.guides.assess import SEARCHING, independent_errors

# A survey's cell, as a share of the distance from the guides to the nearest user.
_CELL_SHARE = 0.12
_MOST_CELLS, _MOST_MAGNITUDES = 1024, 2**21
# With a band and position error, floors hold at the reported positions over this many frequencies.
_FLOOR_FREQUENCIES = 8


class Candidates(NamedTuple):
    layouts_m: Floats  # (C, M, N)
    seatings: Indices  # (C, T, S)

    def first(self, count: int) -> "Candidates":
        return Candidates(self.layouts_m[:count], self.seatings[:count])

    def then(self, others: "Candidates") -> "Candidates":
        return Candidates(*map(np.concatenate, zip(self, others, strict=True)))


def _samples(setup: Setup, users: Users, count: int) -> tuple[Floats, Floats]:
    """Records of the samples, and the users' positions (Q, K, 3) in each."""
    turns_per_m = 1 / setup.guide.wavelength_m
    if count == 1:
        return np.array([(turns_per_m, 1.0, 1.0)], records.SAMPLE), users.positions_m[None].copy()
    for_floors = min(_FLOOR_FREQUENCIES, count) * (
        users.have_floors and users.uncertain and setup.bandwidth_hz > 0
    )
    samples = np.zeros(1 + count + for_floors, records.SAMPLE)
    errors = independent_errors(count, len(users), SEARCHING)
    # Even steps would alias with the layout's delays.
    jitter = (np.arange(count) ** 2 * math.sqrt(2) % 1 - 0.5) / count
    places = np.concatenate(
        [
            [0],
            errors[0, 2] + jitter,
            (np.arange(for_floors) + 0.5) / max(for_floors, 1) - 0.5 + jitter[:for_floors],
        ]
    )
    samples["turns_per_m"] = turns_per_m * (
        1 + places * setup.bandwidth_hz / setup.guide.carrier_hz
    )
    samples["weight"][1 : 1 + count] = 1 / count
    if for_floors:
        samples["floor_weight"][1 + count :] = 1 / for_floors
    elif setup.bandwidth_hz:
        samples["floor_weight"] = samples["weight"]
    else:
        samples["floor_weight"][0] = 1.0
    positions_m = np.tile(users.positions_m, (len(samples), 1, 1))
    positions_m[1 : 1 + count, :, :2] += errors[:, :2].transpose(2, 0, 1) * users.error_m[:, None]
    return samples, positions_m


class Search:
    """With one sample, it takes the reported positions and the carrier for the truth."""

    def __init__(
        self,
        setup: Setup,
        amplitudes: Floats,
        users: Users,
        samples: int,
        deadline_s: float,
        level_w: float = 0.0,
    ) -> None:
        guide, limits, streams = setup.guide, setup.limits, setup.streams
        guides, count, slots = len(setup.guides), len(users), setup.slot_count(len(users))
        elements, seats = len(amplitudes) // guides, slots * streams
        self._shape, self.best = (guides, count), -math.inf

        site = np.zeros(1, records.SITE)[0]
        site["index"], site["decay_per_m"] = guide.refractive_index, guide.decay_per_m
        site["spacing_m"], site["step_m"] = limits.spacing_m, limits.step_m
        site["budget_w"], site["given_level_w"] = slots * setup.power_limit_w, level_w
        site["water_level_w"] = setup.water_level_w or 0.0
        if setup.objective == "energy_efficiency":
            site["fixed_w"] = slots * setup.circuit_power_w
        sample_records, positions_m = _samples(setup, users, samples)
        samples = len(sample_records)
        links = np.zeros((samples, guides, seats), records.LINK)
        most_shadows = (samples if users.uncertain else 1) * guides * count * len(users.obstacles)
        self._paths = Paths(site, sample_records, links, np.empty((most_shadows, 3)))
        guides_y_m = np.array([each.y_m for each in setup.guides])
        nearest_m = fill_links(
            self._paths, positions_m, guides_y_m, guide.height_m, guide.length_m, users.obstacles
        )
        wanted = guide.length_m / (_CELL_SHARE * nearest_m) * (2 if len(users.obstacles) else 1)
        affordable = _MOST_MAGNITUDES / (guides * count * (1 + len(users.obstacles) / 200))
        self._cells = padded(math.ceil(min(wanted, affordable, _MOST_CELLS)))
        site["cell_m"] = guide.length_m / self._cells

        seated = np.zeros(seats, records.USER)
        seated["link_factor"][:count] = users.link_factors
        seated["min_snr"][:count] = users.min_snr
        progress = np.zeros(1, records.PROGRESS)[0]
        progress["random"], progress["level_w"] = 20_240_229, level_w or setup.power_limit_w
        self._slots = Slots(
            progress,
            clock_until(deadline_s),
            seated,
            np.empty((slots, streams), np.intp),
            np.empty(slots),
            np.zeros((samples, seats), records.ROW),
            np.empty((samples, slots, streams, streams), complex),
        )
        self._power = np.empty((3, seats))

        room, ranked = padded(elements), np.empty(len(amplitudes), records.ELEMENT)
        ranked["amplitude"], ranked["low_m"], ranked["high_m"] = (
            amplitudes,
            limits.low_m,
            limits.high_m,
        )
        responses = np.zeros((samples, seats, 2, room), np.float32)
        ranked = ranked.reshape(guides, -1)
        self._layout = Layout(ranked, ranked.copy(), np.zeros((guides, room)), responses)
        self._trials = Trials(
            np.empty((elements, WIDTH)),
            np.empty((elements, WIDTH), np.float32),
            np.zeros(room, np.float32),
            np.empty((streams, 6, WIDTH), np.float32),
            np.empty(room),
        )
        self._survey = Survey(
            np.empty((*self._shape, self._cells), np.float32), np.empty(self._cells, np.float32)
        )

    @property
    def timed_out(self) -> bool:
        return bool(self._slots.clock["timed_out"])

    @cached_property
    def magnitudes(self) -> Floats:
        """(M, K, C): what an element in each of C cells along a guide gives a user."""
        fill_survey(self._paths, self._layout, self._survey)
        return self._survey.magnitudes

    @cached_property
    def peaks(self) -> tuple[Floats, Floats]:
        """(M, K) each: the largest magnitude that an element can have for a user, and where."""
        return self.magnitudes.max(axis=2).astype(float), self.middles_m(self.magnitudes.argmax(2))

    def middles_m(self, cells: Indices) -> Floats:
        return (cells + 0.5) * float(self._paths.site["cell_m"])

    def rows(self, aims: Indices, middles_m: Floats | None = None) -> Floats:
        """(C, M, N): each guide's elements in phase for its user in `aims` (C, M).

        They lie about `middles_m` (C, M), or else where they give that user most.
        """
        layouts_m = np.empty((len(aims), *self._layout.elements.shape))
        if middles_m is None:
            middles_m = self.peaks[1][np.arange(self._shape[0]), aims]
        fill_rows(self._paths, self._layout, self._trials, aims, middles_m, layouts_m)
        return layouts_m

    def improved(
        self, candidates: Candidates, stage: Stage, radii_m: Floats | None = None
    ) -> Candidates:
        """The candidates after a stage, best first. `best` becomes the first one's objective.

        With `radii_m` (C,), no element goes further than that from where it starts.
        """
        moves = stage.run_sweeps or stage.element_sweeps
        survey = self._survey._replace(magnitudes=self.magnitudes) if moves else self._survey
        layouts_m, seatings = (part.copy() for part in candidates)
        standings = np.full((len(layouts_m), 2), -np.inf)
        improve(
            self._paths,
            self._slots,
            self._layout,
            self._trials,
            survey,
            self._power,
            stage,
            np.full(len(layouts_m), np.inf) if radii_m is None else radii_m,
            layouts_m,
            seatings,
            standings,
        )
        order = np.lexsort(-standings.T[::-1])
        self.best = float(standings[order[0], 1])
        return Candidates(layouts_m[order], seatings[order])
