"""Moves of a wavelength or so, which steer the beams: plan ahead, and make the first move."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.limits import TOLERANCE_M, Limits, whole_steps_m
from pinchwave.solvers.motion.coherence import coherent_groups
from pinchwave.solvers.motion.compiled.responses import CANDIDATES, Responses
from pinchwave.solvers.motion.compiled.schedule import HERE, Schedule, Stages, best_row, improve
from pinchwave.solvers.motion.forecast import Forecast, responses
from pinchwave.solvers.problem import Setup, Users

# In wavelengths: the gap between the nearest candidates, and the way to the farthest.
_FINEST, _FARTHEST = 0.015, 1.5
_SWEEPS = {"low": 2, "normal": 3, "high": 5}
# A fresh start must repay its move twice within this time. Later samples are too sparse to
# judge it: the best of many starts would be the one that fits them.
_PROOF_S, _PROOF_FACTOR = 1.0, 2.0
_MOST_FLOOR_NATS = 10.0


def steer(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    future: Forecast,
    start_m: Floats,
    reach: Limits,
    seed: int,
    has_time: Callable[[], bool],
) -> Floats:
    """This frame's layout, or one for each slot, near `start_m` and within `reach`.

    `seed` picks the fresh start that is tried besides `start_m`, if there is time.
    """
    pattern, limits = future.pattern, setup.limits
    offsets_m = _offsets_m(setup.guide.wavelength_m, limits.step_m, setup.max_move_m)
    candidates_m = np.clip(
        start_m[:, None] + offsets_m, limits.low_m[:, None], limits.high_m[:, None]
    )
    table = responses(setup, amplitudes, users, future.samples, candidates_m)
    slots = pattern.present_stages
    slack_m = TOLERANCE_M if limits.step_m else 0.0
    further_m = (setup.max_move_m or 0.0) * (pattern.ends_s[:, None] / pattern.ends_s[0] - 1)
    stages = Stages(
        pattern.bounds,
        pattern.weights_s,
        candidates_m,
        len(start_m) // len(setup.guides),
        coherent_groups(setup, future, start_m),
        reach.low_m - further_m - slack_m,
        reach.high_m + further_m + slack_m,
        limits.spacing_m - slack_m,
        future.price_per_m,
        np.minimum(future.min_snr, 1e30).astype(np.float32),
        future.power_share,
        _MOST_FLOOR_NATS,
    )
    schedule = new_schedule(stages)
    improve(table, stages, schedule, _SWEEPS[setup.effort])
    choices = schedule.choices

    fresh = schedule._replace(choices=choices.copy(), nats_s=schedule.nats_s.copy())
    if has_time() and _start_afresh(table, stages, fresh, slots, len(users), seed):
        improve(table, stages, fresh, _SWEEPS[setup.effort] - 1)
        proving = max(int((pattern.ends_s <= _PROOF_S * 1.01).sum()), slots)
        if _proven_worth(stages, fresh, proving, _PROOF_FACTOR) > _proven_worth(
            stages, schedule, proving, 1.0
        ):
            choices = fresh.choices
    return reach.settle(candidates_m[np.arange(len(start_m)), choices[:slots]])


@lru_cache(maxsize=64)
def _offsets_m(wavelength_m: float, step_m: float, max_move_m: float | None) -> Floats:
    """From an element to its candidates, which lie closer together near it."""
    ranks = np.abs(np.arange(CANDIDATES) - HERE)
    ways_m = wavelength_m * (_FINEST * ranks + (_FARTHEST - _FINEST * HERE) * (ranks / HERE) ** 2.5)
    if step_m:
        ways_m = np.maximum(np.round(ways_m / step_m), ranks) * step_m
    if max_move_m is not None and max_move_m < ways_m.max():
        # The longest move that is allowed is a candidate too.
        most_m = whole_steps_m(max_move_m, step_m) if step_m else max_move_m * (1 - 1e-5)
        ways_m[ranks == ranks[ways_m > most_m].min()] = most_m
    return np.copysign(ways_m, np.arange(CANDIDATES) - HERE)


def new_schedule(stages: Stages) -> Schedule:
    """One in which nothing moves."""
    count, samples = len(stages.weights_s), len(stages.min_snr)
    return Schedule(
        np.full(stages.low_m.shape, HERE, np.intp),
        np.empty(count),
        np.empty((stages.groups[-1].max() + 1, samples, 2)),
        np.empty(samples),
        np.empty((samples, 3), np.float32),
        np.empty((count, CANDIDATES), np.float32),
        np.empty((count + 1, CANDIDATES)),
    )


def _start_afresh(
    table: Responses, stages: Stages, schedule: Schedule, slots: int, users: int, seed: int
) -> bool:
    """Lines the elements up with a random phase at each user. False if they have no room.

    Moving one element at a time never gets there when neighbours are in each other's way.
    """
    random, places_m = np.random.default_rng(seed), stages.candidates_m
    count = stages.elements_per_guide
    reluctance = random.random() * _FARTHEST / max(np.ptp(places_m, axis=1).max() / 2, TOLERANCE_M)
    costs = reluctance * np.abs(places_m - places_m[:, HERE, None])
    costs[(places_m < stages.low_m[0, :, None]) | (places_m > stages.high_m[0, :, None])] = np.inf
    for slot in range(slots):
        first = stages.bounds[slot]
        own = slice(first, min(first + -(-users // slots), stages.bounds[slot + 1]))
        phases = np.arctan2(table.imaginary[:, own], table.real[:, own])
        phases += np.float32(2 * np.pi) * random.random((phases.shape[1], 1), np.float32)
        scores = np.cos(phases).sum(axis=1) - costs
        for first in range(0, len(places_m), count):
            row = slice(first, first + count)
            if not best_row(
                scores[row], places_m[row], stages.spacing_m, schedule.choices[slot, row]
            ):
                return False
    schedule.choices[slots:] = schedule.choices[slots - 1]
    return True


def _proven_worth(stages: Stages, schedule: Schedule, count: int, first_factor: float) -> float:
    """Of the first `count` stages, with the first move's price multiplied."""
    places_m = stages.candidates_m
    layouts_m = places_m[np.arange(len(places_m)), schedule.choices[:count]]
    travel_m = first_factor * np.abs(layouts_m[0] - places_m[:, HERE]).sum()
    travel_m += np.abs(layouts_m[1:] - layouts_m[:-1]).sum()
    return float(schedule.nats_s[:count].sum() - stages.price_per_m * travel_m)
