"""Simulated users. Each scenario gives x and y in m, with shape (frames, users, 2)."""

from dataclasses import dataclass

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.walls import mirrored_inside

PAPER_USERS = 6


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


def hot_spots(
    random: np.random.Generator, room: Room, frames: int, users: int, spread_m: float = 1.5
) -> Floats:
    """Fresh drops, each user near one of two spots that stay for the whole call."""
    spots_m = random.uniform(*room.corners_m, (2, 2))
    points_m = random.normal(spots_m[random.integers(2, size=(frames, users))], spread_m)
    return _mirrored_into(room, points_m)


def walking(
    random: np.random.Generator, room: Room, frames: int, users: int, step_m: float = 0.14
) -> Floats:
    """Users who wander and turn at the walls. The default is 1.4 m/s at ten frames a second."""
    turns = random.normal(0.0, 0.1, (frames, users)).cumsum(axis=0)
    headings = random.uniform(0, 2 * np.pi, users) + turns
    steps_m = step_m * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    return _mirrored_into(room, uniform(random, room, 1, users) + steps_m.cumsum(axis=0))


def _mirrored_into(room: Room, points_m: Floats) -> Floats:
    low_m, high_m = room.corners_m
    return mirrored_inside(points_m, low_m, high_m - low_m)
