"""Ways to seat K users in T slots of S seats. Numbers from K on stand for empty seats."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np
from scipy.optimize import linear_sum_assignment

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.problem import Setup, Users

Groups = tuple[tuple[int, ...], ...]
_MOST_LISTED_USERS = 16


def in_order(setup: Setup, count: int) -> Indices:
    return np.arange(setup.slot_count(count) * setup.streams).reshape(-1, setup.streams)


def slots_of(seats: Indices, count: int) -> Indices:
    """Each user's slot. Slots are numbered in the order of their first users."""
    ordered = seats[seats.min(axis=1).argsort()]
    slots: Indices = ordered.argsort(axis=None)[:count] // seats.shape[1]
    return slots


def groups_of(seats: Indices, count: int) -> Groups:
    return tuple(tuple(sorted(user for user in row if user < count)) for row in seats.tolist())


def _partitions(groups: Groups, user: int, count: int, streams: int) -> Iterator[Groups]:
    if user == count:
        yield groups
        return
    for slot, group in enumerate(groups):
        if len(group) < streams:
            joined = (*groups[:slot], (*group, user), *groups[slot + 1 :])
            yield from _partitions(joined, user + 1, count, streams)
    if len(groups) * streams < count:
        yield from _partitions((*groups, (user,)), user + 1, count, streams)


@lru_cache(maxsize=64)
def all_seatings(count: int, streams: int, most: int) -> Indices | None:
    """(seatings, T, S), or None if there are more than `most`. The result is shared."""
    if streams == 1 or count <= streams:
        return np.arange(-(-count // streams) * streams).reshape(1, -1, streams)
    if count > _MOST_LISTED_USERS:
        return None
    found = list(islice(_partitions((), 0, count, streams), most + 1))
    if len(found) > most:
        return None
    seatings = np.full((len(found), len(found[0]), streams), -1)
    for seats, groups in zip(seatings, found, strict=True):
        for row, group in zip(seats, groups, strict=True):
            row[: len(group)] = group
        seats[seats < 0] = np.arange(count, seats.size)
    return seatings


def dealt(setup: Setup, users: Users, peaks: Floats) -> Indices:
    """A seating in which a slot's users want different guides, and stand apart along them.

    `peaks` (M, K) is the most that each guide can give each user, in amplitude. The guides form S
    groups of neighbours, each group gets T users, and each slot takes one user from every group.
    """
    seats = in_order(setup, len(users))
    slots, streams = seats.shape
    if slots == 1 or streams == 1:
        return seats
    across = np.argsort([guide.y_m for guide in setup.guides])
    gains = [(peaks[group] ** 2).sum(axis=0) for group in np.array_split(across, streams)]
    worth = np.zeros((seats.size, streams))
    worth[: len(users)] = np.log(np.transpose(gains) + 1e-30)
    places = linear_sum_assignment(worth.repeat(slots, axis=1), maximize=True)[1]
    along_m = np.resize(users.positions_m[:, 0], seats.size)
    by_group = np.lexsort((along_m, places // slots)).reshape(streams, slots)
    turned = (np.arange(slots) + np.arange(streams)[:, None] * (slots // 2)) % slots
    return np.take_along_axis(by_group, turned, axis=1).T.copy()
