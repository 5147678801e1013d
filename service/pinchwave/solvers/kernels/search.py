"""Starts and climbs of the shared-layout search."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.guesses import draw_seed_m, spread_out
from pinchwave.solvers.kernels.jit import entry, inner, pasted
from pinchwave.solvers.kernels.layout import copy_layout, fill_pool, retune, set_layout
from pinchwave.solvers.kernels.moves import move, nudge, sweep
from pinchwave.solvers.kernels.records import Cells, Pool, Search
from pinchwave.solvers.kernels.scan import prepare_waves, scan
from pinchwave.solvers.kernels.sketch import add_cell

_NUDGE_SHRINK = 0.45


@inner
def _centre_on(search: Search, cells: Cells, pool: Pool, centre_m: float, width_m: float) -> None:
    """Focuses every user on `centre_m`, and covers `width_m` around it with the cells."""
    site, count = search.site, len(cells.starts_m)
    for k in range(len(search.users)):
        user = search.users[k]
        distance_m = math.sqrt((centre_m - user.along_m) ** 2 + user.offset_m2)
        user.focus_along = (centre_m - user.along_m) / distance_m
        user.focus_across = user.across_m / distance_m
    stride_m = width_m / count
    site.cell_samples = max(1, min(math.ceil(stride_m / site.sample_step_m), len(cells.scores) - 3))
    site.cells = 0
    for cell in range(count):
        add_cell(site, cells, centre_m - width_m / 2 + cell * stride_m)
    prepare_waves(site, search.users, cells, pool)


@pasted
def _imagine_aligned(search: Search, scratch: Pool, sketch_m: Floats, seed_m: float) -> None:
    """Puts the elements at the sketch, as if each had the phases of one at `seed_m`."""
    site = search.site
    site.phase_free = True
    set_layout(search, sketch_m, scratch)
    site.phase_free = False
    scratch.positions_m[0] = seed_m
    fill_pool(site, search.users, scratch, 1)
    for k in range(len(search.users)):
        real, imaginary = scratch.responses[0, k, 0, 0], scratch.responses[0, k, 1, 0]
        size = math.sqrt(float(real) ** 2 + float(imaginary) ** 2) + 1e-300
        for rank in range(len(search.elements)):
            magnitude = search.responses[rank, 0, k] / size
            search.responses[rank, 0, k] = magnitude * real
            search.responses[rank, 1, k] = magnitude * imaginary


@entry
def start(
    search: Search,
    cells: Cells,
    pool: Pool,
    scratch: Pool,
    sketch_m: Floats,
    jitter_m: float,
    seeds_m: Floats,
    cluster_width_m: float,
    layouts_m: Floats,
    values: Floats,
) -> None:
    """Makes each row of `layouts_m` a real layout near the sketch, in phase with a seed.

    The imagined elements are replaced by real candidates one by one, the strongest first.
    With a `cluster_width_m`, the seeds are given, and each has its own pile and cells.
    Otherwise they are drawn within `jitter_m` of the sketch.
    """
    site, elements = search.site, search.elements
    if cluster_width_m == 0.0:
        prepare_waves(site, search.users, cells, pool)
    for row in range(len(values)):
        values[row] = -math.inf
        if site.timed_out:
            continue
        if cluster_width_m > 0.0:
            _centre_on(search, cells, pool, seeds_m[row], cluster_width_m)
            for rank in range(len(elements)):
                sketch_m[rank] = min(max(seeds_m[row], elements[rank].low_m), elements[rank].high_m)
        else:
            seeds_m[row] = draw_seed_m(elements, sketch_m, jitter_m, row)
        spread_out(site, elements, sketch_m, layouts_m[row])
        _imagine_aligned(search, scratch, layouts_m[row], seeds_m[row])
        retune(search)
        scan(site, search.users, cells, pool)
        for rank in range(len(elements)):
            elements[rank].pending = True
        all_real = True
        for _ in range(len(elements)):
            chosen, strongest = 0, -1.0
            for rank in range(len(elements)):
                if elements[rank].pending and elements[rank].amplitude > strongest * 1.001:
                    chosen, strongest = rank, elements[rank].amplitude
            if site.timed_out:
                elements[chosen].pending, all_real = False, False
            else:
                all_real &= move(search, chosen, pool, site.cells, True)
        if not all_real:
            set_layout(search, search.positions_m, scratch)
        values[row] = retune(search)
        copy_layout(search, layouts_m[row])


@entry
def climb(
    search: Search,
    cells: Cells,
    pool: Pool,
    scratch: Pool,
    seeds_m: Floats,
    cluster_width_m: float,
    rounds: int,
    nudges: int,
    layouts_m: Floats,
    values: Floats,
) -> None:
    """Improves each row in place: `rounds` of scanning and sweeping, then ever finer `nudges`."""
    site = search.site
    for row in range(len(values)):
        if site.timed_out:
            return
        if cluster_width_m > 0.0:
            _centre_on(search, cells, pool, seeds_m[row], cluster_width_m)
        set_layout(search, layouts_m[row], scratch)
        values[row] = retune(search)
        pitch_m = 1.0 / (site.turns_per_m * (site.index + 1.0) * 12)
        stage = 0
        while stage < rounds + nudges and not site.timed_out:
            if stage < rounds:
                scan(site, search.users, cells, pool)
                sweep(search, pool, site.cells)
            else:
                nudge(search, scratch, pitch_m)
                pitch_m *= _NUDGE_SHRINK
            value = retune(search)
            settled = stage < rounds and value - values[row] < 1e-4 * abs(value)
            stage = rounds if settled else stage + 1
            if value > values[row]:
                values[row] = value
                copy_layout(search, layouts_m[row])
