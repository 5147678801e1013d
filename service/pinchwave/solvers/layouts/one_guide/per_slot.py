"""A layout for each user's slot. Each maximises its user's rate, whatever the objective."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Scene
from pinchwave.solvers.layouts.one_guide.effort import Plan
from pinchwave.solvers.layouts.one_guide.exhaustive import exhaust
from pinchwave.solvers.layouts.one_guide.in_phase import Stretch, best_stretch, line_up
from pinchwave.solvers.layouts.one_guide.placing import copy_layout, spread_out
from pinchwave.solvers.layouts.one_guide.search.memory import Memory, Search
from pinchwave.solvers.layouts.one_guide.search.shadows import cast_shadows
from pinchwave.solvers.layouts.one_guide.shared import prefer_staying, search_shared
from pinchwave.solvers.scoring.figures import Scorer, sample_user, score, work_of
from pinchwave.solvers.scoring.gains import place
from pinchwave.solvers.scoring.means import mean_nats
from pinchwave.solvers.scoring.samples import COARSE, FULL, band_cycles, error_cycles

# A row in phase falls short of the bound where the phase turns slowly along the guide. There a
# search can win by packing elements slightly out of phase: a little at the far end, where
# weak elements keep strong ones from the user, and elsewhere only if the shortfall is large.
_ENOUGH_AT_THE_END = 0.9995
_ENOUGH_ELSEWHERE = 0.975
# Where a row is tried under position error, in distances from the user to the guide. Seen from
# behind, a row is shorter and its beam wider.
_SHIFTS = (0.15, 0.3, 0.5, 0.75, 1.05, 1.4, -0.3)
# Below the first, error costs a row less than any shift would. Past the second, a band spoils it.
_STEADY_CYCLES, _SPOILT_CYCLES = 0.15, 0.6
_SAME_GAIN = 0.001


@inner
def _allowed_row(
    scene: Scene, stretch: Stretch, centre_m: float, ideal_m: Floats, layout_m: Floats
) -> bool:
    """The closed form within the limits. Returns whether it is the answer for an exact user."""
    constants, last = scene.constants, len(scene.elements) - 1
    share = line_up(scene, scene.users[0], stretch, centre_m, ideal_m)
    spread_out(scene, ideal_m, layout_m)
    moved_m = 0.0
    for rank in range(last + 1):
        moved_m = max(moved_m, abs(layout_m[rank] - ideal_m[rank]))
    at_the_end = ideal_m[last] >= scene.elements[last].high_m
    in_phase: bool = moved_m * constants.turns_per_m * (constants.index + 1) <= 0.01
    return in_phase and share >= (_ENOUGH_AT_THE_END if at_the_end else _ENOUGH_ELSEWHERE)


@inner
def _widen(
    alone: Search, memory: Memory, scorer: Scorer, stretch: Stretch, layout_m: Floats
) -> None:
    """Moves the row to where its expected rate is best."""
    scene, trial_m, user = alone.scene, memory.spares.trial_m, alone.scene.users[0]
    score(scene, layout_m, scorer, COARSE)
    best, worse = mean_nats(scorer.expected, 0, scorer.powers_w[0]) * (1 + _SAME_GAIN), 0
    for shift in _SHIFTS:
        if (worse < 2 or shift < 0.0) and not alone.clock.timed_out:
            centre_m = stretch.place_m + shift * math.sqrt(user.offset_m2)
            _allowed_row(scene, stretch, centre_m, memory.spares.refined_m, trial_m)
            place(scene, trial_m, scorer.paths)
            sample_user(scene, 0, scorer, COARSE)
            spend(alone.clock, work_of(scene, scorer) + 20 * len(trial_m))
            nats, worse = mean_nats(scorer.expected, 0, scorer.powers_w[0]), worse + 1
            if nats > best:
                best, worse = nats, 0
                copy_layout(scene, trial_m, layout_m)


@inlined
def _serve(alone: Search, memory: Memory, scorer: Scorer, plan: Plan, layout_m: Floats) -> None:
    scene, user, rival_m = alone.scene, alone.scene.users[0], memory.spares.rival_m
    if len(scene.boxes):
        cast_shadows(alone)
    stretch = best_stretch(alone, 0)
    solved = _allowed_row(scene, stretch, stretch.place_m, rival_m, layout_m)
    first_m, last_m = layout_m[0], layout_m[len(layout_m) - 1]
    if scene.constants.band_share > 0.0:
        solved &= band_cycles(scene.constants, user, first_m, last_m) < _SPOILT_CYCLES
    if user.error_m > 0.0 and error_cycles(scene.constants, user, first_m, last_m) > _STEADY_CYCLES:
        _widen(alone, memory, scorer, stretch, layout_m)
    spend(alone.clock, 20 * len(layout_m))
    if not (solved or alone.clock.timed_out):
        alone.state.min_snr[0] = 0.0
        copy_layout(scene, layout_m, rival_m)
        search_shared(alone, memory, scorer, plan, layout_m)
        prefer_staying(alone, memory, scorer, rival_m, 0.0, FULL, layout_m)
    if plan.exhaustive and not alone.clock.timed_out:
        exhaust(alone, scorer, memory.spares.counted_m, layout_m)


@inner
def search_per_slot(
    search: Search, memory: Memory, scorer: Scorer, plan: Plan, as_exact: bool, layouts_m: Floats
) -> None:
    """Sets a row for each user. `as_exact` leaves the position error out."""
    scene = search.scene
    for k in range(len(scene.users)):
        user = scene.users[k]
        own = Scene(scene.constants, scene.users[k : k + 1], scene.elements, scene.boxes)
        alone = Search(own, search.clock, search.state, search.responses, search.shadows)
        min_snr, error_m = user.min_snr, user.error_m
        user.min_snr, user.error_m = 0.0, 0.0 if as_exact else error_m
        _serve(alone, memory, scorer, plan, layouts_m[k])
        user.min_snr, user.error_m = min_snr, error_m


@inner
def keep_first_slot(scene: Scene, scorer: Scorer, now_m: Floats, layout_m: Floats) -> None:
    """The first slot keeps `now_m` if that serves its user as well."""
    own = Scene(scene.constants, scene.users[:1], scene.elements, scene.boxes)
    score(own, layout_m, scorer, FULL)
    reported, expected = scorer.reported.means[0], scorer.expected.means[0]
    score(own, now_m, scorer, FULL)
    if (
        min(scorer.reported.means[0] / reported, scorer.expected.means[0] / expected)
        >= 1 - _SAME_GAIN
    ):
        copy_layout(scene, now_m, layout_m)
