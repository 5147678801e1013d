"""One layout for a set of users: a race of several starts, and everything where steps are few."""

import time
from functools import lru_cache

import numpy as np
from scipy.optimize import linear_sum_assignment

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.layouts.guides import effort, seatings
from pinchwave.solvers.layouts.guides.compiled.records import Stage
from pinchwave.solvers.layouts.guides.clusters import clusters
from pinchwave.solvers.layouts.guides.search import Candidates, Search
from pinchwave.solvers.layouts.guides.stepped import all_layouts
from pinchwave.solvers.problem import Setup, Users

# Later starts see the logarithm of each guide's magnitude for each user this much in error.
_START_NOISE = 0.3
# Layouts times seatings, up to which a stepped problem has all seatings tried.
_MOST_PAIRS = 150_000
# The search rounds, so this many of a stepped problem's best are scored exactly.
_STEPPED_FINALISTS = 3


@lru_cache(maxsize=64)
def _noise(starts: int, guides: int, users: int) -> Floats:
    noise = _START_NOISE * np.random.default_rng(0).standard_normal((starts, guides, users))
    noise[0] = 0.0
    return noise


def aims_for(users: Users, peaks: Floats, starts: int) -> Indices:
    """(starts, M): a user for each guide, and no user twice while another has no guide."""
    worths = np.log(peaks * np.sqrt(users.link_factors) + 1e-150) + _noise(starts, *peaks.shape)
    aims: Indices = worths.argmax(axis=2)
    for row, worth in zip(aims, worths, strict=True):
        # What counts is how much a guide gives up by leaving its favourite.
        guides, chosen = linear_sum_assignment(worth.max(axis=1, keepdims=True) - worth)
        row[guides] = chosen
    return aims


def _raced(
    setup: Setup,
    users: Users,
    search: Search,
    rounds: tuple[effort.Round, ...],
    known_m: Floats | None,
    others: Candidates | None = None,
) -> Candidates:
    """`others` compete with the rows for the places in the first round."""
    peaks = search.peaks[0]
    layouts_m = search.rows(aims_for(users, peaks, rounds[0].candidates))
    if known_m is not None:
        layouts_m = np.concatenate([layouts_m, known_m.reshape(1, *layouts_m.shape[1:])])
    seats = seatings.dealt(setup, users, peaks)
    candidates = Candidates(layouts_m, seats[None].repeat(len(layouts_m), axis=0))
    if others is not None:
        places = len(layouts_m)
        # Rows gain more from the first round than clusters, so one of them always takes part.
        rivals = Candidates(layouts_m[1:], candidates.seatings[1:]).then(others)
        rivals = search.improved(rivals, Stage()).first(max(places - 1, 1))
        candidates = rivals.then(candidates.first(1))
    elif known_m is not None and len(layouts_m) == 2:
        # There may be time for only one, which should be the better.
        candidates = search.improved(candidates, Stage())
    for number, (count, stage) in enumerate(rounds):
        if not (number and search.timed_out):
            candidates = search.improved(candidates.first(count) if number else candidates, stage)
    return candidates.first(1)


def _best_of_all(
    setup: Setup, users: Users, search: Search, layouts_m: Floats, best: Candidates
) -> Candidates:
    choices = seatings.all_seatings(
        len(users), setup.streams, _MOST_PAIRS // max(len(layouts_m), 150)
    )
    stage = Stage()
    if choices is None:
        choices, stage = (
            best.seatings,
            Stage(partners=effort.partner_count(setup, users, 1, 1 / len(layouts_m))),
        )
    for seats in choices:
        if not search.timed_out:
            every = Candidates(layouts_m, seats[None].repeat(len(layouts_m), axis=0))
            best = best.then(search.improved(every, stage).first(_STEPPED_FINALISTS))
    return search.improved(best, Stage()).first(_STEPPED_FINALISTS)


def find_layouts(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    known_m: Floats | None,
    deadline_s: float,
    share: float = 1.0,
    level_w: float = 0.0,
) -> tuple[Candidates, float, bool]:
    """The finalists, the search's own figure for the first, and whether time ran out.

    `share` is this search's part of the frame's work. With `level_w`, the rest of the frame sets
    the water level, and the figure is the users' surplus at that level.
    """
    search = exact = Search(setup, amplitudes, users, 1, deadline_s, level_w)
    every_m = all_layouts(setup.limits)
    if not (users.uncertain or setup.bandwidth_hz):
        found = _raced(setup, users, exact, effort.rounds_for(setup, users, 1, share), known_m)
    else:
        # The layout that ignores error and band competes too, so knowing of them costs nothing.
        found = _raced(setup, users, exact, effort.rounds_for(setup, users, 1, share / 8), None)
        if not exact.timed_out:
            starts = effort.clusters_for(setup, users, share / 4)
            crowded = starts.candidates and len(users) > 1
            others = clusters(setup, users, exact, starts) if crowded else None
            samples = effort.sample_count(setup, users, share)
            search = Search(setup, amplitudes, users, samples, deadline_s, level_w)
            rounds = effort.rounds_for(setup, users, samples, share)
            found = _raced(setup, users, search, rounds, known_m, others).then(found)
    if every_m is not None:
        found = _best_of_all(setup, users, search, every_m, found)
    return found, search.best, search.timed_out or time.perf_counter() > deadline_s


def find_seats(
    setup: Setup, amplitudes: Floats, users: Users, layout_m: Floats, deadline_s: float
) -> tuple[Indices, bool]:
    """The best seating found for a fixed layout, and whether time ran out."""
    choices = seatings.all_seatings(
        len(users), setup.streams, effort.EFFORTS[setup.effort].most_seatings
    )
    if choices is not None and len(choices) == 1:
        return choices[0], False
    sampled = users.uncertain or setup.bandwidth_hz > 0
    samples = effort.sample_count(setup, users, 1.0) if sampled else 1
    stage = Stage()
    if choices is None:
        choices = seatings.in_order(setup, len(users))[None]
        stage = Stage(partners=effort.partner_count(setup, users, samples))
    search = Search(setup, amplitudes, users, samples, deadline_s)
    layouts_m = layout_m.reshape(1, len(setup.guides), -1).repeat(len(choices), axis=0)
    return search.improved(Candidates(layouts_m, choices), stage).seatings[0], search.timed_out
