"""The closed form for one user: a row of elements whose signals all arrive in phase."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import entry, inner
from pinchwave.solvers.kernels.records import Record

_CENTRINGS = 3


@inner
def _chain(
    site: Record, along_m: float, offset_m2: float, start_m: float, direction: int, layout_m: Floats
) -> None:
    """Lays the elements from `start_m` up (1) or down (-1) the guide, each as near as it can be.

    With u = x - along, the path sqrt(u² + offset) + i_ref·u rises with u. Setting it to a
    whole number of wavelengths from the first element's gives a quadratic in u.
    """
    count, index = len(layout_m), site.index
    rank = 0 if direction > 0 else count - 1
    layout_m[rank] = start_m
    ahead_m = start_m - along_m
    first_m = math.sqrt(ahead_m * ahead_m + offset_m2) + index * ahead_m
    for _ in range(count - 1):
        nearest_m = ahead_m + direction * site.spacing_m
        path_m = math.sqrt(nearest_m * nearest_m + offset_m2) + index * nearest_m
        turns = math.ceil((path_m - first_m) * site.turns_per_m * direction) * direction
        path_m = first_m + turns / site.turns_per_m
        root_m = math.sqrt(path_m * path_m + (index * index - 1.0) * offset_m2)
        # Of the root's two forms, the one that does not cancel.
        if path_m > 0.0:
            ahead_m = (path_m * path_m - offset_m2) / (index * path_m + root_m)
        else:
            ahead_m = (index * path_m - root_m) / max(index * index - 1.0, 1e-12)
        ahead_m = max(ahead_m, nearest_m) if direction > 0 else min(ahead_m, nearest_m)
        ahead_m = min(max(ahead_m, -1e6), 1e6)
        rank += direction
        layout_m[rank] = along_m + ahead_m


@inner
def _strength(site: Record, along_m: float, offset_m2: float, position_m: float) -> float:
    distance_m = math.sqrt((position_m - along_m) ** 2 + offset_m2)
    return math.exp(-site.decay_per_m * position_m) / distance_m


@inner
def _strongest_m(
    site: Record, along_m: float, offset_m2: float, low_m: float, high_m: float
) -> float:
    """Where one element serves the user best: loss moves the peak toward the feed, or onto it."""
    discriminant = 1.0 - 4.0 * site.decay_per_m**2 * offset_m2
    if discriminant < 0.0:
        return low_m
    peak_m: float = along_m - 2.0 * site.decay_per_m * offset_m2 / (1.0 + math.sqrt(discriminant))
    peak_m = min(max(peak_m, low_m), high_m)
    at_feed = _strength(site, along_m, offset_m2, low_m)
    return low_m if at_feed > _strength(site, along_m, offset_m2, peak_m) else peak_m


@entry
def line_up(
    site: Record,
    amplitudes: Floats,
    low_m: float,
    high_m: float,
    along_m: Floats,
    offsets_m2: Floats,
    shifts_m: Floats,
    layouts_m: Floats,
    shares: Floats,
) -> None:
    """Sets each user's row of `layouts_m`, centred `shifts_m` from the user's best place.

    `shares` gets the row's field as a share of that of a tightly packed row with no phases,
    which is all but an upper bound. It is 0 where the row does not fit into the guide.
    """
    count, total, packed_centre_m = len(amplitudes), 1e-300, 0.0
    for rank in range(count):
        total += amplitudes[rank]
        packed_centre_m += amplitudes[rank] * rank * site.spacing_m
    packed_centre_m /= total
    for user in range(len(along_m)):
        user_m, offset_m2, layout_m = along_m[user], offsets_m2[user], layouts_m[user]
        centre_m = _strongest_m(site, user_m, offset_m2, low_m, high_m) + shifts_m[user]
        packed_m = min(centre_m - packed_centre_m, high_m - (count - 1) * site.spacing_m)
        start_m = packed_m = max(packed_m, low_m)
        for _ in range(_CENTRINGS):
            _chain(site, user_m, offset_m2, start_m, 1, layout_m)
            excess_m = 0.0
            for rank in range(count):
                excess_m += amplitudes[rank] * (layout_m[rank] - centre_m) / total
            start_m = max(start_m - excess_m, low_m)
        if layout_m[count - 1] > high_m:
            _chain(site, user_m, offset_m2, high_m, -1, layout_m)
        field, packed_field = 1e-300, 1e-300
        for rank in range(count):
            tight_m = packed_m + rank * site.spacing_m
            field += amplitudes[rank] * _strength(
                site, user_m, offset_m2, max(layout_m[rank], low_m)
            )
            packed_field += amplitudes[rank] * _strength(site, user_m, offset_m2, tight_m)
        shares[user] = field / packed_field if layout_m[0] >= low_m else 0.0
