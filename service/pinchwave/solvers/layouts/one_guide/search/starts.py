"""Making a layout from a seed point, and climbing from it."""

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.layouts.one_guide.placing import copy_layout
from pinchwave.solvers.layouts.one_guide.search.memory import Memory, Pool, Search
from pinchwave.solvers.layouts.one_guide.search.moves import move, nudge, sweep
from pinchwave.solvers.layouts.one_guide.search.responses import fill_pool
from pinchwave.solvers.layouts.one_guide.search.scan import scan
from pinchwave.solvers.layouts.one_guide.search.state import retune, set_layout

NUDGE_SHRINK = 0.45


@inlined
def _imagine_aligned(search: Search, scratch: Pool, layout_m: Floats, seed_m: float) -> None:
    """Puts the elements at `layout_m`, as if each had the phases of one at `seed_m`."""
    search.state.phase_free = True
    set_layout(search, layout_m, scratch)
    search.state.phase_free = False
    scratch.positions_m[0] = seed_m
    fill_pool(search, scratch, 1)
    for k in range(len(search.scene.users)):
        real, imaginary = scratch.responses[0, k, 0, 0], scratch.responses[0, k, 1, 0]
        per_size = 1.0 / ((float(real) ** 2 + float(imaginary) ** 2) ** 0.5 + 1e-300)
        for rank in range(len(search.scene.elements)):
            magnitude = search.responses[rank, 0, k] * per_size
            search.responses[rank, 0, k] = magnitude * real
            search.responses[rank, 1, k] = magnitude * imaginary


@inner
def start(search: Search, memory: Memory, seed_m: float, layout_m: Floats) -> float:
    """Turns `layout_m` into one nearby that is in phase with the seed. Returns its value.

    The imagined elements are replaced by real candidates one by one, the strongest first.
    """
    state, elements = search.state, search.scene.elements
    _imagine_aligned(search, memory.scratch, layout_m, seed_m)
    retune(search)
    scan(search, memory.cells, memory.pool)
    for rank in range(len(elements)):
        state.pending[rank] = True
    all_real = True
    for _ in range(len(elements)):
        chosen, strongest = 0, -1.0
        for rank in range(len(elements)):
            if state.pending[rank] and elements[rank].amplitude > strongest * 1.001:
                chosen, strongest = rank, elements[rank].amplitude
        if search.clock.timed_out:
            state.pending[chosen], all_real = False, False
        else:
            all_real &= move(search, chosen, memory.pool, state.cells, True)
    if not all_real:
        set_layout(search, state.positions_m, memory.scratch)
    copy_layout(search.scene, state.positions_m, layout_m)
    return retune(search)


@inner
def climb(search: Search, memory: Memory, sweeps: int, nudges: int, layout_m: Floats) -> float:
    """Improves a layout in place, by sweeps and then ever finer nudges. Returns its value."""
    constants = search.scene.constants
    set_layout(search, layout_m, memory.scratch)
    best = retune(search)
    pitch_m, step = 1.0 / (constants.turns_per_m * (constants.index + 1.0) * 12), 0
    while step < sweeps + nudges and not search.clock.timed_out:
        if step < sweeps:
            scan(search, memory.cells, memory.pool)
            sweep(search, memory.pool, search.state.cells)
        else:
            nudge(search, memory.scratch, pitch_m)
            pitch_m *= NUDGE_SHRINK
        value = retune(search)
        settled = step < sweeps and value - best < 1e-4 * abs(value)
        step = sweeps if settled else step + 1
        if value > best:
            best = value
            copy_layout(search.scene, search.state.positions_m, layout_m)
    return best
