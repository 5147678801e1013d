"""How much of the amplitude the boxes let through, from each stretch of the guide to each user."""

import math

from pinchwave.solvers.kernels.channel import shadow_m
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import Lanes, if_less, single
from pinchwave.solvers.kernels.records import Records
from pinchwave.solvers.layouts.one_guide.search.memory import MOST_SOFT_BOXES, Search

# Keeps squared fields inside float32.
_MOST_LOSS_DB = 140.0
# Rounding must not put an element that stands at an edge into the shadow.
_MARGIN_M = 1e-9


@inner
def _sort(edges: Records, count: int) -> None:
    """Shell's sort, which needs no memory."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for index in range(gap, count):
            start_m, kept, hole = edges[index].start_m, edges[index].kept, index
            while hole >= gap and edges[hole - gap].start_m > start_m:
                edges[hole].start_m = edges[hole - gap].start_m
                edges[hole].kept = edges[hole - gap].kept
                hole -= gap
            edges[hole].start_m, edges[hole].kept = start_m, kept


@inner
def cast_shadows(search: Search) -> None:
    """An uncertain user takes the mean loss in dB of four points, each σ off in x and in y."""
    constants, boxes, elements = search.scene.constants, search.scene.boxes, search.scene.elements
    first_m, last_m = elements[0].low_m - 1.0, elements[len(elements) - 1].high_m + 1.0
    for k in range(len(search.scene.users)):
        user, edges, count = search.scene.users[k], search.shadows[k], 1
        corners = 4 if user.error_m > 0.0 and len(boxes) <= MOST_SOFT_BOXES else 1
        off_m = user.error_m if corners > 1 else 0.0
        # Until they are summed, `kept` holds each edge's change of the loss in dB.
        edges[0].start_m, edges[0].kept = -math.inf, 0.0
        for number in range(len(boxes) * corners):
            box, corner = boxes[number // corners], number % corners
            x_m = user.along_m + (off_m if corner % 2 else -off_m)
            y_m = user.y_m + (off_m if corner // 2 else -off_m)
            low_m, high_m = shadow_m(
                box, x_m, y_m, user.z_m, constants.guide_y_m, constants.height_m
            )
            if max(low_m, first_m) < min(high_m, last_m) and box.loss_db > 0.0:
                edges[count].start_m = max(low_m, first_m) - _MARGIN_M
                edges[count + 1].start_m = min(high_m, last_m) + _MARGIN_M
                edges[count].kept = box.loss_db / corners
                edges[count + 1].kept = -box.loss_db / corners
                count += 2
        search.state.shadow_count[k] = count
        _sort(edges, count)
        loss_db = 0.0
        for edge in range(count):
            loss_db += edges[edge].kept
            edges[edge].kept = 10 ** (-min(loss_db, _MOST_LOSS_DB) / 20) if loss_db > 1e-9 else 1.0
        spend(search.clock, 2 * len(boxes) * corners + 30 * count)


@inlined
def stretch_at(edges: Records, count: int, position_m: float) -> int:
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle].start_m < position_m else (low, middle)
    return low


@inlined
def kept_at(edges: Records, count: int, positions_m: Lanes, first_m: float, last_m: float) -> Lanes:
    """For positions from `first_m` to `last_m`."""
    edge = stretch_at(edges, count, first_m)
    kept = single(edges[edge].kept)
    while edge + 1 < count and edges[edge + 1].start_m < last_m:
        edge += 1
        kept = if_less(edges[edge].start_m, positions_m, edges[edge].kept, kept)
    return kept
