"""Small moves of single elements, judged by the mean rate over samples and with true offsets.

Over a centimetre, an error or a frequency multiplies an element's response by a nearly fixed
ratio. The gain under each sample is then linear in the response and its squared size.
"""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import at_least, at_most, log
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, Lanes, largest, load, single, store
from pinchwave.solvers.layouts.one_guide.placing import settle
from pinchwave.solvers.layouts.one_guide.search.memory import REFINING_SAMPLES, Memory, Search
from pinchwave.solvers.layouts.one_guide.search.responses import fill_pool
from pinchwave.solvers.layouts.one_guide.search.starts import NUDGE_SHRINK
from pinchwave.solvers.layouts.one_guide.search.state import (
    FAINTEST_SNR,
    set_layout,
    take_from_pool,
)
from pinchwave.solvers.scoring.figures import Scorer
from pinchwave.solvers.scoring.gains import displaced, displaced_response, trace

_SAMPLES_PER_PRODUCT = 8


@inlined
def _add(search: Search, memory: Memory, rank: int, amplitude: float) -> None:
    """Adds an element's sampled responses to the fields."""
    for k in range(len(search.scene.users)):
        real = amplitude * search.responses[rank, 0, k]
        imaginary = amplitude * search.responses[rank, 1, k]
        for first in range(0, REFINING_SAMPLES, WIDTH):
            cos, sin = (
                load(memory.ratios, (rank, k, 0, first)),
                load(memory.ratios, (rank, k, 1, first)),
            )
            field_re, field_im = (
                load(memory.fields, (k, 0, first)),
                load(memory.fields, (k, 1, first)),
            )
            store(memory.fields, (k, 0, first), field_re + real * cos - imaginary * sin)
            store(memory.fields, (k, 1, first), field_im + real * sin + imaginary * cos)


@inner
def _prepare(search: Search, memory: Memory, scorer: Scorer) -> None:
    scene, state, paths, top_snr = search.scene, search.state, scorer.paths, 1e-300
    set_layout(search, paths.positions_m, memory.scratch)
    for k in range(len(scene.users)):
        top_snr = max(top_snr, scorer.expected.means[k] * scorer.powers_w[k])
    for k in range(len(scene.users)):
        user, power_w = scene.users[k], scorer.powers_w[k] * max(1.0, FAINTEST_SNR / top_snr)
        state.base[k] = 1.0 / (1.0 + scorer.expected.means[k] * power_w)
        state.slope[k] = min(
            user.link_factor * power_w / (1.0 + scorer.expected.means[k] * power_w), 1e30
        )
        trace(scene, user, paths)
        for first in range(0, REFINING_SAMPLES, WIDTH):
            x_m, _, growth_m2, detuning = displaced(scene.constants, user, REFINING_SAMPLES, first)
            for rank in range(len(scene.elements)):
                paths.turns[rank] = 0.0
                nearness, cos, sin = displaced_response(
                    scene.constants, paths, rank, x_m, growth_m2, detuning
                )
                size = nearness * paths.distances_m[rank]
                store(memory.ratios, (rank, k, 0, first), size * cos)
                store(memory.ratios, (rank, k, 1, first), 0.0 - size * sin)
            store(memory.fields, (k, 0, first), single(0.0))
            store(memory.fields, (k, 1, first), single(0.0))
    for rank in range(len(scene.elements)):
        _add(search, memory, rank, scene.elements[rank].amplitude)
    spend(search.clock, 20 * len(scene.users) * len(scene.elements))


@inlined
def _mean_nats(search: Search, memory: Memory, rank: int, k: int) -> Lanes:
    """For each position in the scratch pool, with the element taken out of the fields."""
    state, terms, amplitude = search.state, memory.terms, search.scene.elements[rank].amplitude
    exact = search.scene.users[k].error_m == 0.0 and search.scene.constants.band_share == 0.0
    count = 1 if exact else REFINING_SAMPLES
    for first in range(0, count, WIDTH):
        rest_re, rest_im = load(memory.fields, (k, 0, first)), load(memory.fields, (k, 1, first))
        cos = amplitude * load(memory.ratios, (rank, k, 0, first))
        sin = amplitude * load(memory.ratios, (rank, k, 1, first))
        slope = single(state.slope[k])
        store(terms, (0, first), state.base[k] + slope * (rest_re * rest_re + rest_im * rest_im))
        store(terms, (1, first), 2.0 * slope * (rest_re * cos + rest_im * sin))
        store(terms, (2, first), 2.0 * slope * (rest_im * cos - rest_re * sin))
        store(terms, (3, first), slope * (cos * cos + sin * sin))
    real = load(memory.scratch.responses, (0, k, 0, 0))
    imaginary = load(memory.scratch.responses, (0, k, 1, 0))
    square, nats = real * real + imaginary * imaginary, single(0.0)
    for first in range(0, count, _SAMPLES_PER_PRODUCT):
        product = single(1.0)
        for s in range(first, min(first + _SAMPLES_PER_PRODUCT, count)):
            product *= (
                terms[0, s] + terms[1, s] * real + terms[2, s] * imaginary + terms[3, s] * square
            )
        nats += log(at_most(at_least(product, 1e-37), 1e37))
    return nats * (1.0 / count)


@inner
def refine(
    search: Search, memory: Memory, scorer: Scorer, pitch_m: float, passes: int, layout_m: Floats
) -> None:
    """Improves, in place and at fixed powers, the layout that `scorer` scored last."""
    scene, scratch, last = search.scene, memory.scratch, len(search.scene.elements) - 1
    spacing_m, step_m = scene.constants.spacing_m, scene.constants.step_m
    _prepare(search, memory, scorer)
    for _ in range(passes):
        if step_m > 0.0:
            pitch_m = max(1.0, math.floor(pitch_m / step_m)) * step_m
        for rank in range(last + 1):
            if search.clock.timed_out:
                break
            element = scene.elements[rank]
            low_m = max(element.low_m, layout_m[rank - 1] + spacing_m) if rank else element.low_m
            high_m = (
                min(element.high_m, layout_m[rank + 1] - spacing_m)
                if rank < last
                else element.high_m
            )
            for point in range(WIDTH):
                position_m = layout_m[rank] + (point - WIDTH // 2) * pitch_m
                scratch.positions_m[point] = min(max(position_m, low_m), high_m) + element.offset_m
            fill_pool(search, scratch, WIDTH)
            _add(search, memory, rank, -element.amplitude)
            nats = single(0.0)
            for k in range(len(scene.users)):
                if search.state.slope[k] > 0.0:
                    nats += _mean_nats(search, memory, rank, k)
            store(scratch.losses, 0, largest(nats) - nats)
            best = WIDTH // 2
            for point in range(WIDTH):
                best = point if scratch.losses[point] < scratch.losses[best] - 1e-6 else best
            take_from_pool(search, rank, scratch, best)
            layout_m[rank] = scratch.positions_m[best] - element.offset_m
            _add(search, memory, rank, element.amplitude)
            spend(search.clock, 40 * len(scene.users))
        pitch_m *= NUDGE_SHRINK
    settle(scene, layout_m)
