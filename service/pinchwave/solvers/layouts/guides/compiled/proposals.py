"""Where a run of elements may go, and which places are worth a trial."""

import math

from pinchwave.solvers.kernels.channel import path
from pinchwave.solvers.kernels.functions import at_least, at_most
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import (
    WIDTH,
    Lanes,
    double,
    lane_numbers,
    load,
    nearest_integer,
    single,
    store,
)
from pinchwave.solvers.kernels.records import Record
from pinchwave.solvers.layouts.guides.compiled.records import Layout, Paths, Slots, Survey, Trials

# The rank at which a run starts, and the lowest and highest position in it.
Gap = tuple[int, float, float]


@inlined
def period_m(paths: Paths) -> float:
    """The travel that turns an element's phase once round, for a user abreast of it."""
    period: float = 1.0 / (paths.samples[0].turns_per_m * paths.site.index)
    return period


@inner
def gap_at(site: Record, layout: Layout, guide: int, first: int, count: int, x_m: float) -> Gap:
    """The gap nearest to `x_m` that a run can reach. Those it passes must suit their new rails."""
    elements, positions_m = layout.elements, layout.positions_m
    total, rank = elements.shape[1], first
    while rank + count < total:
        passed_m = positions_m[guide, rank + count]
        if passed_m >= x_m or passed_m > elements[guide, rank].high_m:
            break
        rank += 1
    while 0 < rank <= first:
        passed_m = positions_m[guide, rank - 1]
        if passed_m <= x_m or passed_m < elements[guide, rank - 1 + count].low_m:
            break
        rank -= 1
    before = rank - 1 if rank <= first else rank + count - 1
    after = rank + count if rank >= first else rank
    low_m, high_m = elements[guide, rank].low_m, elements[guide, rank + count - 1].high_m
    if before >= 0:
        low_m = max(low_m, positions_m[guide, before] + site.spacing_m)
    if after < total:
        high_m = min(high_m, positions_m[guide, after] - site.spacing_m)
    return rank, low_m, high_m


@inlined
def has_room(site: Record, layout: Layout, guide: int, count: int, gap: Gap) -> bool:
    rank, low_m, high_m = gap
    spare_m: float = min(
        high_m - low_m - (count - 1) * site.spacing_m,
        layout.elements[guide, rank].high_m - low_m,
        high_m - layout.elements[guide, rank + count - 1].low_m,
    )
    return spare_m >= (-1e-10 if site.step_m > 0.0 else 0.0)


@inlined
def _allowed(site: Record, positions_m: Lanes, low_m: Lanes, high_m: float) -> Lanes:
    if site.step_m > 0.0:
        positions_m = nearest_integer(positions_m / site.step_m) * site.step_m
    return at_least(at_most(positions_m, high_m), low_m)


@inner
def line_up(
    paths: Paths,
    layout: Layout,
    trials: Trials,
    guide: int,
    count: int,
    gap: Gap,
    middle_m: float,
    width_m: float,
    user: int,
    pull: complex,
) -> None:
    """Sets the trials to tight rows, spread over `width_m`, that reach a user in `pull`'s phase."""
    site, link, turns_per_m = paths.site, paths.links[0, guide, user], paths.samples[0].turns_per_m
    rank, low_m, high_m = gap
    pitch_m = period_m(paths) * math.ceil(site.spacing_m / period_m(paths))
    width_m = min(max(width_m, WIDTH * site.step_m), high_m - low_m)
    start_m = middle_m - (width_m + count * pitch_m) / 2
    start_m = max(min(start_m, high_m - width_m - count * pitch_m), low_m)
    wished_m = start_m + double(lane_numbers()) * (width_m / WIDTH)
    target = math.atan2(pull.imag, pull.real) / (2 * math.pi)
    lowest_m = double(low_m)
    for n in range(count):
        element = layout.elements[guide, rank + n]
        highest_m = min(element.high_m, high_m - (count - 1 - n) * site.spacing_m)
        lowest_m = at_least(lowest_m, element.low_m)
        x_m = at_least(at_most(wished_m, highest_m - (count - n) * pitch_m), lowest_m)
        if site.step_m < period_m(paths):
            turns, _, cosine = path(x_m, link.along_m, link.offset_m2, site.index, turns_per_m)
            behind = target - turns
            behind -= nearest_integer(behind - 0.5)
            x_m += behind * double(1.0 / (at_least(cosine + site.index, 0.1) * turns_per_m))
        x_m = _allowed(site, x_m, lowest_m, highest_m)
        store(trials.positions_m, (n, 0), x_m)
        lowest_m = x_m + site.spacing_m


@inner
def nudge(
    site: Record,
    layout: Layout,
    trials: Trials,
    guide: int,
    count: int,
    gap: Gap,
    shift_m: float,
    stretch_m: float,
) -> None:
    """Sets the trials to the best run, moved by up to `shift_m` and its pitch by `stretch_m`."""
    rank, low_m, high_m = gap
    shares = double(lane_numbers()) * (2 / WIDTH) - 1.0
    lowest_m = double(low_m)
    for n in range(count):
        element = layout.elements[guide, rank + n]
        highest_m = min(element.high_m, high_m - (count - 1 - n) * site.spacing_m)
        x_m = trials.best_m[n] + shares * (shift_m + stretch_m * (n - (count - 1) / 2))
        x_m = _allowed(site, x_m, at_least(lowest_m, element.low_m), highest_m)
        store(trials.positions_m, (n, 0), x_m)
        lowest_m = x_m + site.spacing_m


@inner
def weigh_cells(
    slots: Slots, survey: Survey, guide: int, only_user: int, first: int, end: int
) -> None:
    """Sets the cells' appeal to one user, or to all for -1, summed from cell `first` on."""
    appeal, start = survey.appeal, first // WIDTH * WIDTH
    for cell in range(start, end, WIDTH):
        if only_user >= 0:
            worth = load(survey.magnitudes, (guide, only_user, cell))
        else:
            worth = single(0.0)
            for user in range(survey.magnitudes.shape[1]):
                worth += load(survey.magnitudes, (guide, user, cell)) * slots.users[user].interest
        store(appeal, cell, worth)
    peak = 1e-30
    for cell in range(first, end):
        peak = max(peak, appeal[cell])
    for cell in range(start, end, WIDTH):
        # The 16th power draws most trials from where the magnitude is within a tenth of its peak.
        worth = at_most(at_least(load(appeal, cell) / peak, 0.01), 1.0)
        for _ in range(4):
            worth *= worth
        store(appeal, cell, worth)
    for cell in range(first + 1, end):
        appeal[cell] += appeal[cell - 1]


@inlined
def cell_at(survey: Survey, first: int, end: int, share: float) -> int:
    """The cell at which `share` of the summed appeal is reached."""
    target, last = share * survey.appeal[end - 1], end - 1
    while first < last:
        middle = (first + last) // 2
        if survey.appeal[middle] < target:
            first = middle + 1
        else:
            last = middle
    return first


@inlined
def keenest_user(slots: Slots, survey: Survey, guide: int, cell: int) -> int:
    """The user to whom an element in the cell is worth most."""
    keenest, most = 0, 0.0
    for user in range(survey.magnitudes.shape[1]):
        worth = survey.magnitudes[guide, user, cell] * slots.users[user].interest
        if worth > most:
            keenest, most = user, worth
    return keenest
