"""Improves layouts and slots by moving one run of neighbouring elements at a time.

A run of one is the usual element-wise search, on drawn places in place of a grid. Longer runs
move as rows in phase for a user: they decide which guide serves whom, and they are what lasts
under position error or a band.
"""

import math

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.jit import entry, inner
from pinchwave.solvers.kernels.lanes import WIDTH
from pinchwave.solvers.layouts.guides.compiled.proposals import (
    cell_at,
    gap_at,
    has_room,
    keenest_user,
    line_up,
    nudge,
    period_m,
    weigh_cells,
)
from pinchwave.solvers.layouts.guides.compiled.records import (
    Layout,
    Paths,
    Slots,
    Stage,
    Survey,
    Trials,
)
from pinchwave.solvers.layouts.guides.compiled.responses import radiate
from pinchwave.solvers.layouts.guides.compiled.slots import (
    LEAST_GAIN,
    random_share,
    regroup,
    score_all,
    set_level,
)
from pinchwave.solvers.layouts.guides.compiled.trials import prepare, try_run

# Neighbours further apart than this many of their least gaps are in different clusters.
_CLUSTER_GAPS = 8
_REGROUPINGS = 4


@inner
def _choose(
    paths: Paths,
    slots: Slots,
    layout: Layout,
    trials: Trials,
    survey: Survey,
    guide: int,
    first: int,
    count: int,
    draws: int,
) -> None:
    """Leaves the best new place that `draws` trials and their nudges find in the trials."""
    site, progress, period = paths.site, slots.progress, period_m(paths)
    last_cell, users = len(survey.appeal) - 1, survey.magnitudes.shape[1]
    low_m = gap_at(site, layout, guide, first, count, -math.inf)[1]
    high_m = gap_at(site, layout, guide, first, count, math.inf)[2]
    start = min(max(int(low_m / site.cell_m), 0), last_cell)
    end = min(max(int(high_m / site.cell_m), start), last_cell) + 1
    draws = min(draws, users + int((high_m - low_m) / (4 * max(period, site.step_m))))
    # Most draws of a single element go where all users together want it, the rest where one does.
    joint = draws - draws // 4 if count == 1 else 0
    if joint:
        weigh_cells(slots, survey, guide, -1, start, end)
    next_user = int(random_share(progress) * users)
    progress.best_gain, progress.best_rank = -1e29, -1

    for trial in range(draws + 3):
        share = random_share(progress)
        if slots.clock.timed_out:
            break
        if trial < draws:
            user = (next_user + trial) % users
            if trial < joint:
                cell = cell_at(survey, start, end, (trial + share) / joint)
            else:
                weigh_cells(slots, survey, guide, user, start, end)
                cell = cell_at(survey, start, end, share)
            middle_m = (cell + random_share(progress)) * site.cell_m
            width_m = site.cell_m * (1 if count == 1 else 4)
            if high_m - low_m < 4 * site.cell_m:
                # Cells are too coarse to say where in so short a range.
                middle_m = low_m + (high_m - low_m) * (trial + share) / draws
                width_m = (high_m - low_m) / (draws if count == 1 else 1)
            elif trial < joint and (trial == 0 or (len(paths.samples) > 1 and trial % 2 == 0)):
                # Beside another element, the phases of all users and samples are nearly right.
                width_m = WIDTH * period
                beside = int(random_share(progress) * layout.elements.shape[1])
                middle_m = layout.positions_m[guide, beside] + math.copysign(
                    width_m / 2, share - 0.5
                )
                cell = min(max(int(middle_m / site.cell_m), 0), last_cell)
            if trial < joint:
                user = keenest_user(slots, survey, guide, cell)
            gap = gap_at(site, layout, guide, first, count, middle_m)
            if not has_room(site, layout, guide, count, gap):
                continue
            pull = slots.users[user].pull
            line_up(paths, layout, trials, guide, count, gap, middle_m, width_m, user, pull)
        else:
            if trial == draws + 1 and progress.best_gain < LEAST_GAIN:
                progress.best_gain, progress.best_rank = 0.0, first
                for n in range(count):
                    trials.best_m[n] = layout.positions_m[guide, first + n]
            if progress.best_rank < 0 or (trial == draws + 2 and count == 1):
                continue
            gap = gap_at(site, layout, guide, first, count, trials.best_m[0])
            if not has_room(site, layout, guide, count, gap):
                continue
            shift_m, stretch_m = period / 4, 0.0
            if trial == draws + 1:
                shift_m = period * 2.0 ** (share * (4 if count == 1 else 8) - 4)
            elif trial == draws + 2:
                shift_m, stretch_m = 0.0, max(period * share / count, WIDTH * site.step_m / count)
            shift_m = max(shift_m, WIDTH / 2 * site.step_m) if shift_m else 0.0
            nudge(site, layout, trials, guide, count, gap, shift_m, stretch_m)
        try_run(paths, slots, layout, trials, guide, first, count, gap[0])


@inner
def _exchange(
    layout: Layout, trials: Trials, guide: int, first: int, count: int, rank: int
) -> None:
    """Puts the best run in the layout at `rank`, and the run that it replaces in the trials."""
    positions_m = layout.positions_m
    for n in range(count):
        trials.best_m[n], positions_m[guide, first + n] = (
            positions_m[guide, first + n],
            trials.best_m[n],
        )
    # Insertion sort: all but the run are in order.
    for n in range(min(first, rank) + 1, max(first, rank) + count):
        while n > 0 and positions_m[guide, n] < positions_m[guide, n - 1]:
            positions_m[guide, n], positions_m[guide, n - 1] = (
                positions_m[guide, n - 1],
                positions_m[guide, n],
            )
            n -= 1


@inner
def _move(
    paths: Paths,
    slots: Slots,
    layout: Layout,
    trials: Trials,
    survey: Survey,
    guide: int,
    first: int,
    count: int,
    draws: int,
) -> None:
    progress = slots.progress
    _choose(paths, slots, layout, trials, survey, guide, first, count, draws)
    if progress.best_gain < LEAST_GAIN:
        return
    before, rank = progress.surplus, progress.best_rank
    # The second round undoes a move that only the rounding of float32 favoured.
    for _ in range(2):
        _exchange(layout, trials, guide, first, count, rank)
        radiate(paths, slots, layout, guide, trials.changes)
        score_all(paths, slots, True)
        if progress.surplus >= before:
            break
        first, rank = rank, first
    prepare(paths, slots, guide)


@inner
def _next_run(paths: Paths, slots: Slots, layout: Layout, guide: int, step: int) -> tuple[int, int]:
    """First element and length: the whole guide, a cluster, then one end of a cluster."""
    total = layout.elements.shape[1]
    if step == 0:
        return 0, total
    widest_m = _CLUSTER_GAPS * max(period_m(paths), paths.site.spacing_m)
    first = last = int(random_share(slots.progress) * total)
    positions_m = layout.positions_m
    while first > 0 and positions_m[guide, first] - positions_m[guide, first - 1] < widest_m:
        first -= 1
    while last + 1 < total and positions_m[guide, last + 1] - positions_m[guide, last] < widest_m:
        last += 1
    count = last + 1 - first
    if step == 1 and count < total:
        return first, count
    part = max(int(count * (0.3 + 0.4 * random_share(slots.progress)) + 0.5), 1)
    return (first if random_share(slots.progress) < 0.5 else last + 1 - part), part


@entry
def improve(
    paths: Paths,
    slots: Slots,
    layout: Layout,
    trials: Trials,
    survey: Survey,
    power: Floats,
    stage: Stage,
    radii_m: Floats,
    layouts_m: Floats,
    seatings: Indices,
    standings: Floats,
) -> None:
    """Improves C candidates in place: `layouts_m` (C, M, N) and `seatings` (C, T, S).

    Elements stay within `radii_m` (C,) of their starts. `standings` (C, 2) gets minus the floors
    missed, and the objective. Past the deadline, candidates after the first are left as they are.
    """
    guides, total = layout.elements.shape
    streams = slots.seats.shape[1]
    for candidate in range(len(layouts_m)):
        if slots.clock.timed_out and candidate > 0:
            break
        for seat in range(slots.seats.size):
            slots.seats[seat // streams, seat % streams] = seatings[
                candidate, seat // streams, seat % streams
            ]
        for guide in range(guides):
            moved = candidate == 0
            for n in range(total):
                x_m, rail = layouts_m[candidate, guide, n], layout.rails[guide, n]
                moved |= layout.positions_m[guide, n] != x_m
                layout.positions_m[guide, n] = x_m
                layout.elements[guide, n].low_m = max(rail.low_m, x_m - radii_m[candidate])
                layout.elements[guide, n].high_m = min(rail.high_m, x_m + radii_m[candidate])
            if moved:
                radiate(paths, slots, layout, guide, trials.changes)
        score_all(paths, slots, True)
        missed, objective = set_level(paths, slots, power)

        sweeps = stage.run_sweeps + stage.element_sweeps
        for sweep in range(sweeps + 1):
            for _ in range(
                _REGROUPINGS if stage.partners and 1 < streams < slots.seats.size else 0
            ):
                if not regroup(paths, slots, stage.partners):
                    break
                missed, objective = set_level(paths, slots, power)
            of_runs = sweep < stage.run_sweeps
            for guide in range(guides if sweep < sweeps else 0):
                if slots.clock.timed_out:
                    break
                radiate(paths, slots, layout, guide, trials.changes)
                prepare(paths, slots, guide)
                for step in range(min(total, 3) if of_runs else total):
                    first, count, draws = step, 1, stage.element_trials
                    if of_runs:
                        first, count = _next_run(paths, slots, layout, guide, step)
                        draws = stage.run_trials
                    _move(paths, slots, layout, trials, survey, guide, first, count, draws)
                missed, objective = set_level(paths, slots, power)

        standings[candidate, 0], standings[candidate, 1] = -missed, objective
        for seat in range(slots.seats.size):
            seatings[candidate, seat // streams, seat % streams] = slots.seats[
                seat // streams, seat % streams
            ]
        for guide in range(guides):
            for n in range(total):
                layouts_m[candidate, guide, n] = layout.positions_m[guide, n]


@entry
def fill_rows(
    paths: Paths,
    layout: Layout,
    trials: Trials,
    aims: Indices,
    middles_m: Floats,
    layouts_m: Floats,
) -> None:
    """Sets `layouts_m` (C, M, N) to rows about `middles_m` (C, M), in phase for `aims` (C, M)."""
    guides, total = layout.elements.shape
    for guide in range(guides):
        for n in range(total):
            layout.elements[guide, n] = layout.rails[guide, n]
        for candidate in range(len(aims)):
            gap = 0, layout.elements[guide, 0].low_m, layout.elements[guide, total - 1].high_m
            middle_m, user = middles_m[candidate, guide], aims[candidate, guide]
            line_up(paths, layout, trials, guide, total, gap, middle_m, 0.0, user, 1.0 + 0j)
            for n in range(total):
                layouts_m[candidate, guide, n] = trials.positions_m[n, 0]
