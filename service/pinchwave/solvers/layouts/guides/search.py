"""Runs the compiled search for one set of users on candidates."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.records import Singles
from pinchwave.solvers.layouts.guides import memory
from pinchwave.solvers.layouts.guides.compiled.improve import fill_rows, improve
from pinchwave.solvers.layouts.guides.compiled.records import Stage
from pinchwave.solvers.layouts.guides.compiled.responses import fill_survey
from pinchwave.solvers.problem import Setup, Users


class Task(NamedTuple):
    """What one search is asked for."""

    setup: Setup
    amplitudes: Floats
    users: Users
    deadline_s: float
    share: float = 1.0  # of the frame's work
    level_w: float = 0.0  # a water level set by the rest of the frame, or 0
    attempt: int = 0  # each makes other starts and draws


class Candidates(NamedTuple):
    layouts_m: Floats  # (C, M, N)
    seatings: Indices  # (C, T, S)

    @classmethod
    def seated(cls, layouts_m: Floats, seats: Indices) -> "Candidates":
        return cls(layouts_m, seats[None].repeat(len(layouts_m), axis=0))

    def first(self, count: int) -> "Candidates":
        return Candidates(self.layouts_m[:count], self.seatings[:count])

    def then(self, others: "Candidates") -> "Candidates":
        layouts_m = np.concatenate([self.layouts_m, others.layouts_m])
        return Candidates(layouts_m, np.concatenate([self.seatings, others.seatings]))


class Search:
    """With one sample, it takes the reported positions and the carrier for the truth."""

    def __init__(self, task: Task, samples: int) -> None:
        setup, users = task.setup, task.users
        self._paths, self._survey = memory.new_paths(setup, users, samples, task.level_w)
        self._slots = memory.new_slots(setup, users, self._paths, task.deadline_s, task.attempt)
        self._layout, self._trials = memory.new_layout(setup, task.amplitudes, self._paths)
        self._power = np.empty((3, len(self._slots.users)))
        self.best = -math.inf

    @property
    def timed_out(self) -> bool:
        return bool(self._slots.clock["timed_out"])

    @cached_property
    def magnitudes(self) -> Singles:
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
            middles_m = self.peaks[1][np.arange(aims.shape[1]), aims]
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
        layouts_m, seatings = candidates.layouts_m.copy(), candidates.seatings.copy()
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
