"""The gains of one slot's users under zero forcing: exactly, over the band, and under error."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats, Indices
from pinchwave.solvers.kernels.jit import allocator, inner
from pinchwave.solvers.kernels.lanes import WIDTH, double, load, padded, single, store
from pinchwave.solvers.kernels.records import Scene
from pinchwave.solvers.scoring.guides.fields import exact_field, sampled_field, shade
from pinchwave.solvers.scoring.guides.zero_forcing import fill_beam, set_entry, zero_force
from pinchwave.solvers.scoring.means import Gains, normalise
from pinchwave.solvers.scoring.samples import band_samples


class Slot(NamedTuple):
    """M guides of N elements as they are placed for a slot of S seats."""

    guides_y_m: Floats  # (M,)
    positions_m: Floats  # (M, N')
    amplitudes: Floats  # (M, N') after the guide's loss
    passed: Floats  # (S, M, N') and after the boxes, to the reported positions
    sampled_passed: Floats  # (N, WIDTH)
    rows: Floats  # (S, M + S, 2, WIDTH)
    gains: Floats  # (S, WIDTH)


@allocator
def new_slot(guides_y_m: Floats, elements: int, streams: int) -> Slot:
    guides, room = len(guides_y_m), padded(elements)
    return Slot(
        guides_y_m,
        np.empty((guides, room)),
        np.empty((guides, room)),
        np.empty((streams, guides, room)),
        np.empty((elements, WIDTH)),
        np.empty((streams, guides + streams, 2, WIDTH)),
        np.empty((streams, WIDTH)),
    )


@inner
def set_exact(scene: Scene, slot: Slot, members: Indices, gains: Gains, beams: Complexes) -> None:
    """Sets the members' gains and beams, at the carrier and the reported positions."""
    guides = len(slot.guides_y_m)
    for seat in range(len(members)):
        user = scene.users[members[seat]]
        for guide in range(guides):
            y_m, positions_m = slot.guides_y_m[guide], slot.positions_m[guide]
            passed = slot.passed[seat, guide]
            shade(scene, user, y_m, positions_m, slot.amplitudes[guide], passed)
            real, imaginary = exact_field(scene.constants, user, y_m, positions_m, passed)
            set_entry(slot.rows, seat, guide, real, imaginary)
    zero_force(slot.rows, len(members), guides, slot.gains)
    for seat in range(len(members)):
        k = members[seat]
        gains.means[k], gains.counts[k] = scene.users[k].link_factor * slot.gains[seat, 0], 0
        if slot.gains[seat, 0] > 0.0:
            fill_beam(slot.rows, len(members), seat, beams[k])


@inner
def band_cycles(scene: Scene, slot: Slot, members: Indices) -> float:
    """At most how often two paths to one user lap each other across the band.

    To a user who is alone, guides add in power, so only paths through one guide count.
    """
    constants, spread_m = scene.constants, 0.0
    for seat in range(len(members)):
        user, shortest_m, longest_m = scene.users[members[seat]], math.inf, 0.0
        for guide in range(len(slot.guides_y_m)):
            offset_m2 = (user.y_m - slot.guides_y_m[guide]) ** 2 + (
                user.z_m - constants.height_m
            ) ** 2
            if len(members) == 1:
                shortest_m, longest_m = math.inf, 0.0
            for end in range(2):
                x_m = slot.positions_m[guide, end * (slot.positions_m.shape[1] - 1)]
                path_m = math.sqrt((x_m - user.along_m) ** 2 + offset_m2) + constants.index * x_m
                shortest_m, longest_m = min(shortest_m, path_m), max(longest_m, path_m)
            spread_m = max(spread_m, longest_m - shortest_m)
    return float(spread_m * constants.band_share * constants.turns_per_m)


@inner
def set_sampled(
    scene: Scene,
    slot: Slot,
    members: Indices,
    count: int,
    errors: Floats,
    displaced: bool,
    gains: Gains,
) -> None:
    """Sets the members' gains over `count` samples. It follows `set_exact`.

    They are frequencies, or if the users are `displaced`, the samples of `errors`.
    """
    constants, guides = scene.constants, len(slot.guides_y_m)
    for first in range(0, count, WIDTH):
        narrow_places, weights = band_samples(count, first)
        places = double(narrow_places)
        if displaced:
            places, weights = load(errors, (0, 2, first)), single(1.0)
        turns_per_m = (1.0 + places * constants.band_share) * constants.turns_per_m
        for seat in range(len(members)):
            user = scene.users[members[seat]]
            x_m, y_m = double(user.along_m), double(user.y_m)
            moved = displaced and user.error_m > 0.0
            if moved:
                x_m += load(errors, (seat, 0, first)) * user.error_m
                y_m += load(errors, (seat, 1, first)) * user.error_m
            for guide in range(guides):
                amplitudes = slot.amplitudes[guide] if moved else slot.passed[seat, guide]
                real, imaginary = sampled_field(
                    scene,
                    user,
                    slot.guides_y_m[guide],
                    slot.positions_m[guide],
                    amplitudes,
                    (x_m, y_m, turns_per_m),
                    moved,
                    slot.sampled_passed,
                )
                set_entry(slot.rows, seat, guide, real, imaginary)
        zero_force(slot.rows, len(members), guides, slot.gains)
        for seat in range(len(members)):
            store(gains.ratios, (members[seat], first), single(load(slot.gains, (seat, 0))))
            store(gains.weights, (members[seat], first), weights)
    for seat in range(len(members)):
        normalise(gains, members[seat], count, scene.users[members[seat]].link_factor)
