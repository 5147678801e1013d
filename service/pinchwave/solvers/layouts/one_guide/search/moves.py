"""The exact move: take one element out and put it at the best candidate, in true feed order."""

import math

from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import at_least, at_most, log
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, Lanes, if_less, largest, load, single, store
from pinchwave.solvers.kernels.records import Singles
from pinchwave.solvers.layouts.one_guide.search.memory import Pool, Search
from pinchwave.solvers.layouts.one_guide.search.responses import fill_pool
from pinchwave.solvers.layouts.one_guide.search.state import sum_fields, take_from_pool

NOWHERE = -1e30
_USERS_PER_PRODUCT = 8
_WORTHWHILE_NATS = 2e-6


@inlined
def _gains(search: Search, pool: Pool, tile: int, k: int, amplitude: Lanes) -> Lanes:
    real = search.state.rest_re[k] + amplitude * load(pool.responses, (tile, k, 0, 0))
    imaginary = search.state.rest_im[k] + amplitude * load(pool.responses, (tile, k, 1, 0))
    return real * real + imaginary * imaginary


@inlined
def _floored_nats(weighted_gain: Lanes, floor: float) -> Lanes:
    """A user's rate less the price of its power, with the power following the gain."""
    snr = at_least(weighted_gain - 1.0, floor)
    return log(1.0 + snr) - snr / (weighted_gain + 1e-20)


@inlined
def _improvements(search: Search, pool: Pool, tile: int, amplitude: Lanes) -> Lanes:
    """How much each candidate of a tile would add to the sum rate, in nats."""
    state, count = search.state, len(search.scene.users)
    nats = single(0.0)
    if state.floored:
        for k in range(count):
            gains = _gains(search, pool, tile, k, amplitude)
            floor = state.active_floor[k]
            if floor > 0.0:
                now = single(state.field_re[k] ** 2 + state.field_im[k] ** 2)
                nats += _floored_nats(gains * state.weight[k], floor)
                nats -= _floored_nats(now * state.weight[k], floor)
            else:
                nats += log(state.base[k] + state.slope[k] * gains)
        return nats
    for first in range(0, count, _USERS_PER_PRODUCT):
        product = single(1.0)
        for k in range(first, min(first + _USERS_PER_PRODUCT, count)):
            product *= state.base[k] + state.slope[k] * _gains(search, pool, tile, k, amplitude)
        if count <= _USERS_PER_PRODUCT:
            return product - 1.0  # Ranks candidates as the logarithm does.
        nats += log(product)
    return nats


@inlined
def _add_to_rest(
    search: Search, real: Singles, imaginary: Singles, rank: int, amplitude: float
) -> None:
    """rest = the given field + amplitude · the response of the element at `rank`."""
    state, responses = search.state, search.responses
    for k in range(0, len(search.scene.users), WIDTH):
        store(state.rest_re, k, load(real, k) + amplitude * load(responses, (rank, 0, k)))
        store(state.rest_im, k, load(imaginary, k) + amplitude * load(responses, (rank, 1, k)))


@inner
def best_move(
    search: Search, rank: int, pool: Pool, count: int, reorder: bool, loss_scale: float
) -> tuple[float, int, int]:
    """The best place among `count` candidates for the element at `rank`.

    Returns the improvement, the element's new rank and the candidate, or NOWHERE first if none
    is allowed. Amplitudes belong to ranks, so each gap between the other elements has its own
    residual field; walking outward from `rank` updates it one element at a time.
    A positive `loss_scale` also lowers `pool.losses` to the scaled cost of each candidate.
    """
    constants, state, elements = search.scene.constants, search.state, search.scene.elements
    positions_m = state.positions_m
    last, tiles = len(elements) - 1, (count + WIDTH - 1) // WIDTH
    slack_m = constants.step_m / 4
    spacing_m = 0.0 if state.phase_free else constants.spacing_m - slack_m
    # Elements of a relaxed layout share positions, and the gaps between those hold nothing new.
    ties_m = 1e-9 if state.phase_free else 0.0
    best, best_rank, best_tile = single(NOWHERE), single(0.0), single(0.0)
    scored, first_m, last_m = (
        0,
        positions_m[rank] - state.reach_m,
        positions_m[rank] + state.reach_m,
    )
    for direction in range(1, -2 if reorder else 0, -2):
        _add_to_rest(search, state.field_re, state.field_im, rank, -elements[rank].amplitude)
        target, tile = rank, 0
        while True:
            low_m = max(elements[target].low_m - slack_m, first_m)
            high_m = min(elements[target].high_m + slack_m, last_m)
            before = target if target > rank else target - 1
            after = target if target < rank else target + 1
            if before >= 0:
                low_m = max(low_m, positions_m[before] + spacing_m)
            if after <= last:
                high_m = min(high_m, positions_m[after] - spacing_m)
            if low_m + ties_m <= high_m and (direction > 0 or target != rank):
                while tile > 0 and pool.positions_m[tile * WIDTH - 1] >= low_m:
                    tile -= 1
                while tile < tiles and pool.positions_m[tile * WIDTH + WIDTH - 1] < low_m:
                    tile += 1
                amplitude = single(elements[target].amplitude)
                while tile < tiles and pool.positions_m[tile * WIDTH] <= high_m:
                    candidates_m = load(pool.positions_m, tile * WIDTH)
                    nats = _improvements(search, pool, tile, amplitude)
                    nats = if_less(candidates_m, low_m, NOWHERE, nats)
                    nats = if_less(high_m, candidates_m, NOWHERE, nats)
                    best_rank = if_less(best, nats, target, best_rank)
                    best_tile = if_less(best, nats, tile, best_tile)
                    best = at_least(nats, best)
                    if loss_scale > 0.0:
                        losses = at_most(nats * -loss_scale, load(pool.losses, tile * WIDTH))
                        store(pool.losses, tile * WIDTH, losses)
                    tile += 1
                    scored += 1
            passed = target + direction
            if not (reorder and 0 <= passed <= last and first_m <= positions_m[passed] <= last_m):
                break
            vacated = elements[target]
            if not vacated.low_m - slack_m <= positions_m[passed] <= vacated.high_m + slack_m:
                break
            _add_to_rest(
                search,
                state.rest_re,
                state.rest_im,
                passed,
                vacated.amplitude - elements[passed].amplitude,
            )
            target = passed
    spend(search.clock, (scored * (8 if state.floored else 1) + 2) * (len(search.scene.users) + 4))

    top = largest(best)
    # The rest is free now, and lanes are read one at a time only from memory.
    store(state.rest_re, 0, if_less(best, top, -1.0, best_rank))
    store(state.rest_im, 0, best_tile)
    lane = 0
    while state.rest_re[lane] < 0.0:
        lane += 1
    candidate = int(state.rest_im[lane]) * WIDTH + lane
    return float(top), int(state.rest_re[lane]), candidate


@inner
def _relocate(search: Search, rank: int, target: int, pool: Pool, candidate: int) -> None:
    state = search.state
    direction = 1 if target > rank else -1
    for vacated in range(rank, target, direction):
        passed = vacated + direction
        search.state.positions_m[vacated] = search.state.positions_m[passed]
        state.pending[vacated] = state.pending[passed]
        for k in range(0, len(search.scene.users), WIDTH):
            for part in range(2):
                response = load(search.responses, (passed, part, k))
                store(search.responses, (vacated, part, k), response)
    state.pending[target] = False
    take_from_pool(search, target, pool, candidate)
    sum_fields(search)


@inner
def move(search: Search, rank: int, pool: Pool, count: int, reorder: bool) -> bool:
    """Makes the best move if it helps, or in any case for a pending element."""
    nats, target, candidate = best_move(search, rank, pool, count, reorder, 0.0)
    moving: bool = nats > (NOWHERE / 2 if search.state.pending[rank] else _WORTHWHILE_NATS)
    search.state.pending[rank] = False
    if moving:
        _relocate(search, rank, target, pool, candidate)
    return moving


@inner
def sweep(search: Search, pool: Pool, count: int) -> None:
    """Offers every element the pool once."""
    for rank in range(len(search.scene.elements)):
        if not search.clock.timed_out:
            move(search, rank, pool, count, True)


@inner
def nudge(search: Search, scratch: Pool, pitch_m: float) -> None:
    """Offers every element a vector of points `pitch_m` apart around itself, without overtaking."""
    constants, last = search.scene.constants, len(search.scene.elements) - 1
    if constants.step_m > 0.0:
        pitch_m = max(1.0, math.floor(pitch_m / constants.step_m)) * constants.step_m
    for rank in range(last + 1):
        if search.clock.timed_out:
            return
        low_m, high_m = search.scene.elements[rank].low_m, search.scene.elements[rank].high_m
        if rank > 0:
            low_m = max(low_m, search.state.positions_m[rank - 1] + constants.spacing_m)
        if rank < last:
            high_m = min(high_m, search.state.positions_m[rank + 1] - constants.spacing_m)
        for point in range(WIDTH):
            position_m = search.state.positions_m[rank] + (point - WIDTH // 2) * pitch_m
            scratch.positions_m[point] = min(max(position_m, low_m), high_m)
        fill_pool(search, scratch, WIDTH)
        move(search, rank, scratch, WIDTH, False)
