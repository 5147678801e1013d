"""Simulated users. Each scenario gives x and y in m, with shape (frames, users, 2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.walls import mirrored_inside
from pinchwave_client import Obstacle

PAPER_USERS = 6
LONGEST_WALK_S = 100_000.0
_STEP_S, _STEP_M, _TURN_RAD = 0.1, 0.14, 0.1
_MOST_REDRAWS = 100


@dataclass(frozen=True)
class Room:
    """The floor under the guide, which runs along its middle. The defaults are the paper's."""

    length_m: float = 50.0
    width_m: float = 20.0

    @property
    def corners_m(self) -> tuple[Floats, Floats]:
        return np.array([0, -self.width_m / 2]), np.array([self.length_m, self.width_m / 2])


def uniform(random: np.random.Generator, room: Room, frames: int, users: int) -> Floats:
    """Every frame is a fresh drop, as in the paper."""
    return random.uniform(*room.corners_m, (frames, users, 2))


def between_obstacles(
    random: np.random.Generator,
    room: Room,
    frames: int,
    users: int,
    obstacles: Sequence[Obstacle] | None,
) -> Floats:
    """`uniform`, but a user in a box that stands on the floor is drawn again."""
    points_m = uniform(random, room, frames, users)
    standing = [box for box in obstacles or () if box.min_m[2] <= 0 < box.max_m[2]]
    for _ in range(_MOST_REDRAWS):
        inside = np.zeros((frames, users), dtype=bool)
        for box in standing:
            inside |= ((points_m > box.min_m[:2]) & (points_m < box.max_m[:2])).all(axis=-1)
        if not inside.any():
            break
        points_m[inside] = uniform(random, room, 1, int(inside.sum()))[0]
    return points_m


def hot_spots(
    random: np.random.Generator, room: Room, frames: int, users: int, spread_m: float = 1.5
) -> Floats:
    """Fresh drops, each user near one of two spots that stay for the whole call."""
    spots_m = random.uniform(*room.corners_m, (2, 2))
    points_m = random.normal(spots_m[random.integers(2, size=(frames, users))], spread_m)
    return _mirrored_into(room, points_m)


def walking(
    random: np.random.Generator, room: Room, frames: int, users: int, step_m: float = _STEP_M
) -> Floats:
    """Users who wander and turn at the walls. The default is 1.4 m/s at ten frames a second."""
    turns = random.normal(0.0, _TURN_RAD, (frames, users)).cumsum(axis=0)
    headings = random.uniform(0, 2 * np.pi, users) + turns
    steps_m = step_m * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    return _mirrored_into(room, uniform(random, room, 1, users) + steps_m.cumsum(axis=0))


def walker_at(random: np.random.Generator, room: Room, times_s: Floats) -> Floats:
    """One user of `walking`, at any times ≥ 0. Shape (..., 2). The path is the same for all."""
    start_m, heading = random.uniform(*room.corners_m), random.uniform(0, 2 * np.pi)
    steps = np.arange(int(times_s.max() / _STEP_S) + 2)
    headings = heading + random.normal(0.0, _TURN_RAD, len(steps)).cumsum()
    walked_m = np.interp(times_s / _STEP_S, steps, _STEP_M * np.exp(1j * headings).cumsum())
    return _mirrored_into(room, start_m + np.stack([walked_m.real, walked_m.imag], axis=-1))


def _mirrored_into(room: Room, points_m: Floats) -> Floats:
    low_m, high_m = room.corners_m
    return mirrored_inside(points_m, low_m, high_m - low_m)
