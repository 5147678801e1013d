"""Each user's field from each guide. Phases are conjugated throughout, which no gain notices."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.channel import kept_by, path, shadow_m
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import at_least, at_most, cos_sin
from pinchwave.solvers.kernels.jit import entry, inlined, inner
from pinchwave.solvers.kernels.lanes import (
    WIDTH,
    Lanes,
    double,
    if_less,
    lane_numbers,
    load,
    single,
    store,
    total,
)
from pinchwave.solvers.kernels.records import Record, Records, Singles
from pinchwave.solvers.layouts.guides.compiled.records import Layout, Paths, Slots, Survey
from pinchwave.solvers.scoring.guides.fields import reaches

# Losses beyond 120 dB are all alike to the search, which keeps float32 in range.
_FAINTEST = 1e-6


@inlined
def exp(value: Lanes) -> Lanes:
    small = value * (1 / 64)
    result = 1 / 24 + small * (1 / 120 + small * (1 / 720))
    result = 1.0 + small * (1.0 + small * (0.5 + small * (1 / 6 + small * result)))
    for _ in range(6):
        result *= result
    return result


@inlined
def left_in_guide(site: Record, positions_m: Lanes) -> Lanes:
    if site.decay_per_m == 0.0:
        return single(1.0)
    return exp(at_least(single(positions_m) * -site.decay_per_m, -14.0))


@inlined
def _through(
    shadows: Floats, link: Record, positions_m: Lanes, low_m: float, high_m: float
) -> Lanes:
    through = single(1.0)
    for shadow in range(link.first_shadow, link.end_shadow):
        if shadows[shadow, 0] < high_m and low_m < shadows[shadow, 1]:
            shaded = at_least(through * shadows[shadow, 2], _FAINTEST)
            shaded = if_less(positions_m, shadows[shadow, 1], shaded, through)
            through = if_less(shadows[shadow, 0], positions_m, shaded, through)
    return through


@inlined
def respond(
    paths: Paths, link: Record, sample: int, positions_m: Lanes, low_m: float, high_m: float
) -> tuple[Lanes, Lanes]:
    """The response, without the guide's loss, to elements between `low_m` and `high_m`."""
    turns_per_m = paths.samples[sample].turns_per_m
    turns, size, _ = path(positions_m, link.along_m, link.offset_m2, paths.site.index, turns_per_m)
    size *= _through(paths.shadows, link, positions_m, low_m, high_m)
    cos, sin = cos_sin(turns)
    return size * cos, size * sin


@inlined
def combine(responses: Singles, sample: int, user: int, weights: Singles) -> tuple[float, float]:
    """The present elements' responses, weighted and summed."""
    real, imaginary = single(0.0), single(0.0)
    for first in range(0, len(weights), WIDTH):
        real += load(weights, first) * load(responses, (sample, user, 0, first))
        imaginary += load(weights, first) * load(responses, (sample, user, 1, first))
    return total(real), total(imaginary)


@inner
def radiate(paths: Paths, slots: Slots, layout: Layout, guide: int, weights: Singles) -> None:
    """Sets the responses and the fields of one guide. `weights` (N',) is overwritten."""
    count = layout.elements.shape[1]
    for n in range(len(weights)):
        weights[n] = layout.elements[guide, n].amplitude if n < count else 0.0
    for sample in range(len(paths.samples)):
        for user in range(len(slots.users)):
            if slots.users[user].link_factor == 0.0:
                continue
            link = paths.links[sample, guide, user]
            for first in range(0, count, WIDTH):
                positions_m = load(layout.positions_m, (guide, first))
                low_m = layout.positions_m[guide, first]
                high_m = layout.positions_m[guide, min(first + WIDTH, count) - 1]
                real, imaginary = respond(paths, link, sample, positions_m, low_m, high_m)
                left = left_in_guide(paths.site, positions_m)
                store(layout.responses, (sample, user, 0, first), real * left)
                store(layout.responses, (sample, user, 1, first), imaginary * left)
            real, imaginary = combine(layout.responses, sample, user, weights)
            link.field = complex(real, imaginary)
    spend(slots.clock, slots.rows.size * len(weights) // 2)


@entry
def fill_links(
    paths: Paths,
    users_m: Floats,
    guides_y_m: Floats,
    height_m: float,
    length_m: float,
    boxes: Records,
) -> float:
    """Sets links and shadows for `users_m` (Q, K, 3). Returns the least distance to a guide."""
    filled, nearest_m2 = 0, math.inf
    # The model does not hold on the guide itself, where a sample might fall.
    least_m2 = paths.samples[0].turns_per_m ** -2
    for sample in range(len(users_m)):
        for guide in range(len(guides_y_m)):
            for user in range(paths.links.shape[2]):
                link, reported = paths.links[sample, guide, user], paths.links[0, guide, user]
                if user >= users_m.shape[1]:
                    link.offset_m2 = 1.0
                    continue
                x_m, y_m = users_m[sample, user, 0], users_m[sample, user, 1]
                z_m, guide_y_m = users_m[sample, user, 2], guides_y_m[guide]
                link.along_m = x_m
                link.offset_m2 = max((y_m - guide_y_m) ** 2 + (z_m - height_m) ** 2, least_m2)
                nearest_m2 = min(nearest_m2, reported.offset_m2)
                if sample and x_m == users_m[0, user, 0] and y_m == users_m[0, user, 1]:
                    link.first_shadow, link.end_shadow = reported.first_shadow, reported.end_shadow
                    continue
                link.first_shadow = filled
                for number in range(len(boxes)):
                    if not reaches(boxes[number], 1, y_m, guide_y_m):
                        continue
                    low_m, high_m = shadow_m(boxes[number], x_m, y_m, z_m, guide_y_m, height_m)
                    if low_m < high_m and low_m < length_m and high_m > 0.0:
                        paths.shadows[filled, 0], paths.shadows[filled, 1] = low_m, high_m
                        paths.shadows[filled, 2] = max(kept_by(boxes[number]), _FAINTEST)
                        filled += 1
                link.end_shadow = filled
    return math.sqrt(nearest_m2)


@entry
def fill_survey(paths: Paths, layout: Layout, survey: Survey) -> None:
    """Sets the magnitudes in the middle of each cell, or as near to it as an element can come."""
    guides, users, cells = survey.magnitudes.shape
    cell_m, last = paths.site.cell_m, layout.elements.shape[1] - 1
    for guide in range(guides):
        start_m, end_m = layout.rails[guide, 0].low_m, layout.rails[guide, last].high_m
        for first in range(0, cells, WIDTH):
            positions_m = double(lane_numbers() + (first + 0.5)) * cell_m
            positions_m = at_least(at_most(positions_m, end_m), start_m)
            low_m, high_m = min(first * cell_m, end_m), max((first + WIDTH) * cell_m, start_m)
            left = left_in_guide(paths.site, positions_m)
            for user in range(users):
                link = paths.links[0, guide, user]
                size = path(positions_m, link.along_m, link.offset_m2, 0.0, 0.0)[1] * left
                size *= _through(paths.shadows, link, positions_m, low_m, high_m)
                store(survey.magnitudes, (guide, user, first), size)
