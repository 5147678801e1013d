"""One user's field from one guide, for scoring: exactly, or for a vector of samples."""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.channel import kept_by, path, shadow_m, shadows_m
from pinchwave.solvers.kernels.functions import at_least, cos_sin, precise_cos_sin
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import (
    WIDTH,
    Lanes,
    double,
    if_less,
    largest,
    load,
    sqrt,
    store,
    total,
)
from pinchwave.solvers.kernels.records import Record, Records, Scene


@inner
def place(
    constants: Record, elements: Records, layout_m: Floats, positions_m: Floats, amplitudes: Floats
) -> None:
    """Sets (M, N') where the elements are, and their amplitudes after the guide's loss."""
    count = len(elements) // len(positions_m)
    for guide in range(len(positions_m)):
        for n in range(positions_m.shape[1]):
            flat = guide * count + min(n, count - 1)
            positions_m[guide, n] = x_m = layout_m[flat]
            left = math.exp(-constants.decay_per_m * x_m) if constants.decay_per_m else 1.0
            amplitudes[guide, n] = elements[flat].amplitude * left if n < count else 0.0


@inlined
def reaches(box: Record, axis: int, one_m: float, other_m: float) -> bool:
    """Whether a box extends between two coordinates. It spares most boxes the test of a path."""
    low_m, high_m = min(one_m, other_m), max(one_m, other_m)
    between: bool = (box.min_m[axis] <= high_m) & (low_m <= box.max_m[axis])
    return between


@inner
def shade(
    scene: Scene, user: Record, y_m: float, positions_m: Floats, amplitudes: Floats, passed: Floats
) -> None:
    """Sets `passed` (N') to the amplitudes that get through the boxes to the reported position."""
    for first in range(0, len(passed), WIDTH):
        store(passed, first, load(amplitudes, first))
    from_m, to_m = min(user.along_m, positions_m[0]), max(user.along_m, positions_m[-1])
    for number in range(len(scene.boxes)):
        box = scene.boxes[number]
        if not reaches(box, 0, from_m, to_m) & reaches(box, 1, user.y_m, y_m):
            continue
        low_m, high_m = shadow_m(
            box, user.along_m, user.y_m, user.z_m, y_m, scene.constants.height_m
        )
        if low_m < high_m:
            kept = kept_by(box)
            for first in range(0, len(passed), WIDTH):
                before, x_m = load(passed, first), load(positions_m, first)
                inside = if_less(x_m, high_m, before * kept, before)
                store(passed, first, if_less(low_m, x_m, inside, before))


@inner
def exact_field(
    constants: Record, user: Record, y_m: float, positions_m: Floats, passed: Floats
) -> tuple[Lanes, Lanes]:
    """At the carrier and the reported position, in every lane."""
    offset_m2 = (user.y_m - y_m) ** 2 + (user.z_m - constants.height_m) ** 2
    real, imaginary = double(0.0), double(0.0)
    for first in range(0, len(passed), WIDTH):
        x_m = load(positions_m, first)
        distance_m = sqrt((x_m - user.along_m) * (x_m - user.along_m) + offset_m2)
        cos, sin = precise_cos_sin((distance_m + constants.index * x_m) * constants.turns_per_m)
        size = load(passed, first) / distance_m
        real += size * cos
        imaginary -= size * sin
    return double(total(real)), double(total(imaginary))


@inlined
def _least(values: Lanes) -> float:
    return float(-largest(0.0 - values))


@inlined
def _shade_samples(
    scene: Scene,
    user: Record,
    y_m: float,
    positions_m: Floats,
    sample: tuple[Lanes, Lanes, Lanes],
    passed: Floats,
) -> float:
    """Applies boxes to `passed`, but returns what gets through those that hide the whole guide."""
    true_x_m, true_y_m, _ = sample
    first_m, last_m, through = positions_m[0], positions_m[-1], 1.0
    from_x_m, to_x_m = min(_least(true_x_m), first_m), max(largest(true_x_m), last_m)
    from_y_m, to_y_m = min(_least(true_y_m), y_m), max(largest(true_y_m), y_m)
    for number in range(len(scene.boxes)):
        box = scene.boxes[number]
        near = reaches(box, 0, from_x_m, to_x_m) & reaches(box, 1, from_y_m, to_y_m)
        if not (near and box.min_m[0] < box.max_m[0]):
            continue
        low_m, high_m = shadows_m(box, true_x_m, true_y_m, user.z_m, y_m, scene.constants.height_m)
        from_m, to_m = _least(low_m), largest(high_m)
        if largest(low_m) < first_m and last_m < _least(high_m):
            through *= kept_by(box)
        elif from_m < last_m and first_m < to_m:
            kept = kept_by(box)
            for n in range(len(passed)):
                if from_m < positions_m[n] < to_m:
                    before = load(passed, (n, 0))
                    inside = if_less(positions_m[n], high_m, before * kept, before)
                    store(passed, (n, 0), if_less(low_m, positions_m[n], inside, before))
    return through


@inner
def sampled_field(
    scene: Scene,
    user: Record,
    y_m: float,
    positions_m: Floats,
    amplitudes: Floats,
    sample: tuple[Lanes, Lanes, Lanes],
    displaced: bool,
    passed: Floats,
) -> tuple[Lanes, Lanes]:
    """For true x, true y and 1/λ in float64 lanes. `passed` (N, WIDTH) is overwritten.

    The boxes are applied to `amplitudes` only if the user is `displaced`.
    """
    constants, count = scene.constants, len(passed)
    true_x_m, true_y_m, turns_per_m = sample
    for n in range(count):
        store(passed, (n, 0), double(amplitudes[n]))
    through = _shade_samples(scene, user, y_m, positions_m, sample, passed) if displaced else 1.0
    offset_m2 = (true_y_m - y_m) * (true_y_m - y_m) + (user.z_m - constants.height_m) ** 2
    if displaced:
        # The model does not hold on the guide itself, where a sample might fall.
        offset_m2 = at_least(offset_m2, constants.turns_per_m**-2)
    real, imaginary = double(0.0), double(0.0)
    for n in range(count):
        turns, nearness, _ = path(positions_m[n], true_x_m, offset_m2, constants.index, turns_per_m)
        cos, sin = cos_sin(turns)
        real += double(cos * nearness) * load(passed, (n, 0))
        imaginary -= double(sin * nearness) * load(passed, (n, 0))
    return real * through, imaginary * through
