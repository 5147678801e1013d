"""What the search works on. K users, N elements; a prime marks padding to whole vectors."""

from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import CLOCK
from pinchwave.solvers.kernels.jit import allocator, inner
from pinchwave.solvers.kernels.lanes import WIDTH, padded
from pinchwave.solvers.kernels.records import (
    MOST_ELEMENTS,
    MOST_USERS,
    Record,
    Records,
    Scene,
    Singles,
)
from pinchwave.solvers.layouts.one_guide.effort import Plan

MOST_CELL_SAMPLES = 64
# The coarse grid stops at the edges of shadows, unless there are more than this.
MOST_GRID_EDGES = 192
# Up to this many boxes, an uncertain user's shadows are those of four points around it.
MOST_SOFT_BOXES = 32
REFINING_SAMPLES = 32
LEAST_CLUSTER_CELLS = 64
_GRID_POINTS = 192
# Four samples to the shortest period are enough for a parabola to find each peak.
_SAMPLES_PER_PERIOD = 4

_SINGLES, _DOUBLES = ("f4", (MOST_USERS + WIDTH,)), ("f8", (MOST_USERS,))
_STATE = np.dtype(
    [
        # For each user: the field, and the field without the element that is being moved.
        ("field_re", *_SINGLES),
        ("field_im", *_SINGLES),
        ("rest_re", *_SINGLES),
        ("rest_im", *_SINGLES),
        ("weight", *_SINGLES),  # SNR over the squared field
        ("base", *_SINGLES),  # 1 + SNR, as a share of its present value, is base + slope·gain
        ("slope", *_SINGLES),
        ("snr_per_w", *_DOUBLES),
        ("floors_w", *_DOUBLES),
        ("powers_w", *_DOUBLES),
        ("min_snr", *_DOUBLES),  # the floors that the search aims at
        ("active_floor", *_DOUBLES),  # min_snr, or 0 once the user is given up
        ("pull_re", *_DOUBLES),  # the objective's gradient with respect to the field
        ("pull_im", *_DOUBLES),
        # The way from each user to a cluster's centre, and (2π·σ/λ)² of its position error.
        ("centre_along", *_DOUBLES),
        ("centre_across", *_DOUBLES),
        ("centre_turns", *_DOUBLES),
        ("error_variance", *_DOUBLES),
        ("shadow_count", "i8", (MOST_USERS,)),
        ("missed", "u1", (MOST_USERS,)),
        ("asked", "u1", (MOST_USERS,)),
        # For each element, by rank from the feed.
        ("positions_m", "f8", (MOST_ELEMENTS,)),
        ("pending", "u1", (MOST_ELEMENTS,)),  # still imagined, not yet at a real candidate
        ("level_w", "f8"),
        ("sample_step_m", "f8"),
        ("reach_m", "f8"),  # how far a move may take an element
        ("covered_m", "f8"),  # by the cells so far
        ("points", "i8"),
        ("cells", "i8"),
        ("cell_samples", "i8"),
        ("floored", "?"),  # some floor is in force
        ("phase_free", "?"),  # responses are magnitudes: the relaxed problem
        ("clustered", "?"),  # responses are means over error and band, relative to the centre
    ],
    align=True,
)
# From `start_m` on, this share of the amplitude reaches the user.
_SHADOW = np.dtype([("start_m", "f8"), ("kept", "f8")], align=True)
# `joined`: the elements can reach all the way to the next point.
_POINT = np.dtype([("position_m", "f8"), ("joined", "?")], align=True)


class Search(NamedTuple):
    """A layout being improved."""

    scene: Scene
    clock: Record
    state: Record
    responses: Singles  # (N, 2, K') real and imaginary parts
    shadows: Records  # (K, edges + 1)


class Pool(NamedTuple):
    """P candidate positions in ascending order, and each user's response to them."""

    positions_m: Floats  # (P',)
    responses: Singles  # (P'/WIDTH, K, 2, WIDTH)
    losses: Singles  # (P',) written by a move on request: what going there would cost


class Cells(NamedTuple):
    """C short stretches of guide, over each of which every user's phase is nearly linear."""

    starts_m: Floats  # (C',)
    waves: Singles  # (C'/WIDTH, K, 4, WIDTH) response before the first sample; turn per sample
    scores: Singles  # (samples + 4, WIDTH)


class Candidates(NamedTuple):
    """Competing layouts. A value is -inf if time ran out first, negative if floors are missed."""

    layouts_m: Floats
    values: Floats
    centres_m: Floats


class Spares(NamedTuple):
    """Layouts (N,) that are kept while others are tried."""

    relaxed_m: Floats
    trial_m: Floats
    refined_m: Floats
    rival_m: Floats
    counted_m: Floats


class Memory(NamedTuple):
    cells: Cells
    pool: Pool
    scratch: Pool
    grid: Records  # coarse points over all that the elements can reach
    candidates: Candidates
    spares: Spares
    places_m: Floats  # (K,)
    ratios: Singles  # (N, K, 2, samples) a response under a sample, over that without
    fields: Singles  # (K, 2, samples)
    terms: Singles  # (4, samples)
    states: Records
    clocks: Records


@allocator
def _new_pool(capacity: int, users: int) -> Pool:
    responses = np.empty((capacity // WIDTH, users, 2, WIDTH), np.float32)
    return Pool(np.empty(capacity), responses, np.empty(capacity, np.float32))


@allocator
def new_memory(scene: Scene, plan: Plan) -> Memory:
    users, count = len(scene.users), len(scene.elements)
    cells = padded(max(plan.cells + count * (plan.own_cells + 1), LEAST_CLUSTER_CELLS))
    points = padded(_GRID_POINTS + 3 * count + (MOST_GRID_EDGES if len(scene.boxes) else 0))
    rows = max(plan.starts, plan.cluster_centres + 2, plan.relaxed_climbs + 1) + 1
    spares = np.empty((5, count))
    return Memory(
        Cells(
            np.empty(cells),
            np.empty((cells // WIDTH, users, 4, WIDTH), np.float32),
            np.empty((MOST_CELL_SAMPLES + 4, WIDTH), np.float32),
        ),
        _new_pool(max(cells, points), users),
        _new_pool(padded(count), users),
        np.empty(points, _POINT),
        Candidates(np.empty((rows, count)), np.empty(rows), np.empty(rows)),
        Spares(spares[0], spares[1], spares[2], spares[3], spares[4]),
        np.empty(users),
        np.empty((count, users, 2, REFINING_SAMPLES), np.float32),
        np.empty((users, 2, REFINING_SAMPLES), np.float32),
        np.empty((4, REFINING_SAMPLES), np.float32),
        np.zeros(1, _STATE),
        np.zeros(1, CLOCK),
    )


@allocator
def new_search(scene: Scene, memory: Memory) -> Search:
    constants, state, boxes = scene.constants, memory.states[0], len(scene.boxes)
    state.sample_step_m = 1 / (constants.turns_per_m * (constants.index + 1) * _SAMPLES_PER_PERIOD)
    state.reach_m = np.inf
    if constants.step_m > 0.0:
        state.sample_step_m = (
            max(1, round(state.sample_step_m / constants.step_m)) * constants.step_m
        )
    edges = 8 * boxes if boxes <= MOST_SOFT_BOXES else 2 * boxes
    responses = np.zeros((len(scene.elements), 2, padded(len(scene.users))), np.float32)
    shadows = np.empty((len(scene.users), edges + 1), _SHADOW)
    return Search(scene, memory.clocks[0], state, responses, shadows)


@inner
def keep_best(candidates: Candidates, count: int, kept: int) -> int:
    """Brings the best `kept` of the first `count` to the front, in order. Returns how many."""
    layouts_m, values, centres_m = candidates.layouts_m, candidates.values, candidates.centres_m
    for row in range(min(kept, count)):
        best = row
        for other in range(row + 1, count):
            if values[other] > values[best]:
                best = other
        values[row], values[best] = values[best], values[row]
        centres_m[row], centres_m[best] = centres_m[best], centres_m[row]
        for rank in range(layouts_m.shape[1]):
            layouts_m[row, rank], layouts_m[best, rank] = (
                layouts_m[best, rank],
                layouts_m[row, rank],
            )
    return min(kept, count)
