"""Finds each cell's best position for the present fields, without a table of responses.

To first order, an element at x adds Σ_k Re(conj(pull_k) · response_k(x)) to the objective.
Within a cell each term is a sinusoid, so it follows s[j+1] = 2·cos(ω)·s[j] - s[j-1]: one
multiply-add for each user and sample, with sixteen cells across the lanes.
"""

from pinchwave.solvers.kernels.channel import path
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import at_least, at_most, cos_sin
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import (
    WIDTH,
    Lanes,
    double,
    if_less,
    load,
    nearest_integer,
    single,
    store,
)
from pinchwave.solvers.kernels.records import Record, Singles
from pinchwave.solvers.layouts.one_guide.search.memory import Cells, Pool, Search
from pinchwave.solvers.layouts.one_guide.search.responses import fill_pool


@inner
def prepare_waves(search: Search, cells: Cells, pool: Pool) -> None:
    """Linearises every user's phase about the middle of each cell."""
    constants, users, state = search.scene.constants, search.scene.users, search.state
    for spare in range(state.cells, (state.cells + WIDTH - 1) // WIDTH * WIDTH):
        cells.starts_m[spare] = cells.starts_m[state.cells - 1]
    middle = (state.cell_samples - 1) / 2
    for cell in range(state.cells):
        pool.positions_m[cell] = cells.starts_m[cell] + middle * state.sample_step_m
    fill_pool(search, pool, state.cells)
    for tile in range((state.cells + WIDTH - 1) // WIDTH):
        middle_m = load(pool.positions_m, tile * WIDTH)
        for k in range(len(users)):
            user = users[k]
            cosine = path(
                middle_m, user.along_m, user.offset_m2, constants.index, constants.turns_per_m
            )[2]
            turns = double(cosine + constants.index) * (constants.turns_per_m * state.sample_step_m)
            cos, sin = cos_sin(turns * (middle + 1))
            real = load(pool.responses, (tile, k, 0, 0))
            imaginary = load(pool.responses, (tile, k, 1, 0))
            store(cells.waves, (tile, k, 0, 0), real * cos - imaginary * sin)
            store(cells.waves, (tile, k, 1, 0), real * sin + imaginary * cos)
            cos, sin = cos_sin(turns)
            store(cells.waves, (tile, k, 2, 0), cos)
            store(cells.waves, (tile, k, 3, 0), sin)
        spend(search.clock, 10 * len(users))


@inlined
def _next_wave(
    state: Record, users: int, waves: Singles, tile: int, k: int
) -> tuple[int, Lanes, Lanes, Lanes]:
    """For the first powered user from `k` on: the user after it, s[-1], s[0] and 2·cos(ω)."""
    while k < users and state.pull_re[k] == 0.0 and state.pull_im[k] == 0.0:
        k += 1
    if k == users:
        return k, single(0.0), single(0.0), single(0.0)
    real, imaginary = load(waves, (tile, k, 0, 0)), load(waves, (tile, k, 1, 0))
    cos, sin = load(waves, (tile, k, 2, 0)), load(waves, (tile, k, 3, 0))
    in_phase = state.pull_re[k] * real + state.pull_im[k] * imaginary
    quadrature = state.pull_re[k] * imaginary - state.pull_im[k] * real
    return k + 1, in_phase, in_phase * cos + quadrature * sin, 2.0 * cos


@inner
def scan(search: Search, cells: Cells, pool: Pool) -> None:
    """Fills the pool with the peak of each cell, found between the samples by a parabola."""
    constants, users, state = search.scene.constants, search.scene.users, search.state
    scores, samples = cells.scores, state.cell_samples
    for tile in range((state.cells + WIDTH - 1) // WIDTH):
        for sample in range(samples + 3):
            store(scores, (sample, 0), single(0.0))
        k = 0
        while k < len(users):
            # Three recurrences at a time hide the latency of each.
            k, even_a, odd_a, turn_a = _next_wave(state, len(users), cells.waves, tile, k)
            k, even_b, odd_b, turn_b = _next_wave(state, len(users), cells.waves, tile, k)
            k, even_c, odd_c, turn_c = _next_wave(state, len(users), cells.waves, tile, k)
            for sample in range(0, samples + 2, 2):
                store(scores, (sample, 0), load(scores, (sample, 0)) + even_a + even_b + even_c)
                store(
                    scores, (sample + 1, 0), load(scores, (sample + 1, 0)) + odd_a + odd_b + odd_c
                )
                even_a = turn_a * odd_a - even_a
                even_b = turn_b * odd_b - even_b
                even_c = turn_c * odd_c - even_c
                odd_a = turn_a * even_a - odd_a
                odd_b = turn_b * even_b - odd_b
                odd_c = turn_c * even_c - odd_c

        peak, where, number = load(scores, (1, 0)), single(0.0), single(0.0)
        for sample in range(2, samples + 1):
            score, number = load(scores, (sample, 0)), number + 1.0
            where, peak = if_less(peak, score, number, where), at_least(score, peak)
        # Two spare rows take each lane's neighbours, which are cheaper to fetch than to track.
        store(scores, (samples + 2, 0), where)
        for lane in range(WIDTH):
            before = int(scores[samples + 2, lane])
            scores[samples + 2, lane] = scores[before, lane]
            scores[samples + 3, lane] = scores[before + 2, lane]
        left, right = load(scores, (samples + 2, 0)), load(scores, (samples + 3, 0))
        if state.sample_step_m > constants.step_m:
            shift = 0.5 * (right - left) / at_least(2.0 * peak - left - right, 1e-30)
            where += at_most(at_least(shift, -0.5), 0.5)
        positions_m = load(cells.starts_m, tile * WIDTH) + double(where) * state.sample_step_m
        if constants.step_m > 0.0:
            positions_m = nearest_integer(positions_m / constants.step_m) * constants.step_m
        store(pool.positions_m, tile * WIDTH, at_least(positions_m, 0.0))
        spend(search.clock, (len(users) + 4) * (samples // 4 + 1))
    fill_pool(search, pool, state.cells)
