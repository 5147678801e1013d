"""The layout under search: its responses, the fields they sum to, and the powers."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, load, single, store
from pinchwave.solvers.kernels.records import Record
from pinchwave.solvers.layouts.one_guide.search.memory import Pool, Search
from pinchwave.solvers.layouts.one_guide.search.responses import fill_pool
from pinchwave.solvers.scoring.power import (
    afford_floors,
    budget_of,
    floor_power_w,
    objective,
    sum_rate_nats,
    water_fill,
)

# 1 + SNR must resolve changes in float32. Fainter frames are linear, so they are scaled up.
FAINTEST_SNR = 0.02
# The objective is flat at the best powers.
_POWER_TOLERANCE = 3e-3


@inlined
def take_from_pool(search: Search, rank: int, pool: Pool, candidate: int) -> None:
    search.state.positions_m[rank] = pool.positions_m[candidate]
    tile, lane = candidate // WIDTH, candidate % WIDTH
    for k in range(len(search.scene.users)):
        search.responses[rank, 0, k] = pool.responses[tile, k, 0, lane]
        search.responses[rank, 1, k] = pool.responses[tile, k, 1, lane]


@inner
def set_layout(search: Search, positions_m: Floats, scratch: Pool) -> None:
    """Puts the elements at `positions_m`. `retune` must follow."""
    count = len(search.scene.elements)
    for rank in range(count):
        scratch.positions_m[rank] = positions_m[rank]
    fill_pool(search, scratch, count)
    for rank in range(count):
        take_from_pool(search, rank, scratch, rank)
    spend(search.clock, count * len(search.scene.users))


@inlined
def sum_fields(search: Search) -> None:
    """Sums each user's field, and scales its 1 + SNR to 1 so that products cannot overflow."""
    state, elements = search.state, search.scene.elements
    for k in range(0, len(search.scene.users), WIDTH):
        real, imaginary = single(0.0), single(0.0)
        for rank in range(len(elements)):
            amplitude = elements[rank].amplitude
            real += amplitude * load(search.responses, (rank, 0, k))
            imaginary += amplitude * load(search.responses, (rank, 1, k))
        store(state.field_re, k, real)
        store(state.field_im, k, imaginary)
        weight = load(state.weight, k)
        base = 1.0 / (1.0 + weight * (real * real + imaginary * imaginary))
        store(state.base, k, base)
        store(state.slope, k, base * weight)


@inlined
def _gain(state: Record, k: int) -> float:
    real, imaginary = float(state.field_re[k]), float(state.field_im[k])
    return real * real + imaginary * imaginary + 1e-36


@inner
def retune(search: Search) -> float:
    """Optimises the powers for the layout, which sets what the next moves aim at.

    Returns the objective. While floors are missed it returns a negative number instead, which
    rises with the users served and then with the nearness of serving one more; the moves then
    aim at the least power that would serve that one too.
    """
    state, users, count = search.state, search.scene.users, len(search.scene.users)
    snr_per_w, floors_w, powers_w = (
        state.snr_per_w[:count],
        state.floors_w[:count],
        state.powers_w[:count],
    )
    budget = budget_of(search.scene.constants, count)
    sum_fields(search)
    for k in range(count):
        snr_per_w[k] = users[k].link_factor * _gain(state, k)
        floors_w[k] = floor_power_w(state.min_snr[k], snr_per_w[k])
    unserved, next_user, needed_w = afford_floors(budget, floors_w)
    if unserved:
        value = budget.total_w / needed_w - unserved
        floors_w[next_user] = floor_power_w(state.min_snr[next_user], snr_per_w[next_user])
        level_w = math.inf
        for k in range(count):
            powers_w[k] = floors_w[k]
            if floors_w[k] > 0.0:
                level_w = min(level_w, 0.1 * (floors_w[k] + 1.0 / snr_per_w[k]))
    else:
        level_w = water_fill(budget, snr_per_w, floors_w, powers_w, state.level_w, _POWER_TOLERANCE)
        state.level_w = level_w
        value = objective(budget, sum_rate_nats(snr_per_w, 1.0, powers_w), powers_w)

    top_snr, total_w = 1e-300, 1e-300
    state.floored = False
    for k in range(count):
        top_snr = max(top_snr, snr_per_w[k] * powers_w[k])
        total_w += powers_w[k]
    boost = max(1.0, FAINTEST_SNR / top_snr)
    for k in range(count):
        state.active_floor[k] = state.min_snr[k] if floors_w[k] > 0.0 else 0.0
        state.floored |= floors_w[k] > 0.0
        weight = users[k].link_factor * (level_w if floors_w[k] > 0.0 else powers_w[k] * boost)
        state.weight[k] = min(weight, 1e30)
        # At optimal powers the objective's gradient in ln(gain) is proportional to the power.
        pull = powers_w[k] / (total_w * _gain(state, k))
        state.pull_re[k], state.pull_im[k] = pull * state.field_re[k], pull * state.field_im[k]
    sum_fields(search)
    spend(search.clock, 15 * count)
    return float(value)
