"""Algorithm 2: Gauss-Seidel search on a grid, and its alternation with Algorithm 1."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from pinchwave.physics import channel, efficiency
from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.reference.power import allocate_powers

GRID_POINTS = 10_000
MAX_SWEEPS = 20
SETTLED_CHANGE = 1e-4
# Users to a block of the response table, which keeps each block's temporaries in cache.
BLOCK_USERS = 8

# From τ (one value a user) and the element's amplitude, F_r on the whole grid.
GridScores = Callable[[Complexes, float], Floats]
# From positions (P,), every user's response to each.
Responses = Callable[[Floats], Complexes]


class _OutOfTimeError(Exception):
    pass


def search_grid_m(setup: Setup) -> Floats:
    return np.linspace(0.0, setup.guide.length_m, GRID_POINTS)


def sweep(
    setup: Setup, amplitudes: Floats, respond: Responses, positions_m: Floats, scores: GridScores
) -> Floats:
    """One pass over the elements, as published.

    An element keeps its amplitude wherever it lands and avoids only those placed before it;
    the sort at the end reassigns the amplitudes, which can lower the objective.
    """
    grid_m = search_grid_m(setup)
    placed_m = positions_m.copy()
    terms = respond(placed_m) * amplitudes
    free = np.ones(GRID_POINTS, dtype=bool)
    for element, amplitude in enumerate(amplitudes):
        if not free.any():
            return positions_m
        others = terms.sum(axis=1) - terms[:, element]
        point = np.where(free, scores(others, amplitude), -np.inf).argmax()
        placed_m[element] = grid_m[point]
        moved = respond(grid_m[point : point + 1])
        terms[:, element] = amplitude * moved[:, 0]
        free &= np.abs(grid_m - grid_m[point]) >= setup.limits.spacing_m
    return np.sort(placed_m)


def nats_on_grid(table: Complexes, others: Complexes, amplitude: float, weights: Floats) -> Floats:
    """ln(1 + Γ_k P_k · |τ_k + A·response_k(x)|²) for a block of users. Shape (users, grid)."""
    fields = amplitude * table
    fields += others[:, None]
    snr: Floats = fields.real**2 + fields.imag**2
    snr *= weights[:, None]
    return np.log1p(snr, out=snr)


def tune_layout(
    setup: Setup, amplitudes: Floats, users: Users, initial_m: Floats, deadline_s: float
) -> tuple[Floats, bool]:
    """The best iterate for one frame, and whether time ran out."""
    if time.perf_counter() > deadline_s:
        return initial_m, True
    grid_m = search_grid_m(setup)
    blocks = [slice(first, first + BLOCK_USERS) for first in range(0, len(users), BLOCK_USERS)]
    boxes = users.obstacles
    respond = partial(channel.responses, setup.guide, users.positions_m, boxes=boxes)
    tables: list[Complexes] = []
    powers_w = np.full(len(users), setup.power_limit_w)

    def scores(others: Complexes, amplitude: float) -> Floats:
        weights = users.link_factors * powers_w
        nats = np.zeros(GRID_POINTS)
        for number, block in enumerate(blocks):
            if time.perf_counter() > deadline_s:
                raise _OutOfTimeError
            if number == len(tables):
                tables.append(
                    channel.responses(setup.guide, users.positions_m[block], grid_m, boxes)
                )
            nats += nats_on_grid(tables[number], others[block], amplitude, weights[block]).sum(0)
        return nats

    positions_m, best_m, best, last = initial_m, initial_m, 0.0, 0.0
    for _ in range(MAX_SWEEPS):
        try:
            positions_m = sweep(setup, amplitudes, respond, positions_m, scores)
        except _OutOfTimeError:
            return best_m, True
        gains = channel.gains(setup.guide, users.positions_m, positions_m, amplitudes, boxes)
        powers_w = allocate_powers(setup, users.link_factors * gains)
        rates = efficiency.rates_from_snr(users.link_factors * gains * powers_w)
        value = float(rates.sum()) / objective_divisor(setup, powers_w)
        if value > best:
            best_m, best = positions_m, value
        if abs(value - last) <= SETTLED_CHANGE * value:
            break
        last = value
    return best_m, False


def objective_divisor(setup: Setup, powers_w: Floats) -> float:
    """What a frame's sum rate is divided by: the power consumed for EE, K for SE."""
    if setup.objective == "energy_efficiency":
        return efficiency.consumed_power_w(powers_w, len(powers_w), setup.circuit_power_w)
    return len(powers_w)
