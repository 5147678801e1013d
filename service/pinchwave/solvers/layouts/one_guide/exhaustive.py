"""Every layout in turn, where steps and rails leave few."""

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Scene
from pinchwave.solvers.layouts.one_guide.placing import copy_layout, on_step, settle
from pinchwave.solvers.layouts.one_guide.search.memory import Search
from pinchwave.solvers.scoring.figures import Scorer, beats, is_sampled, score, work_of
from pinchwave.solvers.scoring.samples import COARSE, FULL

# A layout is scored on all samples if it comes this close to the best on a few.
_COARSE_ERROR = 0.12


@inlined
def _advance(scene: Scene, layout_m: Floats) -> bool:
    """To the next layout, as a counter counts. False after the last."""
    elements, step_m, rank = scene.elements, scene.constants.step_m, len(scene.elements) - 1
    while layout_m[rank] > elements[rank].high_m - step_m / 2:
        if rank == 0:
            return False
        rank -= 1
    layout_m[rank] = on_step(layout_m[rank] + step_m, step_m)
    for later in range(rank + 1, len(elements)):
        nearest_m = on_step(layout_m[later - 1] + scene.constants.spacing_m, step_m)
        layout_m[later] = max(nearest_m, elements[later].low_m)
    return True


@inner
def exhaust(search: Search, scorer: Scorer, counted_m: Floats, layout_m: Floats) -> None:
    """Replaces `layout_m` by the best there is, or the best found in time."""
    scene, sampled = search.scene, is_sampled(search.scene)
    best = score(scene, layout_m, scorer, FULL)
    for rank in range(len(scene.elements)):
        counted_m[rank] = scene.elements[rank].low_m
    while not search.clock.timed_out:
        if not sampled or beats(score(scene, counted_m, scorer, COARSE), best, -_COARSE_ERROR):
            standing = score(scene, counted_m, scorer, FULL)
            if beats(standing, best, 0.0):
                best = standing
                copy_layout(scene, counted_m, layout_m)
        spend(search.clock, work_of(scene, scorer))
        if not _advance(scene, counted_m):
            break
    settle(scene, layout_m)
