"""Each user's response to candidate positions: all that the search sees of the channel."""

import math

from pinchwave.solvers.kernels.channel import path
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import cos_sin
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, Lanes, largest, load, single, store
from pinchwave.solvers.layouts.one_guide.search.memory import Pool, Search
from pinchwave.solvers.layouts.one_guide.search.shadows import kept_at

# Keeps squared fields inside float32 on guides that have lost nearly everything.
_MAX_DECAY = 25.0


@inlined
def _coherence(search: Search, k: int, turns: Lanes, nearness: Lanes, cosine: Lanes) -> Lanes:
    """What is left of a response's mean, when error and band turn it against the centre's."""
    state = search.state
    along = cosine - state.centre_along[k]
    across = nearness * search.scene.users[k].across_m - state.centre_across[k]
    delay = single(turns - state.centre_turns[k]) * search.scene.constants.band_share
    variance = (along * along + across * across) * state.error_variance[k]
    variance += delay * delay * (math.pi**2 / 3)
    # exp(-variance/2), as (1 + variance/16)^-8.
    root = 1.0 / (1.0 + variance * (1 / 16))
    root *= root
    root *= root
    return root * root + 1e-6


@inner
def fill_pool(search: Search, pool: Pool, count: int) -> None:
    """Computes the responses at the pool's first `count` positions."""
    constants, users, state = search.scene.constants, search.scene.users, search.state
    positions_m, responses = pool.positions_m, pool.responses
    tiles, shaded = (count + WIDTH - 1) // WIDTH, len(search.scene.boxes) > 0
    for spare in range(count, tiles * WIDTH):
        positions_m[spare] = positions_m[count - 1]
    for tile in range(tiles):
        position_m, left = load(positions_m, tile * WIDTH), single(1.0)
        if constants.decay_per_m > 0.0:
            for lane in range(WIDTH):
                decay = min(constants.decay_per_m * positions_m[tile * WIDTH + lane], _MAX_DECAY)
                responses[tile, 0, 0, lane] = math.exp(-decay)
            left = load(responses, (tile, 0, 0, 0))
        first_m, last_m = 0.0, 0.0
        if shaded:
            first_m, last_m = -largest(0.0 - position_m), largest(position_m)
        for k in range(len(users)):
            user = users[k]
            turns, nearness, cosine = path(
                position_m, user.along_m, user.offset_m2, constants.index, constants.turns_per_m
            )
            magnitude = left * nearness
            if shaded:
                magnitude *= kept_at(
                    search.shadows[k], state.shadow_count[k], position_m, first_m, last_m
                )
            if state.clustered:
                magnitude *= _coherence(search, k, turns, nearness, cosine)
            cos, sin = single(1.0), single(0.0)
            if not state.phase_free:
                cos, sin = cos_sin(turns)
            store(responses, (tile, k, 0, 0), magnitude * cos)
            store(responses, (tile, k, 1, 0), 0.0 - magnitude * sin)
    spend(search.clock, (9 if shaded else 6) * tiles * len(users))
