"""The layout under search: its responses, the fields they sum to, and the powers."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import cos_sin, path
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, load, single, store
from pinchwave.solvers.kernels.power import afford_floors, floor_power_w, objective, water_fill
from pinchwave.solvers.kernels.records import (
    BASE,
    FIELD_IM,
    FIELD_RE,
    FLOOR_W,
    POWER_W,
    SLOPE,
    SNR_PER_W,
    WEIGHT,
    Pool,
    Record,
    Records,
    Search,
)

# Keeps squared fields inside float32 on guides that have lost nearly everything.
_MAX_DECAY = 25.0
# 1 + SNR must resolve changes in float32. Fainter frames are linear, so they are scaled up.
_FAINTEST_SNR = 0.02


@inner
def fill_pool(site: Record, users: Records, pool: Pool, count: int) -> None:
    """Computes the responses at the pool's first `count` positions.

    For a user with position error the response is its mean over the error, relative to the
    phase of the user's focus: elements seen from another direction count for less.
    """
    positions_m, responses = pool.positions_m, pool.responses
    tiles = (count + WIDTH - 1) // WIDTH
    for spare in range(count, tiles * WIDTH):
        positions_m[spare] = positions_m[count - 1]
    for tile in range(tiles):
        position_m = load(positions_m, tile * WIDTH)
        left = single(1.0)
        if site.decay_per_m > 0.0:
            for lane in range(WIDTH):
                decay = min(site.decay_per_m * positions_m[tile * WIDTH + lane], _MAX_DECAY)
                responses[tile, 0, 0, lane] = math.exp(-decay)
            left = load(responses, (tile, 0, 0, 0))
        for k in range(len(users)):
            user = users[k]
            turns, nearness, cosine = path(
                position_m, user.along_m, user.offset_m2, site.index, site.turns_per_m
            )
            magnitude = left * nearness
            if user.blur > 0.0:
                along = cosine - user.focus_along
                across = nearness * user.across_m - user.focus_across
                # exp(-t) as (1 + t/8)^-8, with t = blur/2 · |change of direction|².
                root = 1.0 / (1.0 + (along * along + across * across) * (user.blur / 16))
                root *= root
                root *= root
                magnitude *= root * root + 1e-6
            cos, sin = single(1.0), single(0.0)
            if not site.phase_free:
                cos, sin = cos_sin(turns)
            store(responses, (tile, k, 0, 0), magnitude * cos)
            store(responses, (tile, k, 1, 0), 0.0 - magnitude * sin)
    spend(site, 6 * tiles * len(users))


@inlined
def take_from_pool(search: Search, rank: int, pool: Pool, candidate: int) -> None:
    search.positions_m[rank] = pool.positions_m[candidate]
    tile, lane = candidate // WIDTH, candidate % WIDTH
    for k in range(len(search.users)):
        search.responses[rank, 0, k] = pool.responses[tile, k, 0, lane]
        search.responses[rank, 1, k] = pool.responses[tile, k, 1, lane]


@inner
def set_layout(search: Search, positions_m: Floats, scratch: Pool) -> None:
    """Puts the elements at `positions_m`. `retune` must follow."""
    count = len(search.elements)
    for rank in range(count):
        scratch.positions_m[rank] = positions_m[rank]
    fill_pool(search.site, search.users, scratch, count)
    for rank in range(count):
        take_from_pool(search, rank, scratch, rank)
    spend(search.site, count * len(search.users))


@inlined
def sum_fields(search: Search) -> None:
    """Sums each user's field, and scales its 1 + SNR to 1 so that products cannot overflow."""
    rows = search.rows
    for k in range(0, len(search.users), WIDTH):
        real, imaginary = single(0.0), single(0.0)
        for rank in range(len(search.elements)):
            amplitude = search.elements[rank].amplitude
            real += amplitude * load(search.responses, (rank, 0, k))
            imaginary += amplitude * load(search.responses, (rank, 1, k))
        store(rows, (FIELD_RE, k), real)
        store(rows, (FIELD_IM, k), imaginary)
        weight = load(rows, (WEIGHT, k))
        base = 1.0 / (1.0 + weight * (real * real + imaginary * imaginary))
        store(rows, (BASE, k), base)
        store(rows, (SLOPE, k), base * weight)


@inlined
def _gain(search: Search, k: int) -> float:
    real, imaginary = float(search.rows[FIELD_RE, k]), float(search.rows[FIELD_IM, k])
    return real * real + imaginary * imaginary + 1e-36


@inner
def retune(search: Search) -> float:
    """Optimises the powers for the layout, which sets what the next moves aim at.

    Returns the objective. While floors are missed it returns a negative number instead, which
    rises with the users served and then with the nearness of serving one more; the moves then
    aim at the least power that would serve that one too.
    """
    site, users = search.site, search.users
    snr_per_w, floors_w = search.power[SNR_PER_W], search.power[FLOOR_W]
    powers_w = search.power[POWER_W]
    sum_fields(search)
    for k in range(len(users)):
        snr_per_w[k] = users[k].link_factor * _gain(search, k)
        floors_w[k] = floor_power_w(users[k].min_snr, snr_per_w[k])
    unserved, next_user, needed_w = afford_floors(site, floors_w)
    if unserved:
        value = site.power_limit_w * len(users) / needed_w - unserved
        floors_w[next_user] = floor_power_w(users[next_user].min_snr, snr_per_w[next_user])
        level_w = math.inf
        for k in range(len(users)):
            powers_w[k] = floors_w[k]
            if floors_w[k] > 0.0:
                level_w = min(level_w, 0.1 * (floors_w[k] + 1.0 / snr_per_w[k]))
    else:
        level_w = water_fill(site, snr_per_w, floors_w, powers_w)
        value = objective(site, snr_per_w, powers_w)[0]

    top_snr, total_w = 1e-300, 1e-300
    site.floored = False
    for k in range(len(users)):
        top_snr = max(top_snr, snr_per_w[k] * powers_w[k])
        total_w += powers_w[k]
    boost = max(1.0, _FAINTEST_SNR / top_snr)
    for k in range(len(users)):
        user = users[k]
        user.active_floor = user.min_snr if floors_w[k] > 0.0 else 0.0
        site.floored |= floors_w[k] > 0.0
        weight = user.link_factor * (level_w if floors_w[k] > 0.0 else powers_w[k] * boost)
        search.rows[WEIGHT, k] = min(weight, 1e30)
        # At optimal powers the objective's gradient in ln(gain) is proportional to the power.
        pull = powers_w[k] / (total_w * _gain(search, k))
        user.pull_re = pull * search.rows[FIELD_RE, k]
        user.pull_im = pull * search.rows[FIELD_IM, k]
    sum_fields(search)
    spend(site, 20 * len(users))
    return float(value)


@inlined
def copy_layout(search: Search, target_m: Floats) -> None:
    for rank in range(len(search.elements)):
        target_m[rank] = search.positions_m[rank]
