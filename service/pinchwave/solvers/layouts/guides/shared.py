"""One layout for a set of users: a race of several starts, and everything where steps are few."""

import math
import time
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.guides import effort, seatings
from pinchwave.solvers.layouts.guides.clusters import clusters
from pinchwave.solvers.layouts.guides.compiled.records import Stage
from pinchwave.solvers.layouts.guides.search import Candidates, Search, Task
from pinchwave.solvers.layouts.guides.stepped import all_layouts, best_of_all
from pinchwave.solvers.problem import Users

# Later starts see the logarithm of each guide's magnitude for each user this much in error.
_START_NOISE = 0.3
_FAINT_SNR, _STRONGER_SNRS = 10.0, (30.0, 1000.0)


class Found(NamedTuple):
    finalists: Candidates
    figure: float  # the search's own for the first: the objective, or at a given level the surplus
    timed_out: bool


@lru_cache(maxsize=64)
def _noise(starts: int, guides: int, users: int, attempt: int) -> Floats:
    """Each further attempt strays more from the obvious."""
    noise = np.random.default_rng(attempt).standard_normal((starts, guides, users))
    if not attempt:
        noise[0] = 0.0
    return noise * _START_NOISE * (1 + attempt)


def aims_for(users: Users, peaks: Floats, starts: int, attempt: int = 0) -> Indices:
    """(starts, M): a user for each guide, and no user twice while another has no guide."""
    guide_count, user_count = peaks.shape
    worths = np.log(peaks * np.sqrt(users.link_factors) + 1e-150)
    worths = worths + _noise(starts, guide_count, user_count, attempt)
    aims: Indices = worths.argmax(axis=2)
    for row, worth in zip(aims, worths, strict=True):
        # What counts is how much a guide gives up by leaving its favourite.
        guides, chosen = linear_sum_assignment(worth.max(axis=1, keepdims=True) - worth)
        row[guides] = chosen
    return aims


def _raced(
    task: Task,
    search: Search,
    rounds: tuple[effort.Round, ...],
    known_m: Floats | None,
    others: Candidates | None = None,
) -> Candidates:
    """Starts from rows and `known_m`. `others` compete with them for the first round's places."""
    peaks = search.peaks[0]
    layouts_m = search.rows(aims_for(task.users, peaks, rounds[0].candidates, task.attempt))
    if known_m is not None:
        layouts_m = np.concatenate([layouts_m, known_m.reshape(1, *layouts_m.shape[1:])])
    candidates = Candidates.seated(layouts_m, seatings.dealt(task.setup, task.users, peaks))
    if others is not None:
        # Rows gain more from the first round than clusters, so one of them always takes part.
        rivals = Candidates(layouts_m[1:], candidates.seatings[1:]).then(others)
        rivals = search.improved(rivals, Stage()).first(max(len(layouts_m) - 1, 1))
        candidates = rivals.then(candidates.first(1))
    elif known_m is not None and len(layouts_m) == 2:
        # There may be time for only one, which should be the better.
        candidates = search.improved(candidates, Stage())
    for number, (count, stage) in enumerate(rounds):
        if not (number and search.timed_out):
            candidates = search.improved(candidates.first(count) if number else candidates, stage)
    return candidates.first(1)


def _typical_snr(task: Task, peaks: Floats) -> float:
    """About what the median user would have with all guides to itself."""
    setup, users = task.setup, task.users
    sums = task.amplitudes.reshape(len(peaks), -1).sum(axis=1)
    snr_per_w = np.sort(sums**2 @ peaks**2 * users.link_factors)[len(users) // 2]
    power_w = setup.power_limit_w
    if setup.objective == "energy_efficiency":
        power_w = min(power_w, setup.circuit_power_w)
    power_w = min(power_w / setup.streams, task.level_w or setup.water_level_w or math.inf)
    return max(float(snr_per_w) * power_w, 1e-30)


def _exactly(task: Task, search: Search, share: float, known_m: Floats | None) -> Candidates:
    """For the reported positions and the carrier.

    A user below the water level gets no power, so no move counts for it. Where signals are faint,
    the layouts for stronger ones are therefore further starts.
    """
    users, rounds = task.users, effort.rounds_for(task.setup, task.users, 1, share)
    best = _raced(task, search, rounds, known_m)
    snr = _typical_snr(task, search.peaks[0]) if len(users) > 1 else math.inf
    for stronger_snr in _STRONGER_SNRS if snr < _FAINT_SNR else ():
        if search.timed_out:
            break
        factors = users.link_factors * (stronger_snr / snr)
        stronger = task._replace(users=replace(users, link_factors=factors))
        start = _raced(stronger, Search(stronger, 1), rounds, None)
        rival = search.improved(start, rounds[-1].stage)
        best = search.improved(best.then(rival), Stage()).first(1)
    return best


def find_layouts(task: Task, known_m: Floats | None) -> Found:
    """`known_m` (M·N,) is one more start."""
    setup, users, share = task.setup, task.users, task.share
    search = exact = Search(task, 1)
    samples = effort.sample_count(setup, users, share)
    if samples == 1:
        found = _exactly(task, exact, share, known_m)
    else:
        # The layout that ignores error and band competes too, so knowing of them costs nothing.
        found = _exactly(task, exact, share / 8, None)
        if not exact.timed_out:
            starts = effort.clusters_for(setup, users, share / 4)
            crowded = starts.candidates and len(users) > 1
            others = clusters(setup, users, exact, starts) if crowded else None
            search, rounds = Search(task, samples), effort.rounds_for(setup, users, samples, share)
            found = _raced(task, search, rounds, known_m, others).then(found)
    most = effort.most_scorings(setup, users, share)
    if (layouts_m := all_layouts(setup.limits, most)) is not None:
        found = best_of_all(task, search, layouts_m, most, found)
    return Found(found, search.best, search.timed_out or time.perf_counter() > task.deadline_s)


def find_seats(task: Task, layout_m: Floats) -> tuple[Indices, bool]:
    """The best seating found for a fixed layout, and whether time ran out."""
    setup, users = task.setup, task.users
    most = effort.EFFORTS[setup.effort].most_seatings
    choices = seatings.all_seatings(len(users), setup.streams, most)
    if choices is not None and len(choices) == 1:
        return choices[0], False
    samples, stage = effort.sample_count(setup, users, task.share), Stage()
    if choices is None:
        choices = seatings.in_order(setup, len(users))[None]
        stage = Stage(partners=effort.partner_count(setup, users, samples, task.share))
    search = Search(task, samples)
    layouts_m = layout_m.reshape(1, len(setup.guides), -1).repeat(len(choices), axis=0)
    return search.improved(Candidates(layouts_m, choices), stage).seatings[0], search.timed_out
