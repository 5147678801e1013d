"""The compiled loop that decides drops on one guide. A single frame is one drop."""

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import WORK_S, restart
from pinchwave.solvers.kernels.jit import allocating_entry, inner
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.exhaustive import exhaust
from pinchwave.solvers.layouts.one_guide.floors import search_with_floors
from pinchwave.solvers.layouts.one_guide.per_slot import keep_first_slot, search_per_slot
from pinchwave.solvers.layouts.one_guide.search.memory import Memory, Search, new_memory, new_search
from pinchwave.solvers.layouts.one_guide.search.shadows import cast_shadows
from pinchwave.solvers.layouts.one_guide.shared import prefer_staying
from pinchwave.solvers.problem import NEGLIGIBLE_GAIN
from pinchwave.solvers.scoring.figures import (
    Figures,
    Scorer,
    allocate,
    is_sampled,
    most_band_work,
    new_scorer,
    report,
    sample_layouts,
)
from pinchwave.solvers.scoring.inputs import Drops, any_uncertain, load_drop, new_scene
from pinchwave.solvers.scoring.samples import COARSE, FULL

_SCORINGS_RESERVED = 3


@inner
def _shared(
    search: Search, memory: Memory, scorer: Scorer, plan: Plan, now_m: Floats, layouts_m: Floats
) -> None:
    if len(search.scene.boxes):
        cast_shadows(search)
    search_with_floors(search, memory, scorer, plan, layouts_m[0])
    if plan.exhaustive:
        exhaust(search, scorer, memory.spares.counted_m, layouts_m[0])
    if len(now_m):
        share = COARSE if search.clock.timed_out else FULL
        prefer_staying(search, memory, scorer, now_m, NEGLIGIBLE_GAIN, share, layouts_m[0])
    sample_layouts(search.scene, layouts_m, scorer, FULL)
    allocate(search.scene, scorer)


@inner
def _per_slot(
    search: Search, memory: Memory, scorer: Scorer, plan: Plan, now_m: Floats, layouts_m: Floats
) -> None:
    """Wider beams are weaker at the reported positions, so they give way to floors."""
    scene, missed = search.scene, 0
    for attempt in range(3):
        search_per_slot(search, memory, scorer, plan, attempt == 1, layouts_m)
        if len(now_m):
            keep_first_slot(scene, scorer, now_m, layouts_m[0])
        sample_layouts(scene, layouts_m, scorer, FULL)
        before, missed = missed, allocate(scene, scorer)
        if not (missed and is_sampled(scene)) or missed < before or search.clock.timed_out:
            return


@allocating_entry
def solve_on_one_guide(
    drops: Drops, plan: Plan, per_slot: bool, now_m: Floats, allowed_s: float, figures: Figures
) -> None:
    """Fills `figures`. `now_m` (D, N) holds allowed layouts to prefer, or is (D, 0)."""
    scene = new_scene(drops)
    scorer, memory = new_scorer(scene, any_uncertain(drops)), new_memory(scene, plan)
    search = new_search(scene, memory)
    # Figures must be true even when the search is cut short, and over a band they can take long.
    allowed_s -= min(_SCORINGS_RESERVED * most_band_work(scene) * WORK_S, allowed_s / 2)
    for drop in range(len(figures.totals)):
        load_drop(drops, drop, scene)
        restart(search.clock, allowed_s)
        if per_slot:
            _per_slot(search, memory, scorer, plan, now_m[drop], figures.positions_m[drop])
        else:
            _shared(search, memory, scorer, plan, now_m[drop], figures.positions_m[drop])
        report(scene, scorer, figures, drop)
        figures.totals[drop].timed_out = memory.clocks[0].timed_out
