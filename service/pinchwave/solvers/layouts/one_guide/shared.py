"""One layout for all of a frame's users, with the floors that the search's state aims at."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.placing import copy_layout, settle, spread_out
from pinchwave.solvers.layouts.one_guide.search.clusters import coherent_width_m, search_clusters
from pinchwave.solvers.layouts.one_guide.search.coherent import search_coherent
from pinchwave.solvers.layouts.one_guide.search.memory import Memory, Search
from pinchwave.solvers.layouts.one_guide.search.refine import refine
from pinchwave.solvers.layouts.one_guide.search.relaxed import relax
from pinchwave.solvers.layouts.one_guide.search.starts import climb
from pinchwave.solvers.scoring.figures import Scorer, Standing, beats, is_sampled, score, work_of
from pinchwave.solvers.scoring.samples import COARSE

# A layout that is worth less than this share of the new one was made for other users.
_WARM_SHARE = 0.8
# Where phases hold across less than this share of the users' distance, clusters nearly always win.
_NARROW_SHARE = 0.15
_REFINING_PASSES = 3


@inner
def polish(search: Search, memory: Memory, scorer: Scorer, layout_m: Floats) -> Standing:
    """Refines a layout if that helps. Returns its standing on the coarse samples."""
    scene, refined_m = search.scene, memory.spares.refined_m
    standing = score(scene, layout_m, scorer, COARSE)
    spend(search.clock, 2 * work_of(scene, scorer))
    if search.clock.timed_out:
        return standing
    period_m = 1.0 / (scene.constants.turns_per_m * (scene.constants.index + 1.0))
    extra = 2 if scene.constants.has_offsets else 0
    copy_layout(scene, layout_m, refined_m)
    refine(
        search, memory, scorer, period_m / (3 if extra else 12), _REFINING_PASSES + extra, refined_m
    )
    refined = score(scene, refined_m, scorer, COARSE)
    if not beats(refined, standing, 0.0):
        return standing
    copy_layout(scene, refined_m, layout_m)
    return refined


@inlined
def _command(search: Search, memory: Memory, layout_m: Floats) -> None:
    """From where the elements should be to where they must be sent for that."""
    if search.scene.constants.has_offsets:
        for rank in range(len(layout_m)):
            memory.spares.refined_m[rank] = layout_m[rank] - search.scene.elements[rank].offset_m
        spread_out(search.scene, memory.spares.refined_m, layout_m)


@inner
def search_shared(
    search: Search, memory: Memory, scorer: Scorer, plan: Plan, layout_m: Floats
) -> None:
    scene, sampled = search.scene, is_sampled(search.scene)
    served = relax(search, memory, plan)
    # An element that few users see has few phases to suit, so one start is much like another.
    starts = max(1, math.ceil(plan.starts * served.lit**2))
    if sampled and coherent_width_m(search, served) < _NARROW_SHARE * served.distance_m:
        starts = (starts + 4) // 5
    # The layout that ignores error and band competes too, so knowing of them costs nothing.
    search_coherent(search, memory, plan, served, starts, layout_m)
    if not (sampled or scene.constants.has_offsets):
        return
    _command(search, memory, layout_m)
    if search.clock.timed_out:
        return
    best = polish(search, memory, scorer, layout_m)
    for row in range(search_clusters(search, memory, plan, served) if sampled else 0):
        cluster_m = memory.candidates.layouts_m[row]
        if row == 0 or not search.clock.timed_out:
            _command(search, memory, cluster_m)
            standing = polish(search, memory, scorer, cluster_m)
            if beats(standing, best, 0.0):
                best = standing
                copy_layout(scene, cluster_m, layout_m)


@inner
def prefer_staying(
    search: Search,
    memory: Memory,
    scorer: Scorer,
    now_m: Floats,
    margin: float,
    share: float,
    layout_m: Floats,
) -> None:
    """Sets the layout to `now_m`, else to a neighbour of it, unless it is better by `margin`."""
    scene, near_m = search.scene, memory.spares.trial_m
    best, staying = score(scene, layout_m, scorer, share), score(scene, now_m, scorer, share)
    copy_layout(scene, now_m, near_m)
    if beats(best, staying, margin) and staying.objective > _WARM_SHARE * best.objective:
        if is_sampled(scene) or scene.constants.has_offsets:
            polish(search, memory, scorer, near_m)
        else:
            climb(search, memory, 0, 4, near_m)
            settle(scene, near_m)
        staying = score(scene, near_m, scorer, share)
    if not beats(best, staying, margin):
        copy_layout(scene, near_m, layout_m)
