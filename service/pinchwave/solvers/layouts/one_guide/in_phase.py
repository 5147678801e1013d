"""The closed form for one user: a row of elements whose signals all arrive in phase."""

import math
from typing import NamedTuple

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.channel import distance_m
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Record, Scene
from pinchwave.solvers.layouts.one_guide.search.memory import Search

_CENTRINGS = 3


class Stretch(NamedTuple):
    """A part of the guide with no edge of a shadow in it, and the user's best place there."""

    low_m: float
    high_m: float
    place_m: float


@inlined
def _strength(constants: Record, user: Record, position_m: float) -> float:
    left = math.exp(-constants.decay_per_m * position_m) if constants.decay_per_m > 0.0 else 1.0
    return left / distance_m(user, position_m)


@inner
def _strongest_m(constants: Record, user: Record, low_m: float, high_m: float) -> float:
    """Where one element serves the user best: loss moves the peak toward the feed, or onto it."""
    discriminant = 1.0 - 4.0 * constants.decay_per_m**2 * user.offset_m2
    if discriminant < 0.0:
        return low_m
    behind_m = 2.0 * constants.decay_per_m * user.offset_m2 / (1.0 + math.sqrt(discriminant))
    peak_m: float = min(max(user.along_m - behind_m, low_m), high_m)
    return (
        low_m if _strength(constants, user, low_m) > _strength(constants, user, peak_m) else peak_m
    )


@inner
def best_stretch(search: Search, k: int) -> Stretch:
    constants, user, elements = search.scene.constants, search.scene.users[k], search.scene.elements
    first_m, last_m = elements[0].low_m, elements[len(elements) - 1].high_m
    best, strongest = Stretch(first_m, last_m, _strongest_m(constants, user, first_m, last_m)), 0.0
    edges, count = search.shadows[k], search.state.shadow_count[k] if len(search.scene.boxes) else 0
    for edge in range(count):
        low_m = max(edges[edge].start_m + 1e-9, first_m)
        high_m = min(edges[edge + 1].start_m, last_m) if edge + 1 < count else last_m
        if low_m <= high_m:
            place_m = _strongest_m(constants, user, low_m, high_m)
            strength = edges[edge].kept * _strength(constants, user, place_m)
            if strength > strongest:
                best, strongest = Stretch(low_m, high_m, place_m), strength
    return best


@inner
def _chain(scene: Scene, user: Record, start_m: float, direction: int, layout_m: Floats) -> None:
    """Lays the elements from `start_m` up (1) or down (-1) the guide, each as near as it can be.

    With u = x - along, the path sqrt(u² + offset) + i_ref·u rises with u. Setting it to a
    whole number of wavelengths from the first element's gives a quadratic in u.
    """
    constants, elements, offset_m2 = scene.constants, scene.elements, user.offset_m2
    index, wavelength_m = constants.index, 1.0 / constants.turns_per_m
    rank = 0 if direction > 0 else len(elements) - 1
    layout_m[rank] = start_m
    ahead_m = start_m + elements[rank].offset_m - user.along_m
    first_m, turns = math.sqrt(ahead_m * ahead_m + offset_m2) + index * ahead_m, 0.0
    for _ in range(len(elements) - 1):
        rank += direction
        nearest_m = layout_m[rank - direction] + direction * constants.spacing_m
        nearest_m += elements[rank].offset_m - user.along_m
        # The next whole turn usually leaves room, and then no root has to wait for the last.
        turns += direction
        for attempt in range(2):
            path_m = first_m + turns * wavelength_m
            root_m = math.sqrt(path_m * path_m + (index * index - 1.0) * offset_m2)
            # Of the root's two forms, the one that does not cancel.
            if path_m > 0.0:
                ahead_m = (path_m * path_m - offset_m2) / (index * path_m + root_m)
            else:
                ahead_m = (index * path_m - root_m) / max(index * index - 1.0, 1e-12)
            if attempt or (ahead_m - nearest_m) * direction >= 0.0:
                break
            path_m = math.sqrt(nearest_m * nearest_m + offset_m2) + index * nearest_m
            turns = math.ceil((path_m - first_m) * constants.turns_per_m * direction) * direction
        if (ahead_m - nearest_m) * direction < 0.0:
            ahead_m = nearest_m
        layout_m[rank] = user.along_m + min(max(ahead_m, -1e6), 1e6) - elements[rank].offset_m


@inner
def line_up(
    scene: Scene, user: Record, stretch: Stretch, centre_m: float, layout_m: Floats
) -> float:
    """Sets a row in phase around `centre_m`, within the stretch.

    Returns its field as a share of that of a tightly packed row with no phases, which is all but
    an upper bound; or 0 if the row does not fit.
    """
    constants, elements, count = scene.constants, scene.elements, len(scene.elements)
    low_m, high_m, total, packed_centre_m = stretch.low_m, stretch.high_m, 1e-300, 0.0
    for rank in range(count):
        total += elements[rank].amplitude
        packed_centre_m += elements[rank].amplitude * rank * constants.spacing_m
    packed_m = min(centre_m - packed_centre_m / total, high_m - (count - 1) * constants.spacing_m)
    start_m = packed_m = max(packed_m, low_m)
    for _ in range(_CENTRINGS):
        _chain(scene, user, start_m, 1, layout_m)
        excess_m = 0.0
        for rank in range(count):
            excess_m += elements[rank].amplitude * (layout_m[rank] - centre_m)
        shift_m = max(start_m - excess_m / total, low_m) - start_m
        if shift_m * shift_m < 1e-7 * user.offset_m2:
            break
        start_m += shift_m
    if layout_m[count - 1] > high_m:
        _chain(scene, user, high_m, -1, layout_m)
    field, packed_field = 1e-300, 1e-300
    for rank in range(count):
        amplitude = elements[rank].amplitude
        field += amplitude * _strength(constants, user, max(layout_m[rank], low_m))
        packed_field += amplitude * _strength(
            constants, user, packed_m + rank * constants.spacing_m
        )
    return field / packed_field if layout_m[0] >= low_m else 0.0
