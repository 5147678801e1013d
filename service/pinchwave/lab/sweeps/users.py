"""The users of a trial, who are the same at every point."""

from typing import NamedTuple

import numpy as np

from pinchwave.lab import scenarios
from pinchwave.lab.sweeps.points import Point
from pinchwave.physics.arrays import Floats


class Trial(NamedTuple):
    """Points that differ only in `updates` share a trial, which is scored at each of `stops`."""

    point: Point
    stops: tuple[int, ...]
    seed: int
    number: int


class Simulated(NamedTuple):
    """Each has shape (frames, users, 2)."""

    reported_m: Floats
    arrived_m: Floats | None  # The true positions `lead_s` later, where a run has a clock.


def simulate(trial: Trial, stream: int, frames: int) -> Simulated:
    """Stream 0 is scored, and stream n is fitted by update n.

    Each user has a generator of its own, so points share users even if their numbers differ.
    """
    point = trial.point
    seeds = np.random.SeedSequence(trial.seed, spawn_key=(trial.number, stream))
    generators = np.random.default_rng(seeds).spawn(point.num_users)
    each = [_one_user(point, random, frames) for random in generators]
    reported_m, arrived_m = np.concatenate(each, axis=2)
    return Simulated(reported_m, None if point.frame_period_s is None else arrived_m)


def _one_user(point: Point, random: np.random.Generator, frames: int) -> tuple[Floats, Floats]:
    room = scenarios.Room(point.length_m, point.room_width_m)
    (errors,) = random.spawn(1)
    if point.scenario == "uniform":
        true_m = arrived_m = scenarios.between_obstacles(random, room, frames, 1, point.obstacles)
    elif point.frame_period_s is None:
        true_m = arrived_m = scenarios.walking(random, room, frames, 1)
    else:
        times_s = point.frame_period_s * np.arange(frames) + np.array([[0], [point.lead_s]])
        true_m, arrived_m = scenarios.walker_at(random, room, times_s)[:, :, None]
    if point.frame_period_s is None:
        return true_m, arrived_m
    return errors.normal(true_m, point.position_error_m), arrived_m
