"""A user's gain from one guide: at the carrier in float64, and over samples in float32."""

import math

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.channel import kept_by, shadow_m, shadows_m
from pinchwave.solvers.kernels.functions import at_least, cos_sin, precise_cos_sin
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import (
    WIDTH,
    Lanes,
    double,
    if_less,
    largest,
    load,
    nearest_integer,
    padded,
    single,
    sqrt,
    store,
    total,
)
from pinchwave.solvers.kernels.records import MOST_ELEMENTS, Record, Scene
from pinchwave.solvers.scoring.means import Gains, normalise
from pinchwave.solvers.scoring.samples import band_samples, error_samples

_DOUBLES, _SINGLES = ("f8", (MOST_ELEMENTS,)), ("f4", (MOST_ELEMENTS,))
# One layout, ready to be scored.
PATHS = np.dtype(
    [
        ("positions_m", *_DOUBLES),  # where the elements really are
        ("amplitudes", *_DOUBLES),  # after the guide's loss; 0 in the padding
        # The rest is for one user at a time.
        ("passed", *_DOUBLES),  # the amplitudes after the boxes too
        ("sampled", "f4", (MOST_ELEMENTS, WIDTH)),  # the same, for one vector of samples
        ("ahead_m", *_SINGLES),
        ("distances_m", *_SINGLES),
        ("turns", *_SINGLES),  # the phase, less whole turns
        ("delays", *_SINGLES),  # in turns, after the first element
    ],
    align=True,
)


@inner
def place(scene: Scene, layout_m: Floats, paths: Record) -> None:
    count = len(scene.elements)
    for rank in range(count):
        element = scene.elements[rank]
        paths.positions_m[rank] = layout_m[rank] + element.offset_m
        paths.amplitudes[rank] = element.amplitude
        if scene.constants.decay_per_m > 0.0:
            paths.amplitudes[rank] *= math.exp(
                -scene.constants.decay_per_m * paths.positions_m[rank]
            )
    for spare in range(count, padded(count)):
        paths.positions_m[spare], paths.amplitudes[spare] = paths.positions_m[count - 1], 0.0


@inner
def _shade(scene: Scene, user: Record, paths: Record) -> None:
    constants, count = scene.constants, len(scene.elements)
    for rank in range(0, count, WIDTH):
        store(paths.passed, rank, load(paths.amplitudes, rank))
    for number in range(len(scene.boxes)):
        box = scene.boxes[number]
        low_m, high_m = shadow_m(
            box, user.along_m, user.y_m, user.z_m, constants.guide_y_m, constants.height_m
        )
        if low_m < high_m:
            kept = kept_by(box)
            for rank in range(0, count, WIDTH):
                passed, position_m = load(paths.passed, rank), load(paths.positions_m, rank)
                inside = if_less(position_m, high_m, passed * kept, passed)
                store(paths.passed, rank, if_less(low_m, position_m, inside, passed))


@inner
def exact_snr_per_w(scene: Scene, user: Record, paths: Record) -> float:
    """At the carrier and the reported position."""
    constants, amplitudes = scene.constants, paths.amplitudes
    if len(scene.boxes):
        _shade(scene, user, paths)
        amplitudes = paths.passed
    real, imaginary = double(0.0), double(0.0)
    for rank in range(0, len(scene.elements), WIDTH):
        position_m = load(paths.positions_m, rank)
        ahead_m = position_m - user.along_m
        distance_m = sqrt(ahead_m * ahead_m + user.offset_m2)
        cos, sin = precise_cos_sin(
            (distance_m + constants.index * position_m) * constants.turns_per_m
        )
        size = load(amplitudes, rank) / distance_m
        real += size * cos
        imaginary += size * sin
    return float(user.link_factor * (total(real) ** 2 + total(imaginary) ** 2))


@inner
def trace(scene: Scene, user: Record, paths: Record) -> float:
    """Sets the paths to one user. Returns the largest amplitude, the unit for float32."""
    constants, strongest = scene.constants, double(1e-150)
    first_m = paths.positions_m[0]
    first_m = math.sqrt((first_m - user.along_m) ** 2 + user.offset_m2) + constants.index * first_m
    for rank in range(0, len(scene.elements), WIDTH):
        position_m = load(paths.positions_m, rank)
        ahead_m = position_m - user.along_m
        distance_m = sqrt(ahead_m * ahead_m + user.offset_m2)
        turns = (distance_m + constants.index * position_m - first_m) * constants.turns_per_m
        store(paths.ahead_m, rank, single(ahead_m))
        store(paths.distances_m, rank, single(distance_m))
        store(paths.turns, rank, single(turns - nearest_integer(turns)))
        store(paths.delays, rank, single(turns))
        strongest = at_least(load(paths.amplitudes, rank), strongest)
    return float(largest(strongest))


@inner
def sample_band(scene: Scene, k: int, paths: Record, count: int, gains: Gains) -> None:
    """Sets user `k` of `gains` over `count` frequencies, at its reported position."""
    user = scene.users[k]
    unit = trace(scene, user, paths)
    _shade(scene, user, paths)
    for rank in range(len(scene.elements)):
        paths.passed[rank] /= unit * paths.distances_m[rank]
    for first in range(0, count, WIDTH):
        places, weights = band_samples(count, first)
        detuning = places * scene.constants.band_share
        real, imaginary = single(0.0), single(0.0)
        for rank in range(len(scene.elements)):
            cos, sin = cos_sin(paths.turns[rank] + paths.delays[rank] * detuning)
            real += paths.passed[rank] * cos
            imaginary += paths.passed[rank] * sin
        store(gains.ratios, (k, first), real * real + imaginary * imaginary)
        store(gains.weights, (k, first), weights)
    normalise(gains, k, count, user.link_factor * unit * unit)


@inlined
def displaced(constants: Record, user: Record, count: int, first: int) -> tuple[Lanes, ...]:
    """For a vector of samples: the errors in x and y, the squared offset's growth, and f/f₀ - 1."""
    x_m, y_m, places = error_samples(count, first)
    x_m, y_m = x_m * user.error_m, y_m * user.error_m
    # The model does not hold on the guide itself, where a sample might fall.
    least_m2 = min(constants.turns_per_m**-2 - user.offset_m2, 0.0)
    growth_m2 = at_least(y_m * (2.0 * user.across_m + y_m), least_m2)
    return x_m, y_m, growth_m2, places * constants.band_share


@inlined
def displaced_response(
    constants: Record, paths: Record, rank: int, x_m: Lanes, growth_m2: Lanes, detuning: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """1/D, cosine and sine. Only the change of the path is computed, so float32 is enough."""
    distance_m = single(paths.distances_m[rank])
    change_m2 = x_m * (x_m - 2.0 * paths.ahead_m[rank]) + growth_m2
    new_m = sqrt(at_least(distance_m * distance_m + change_m2, constants.turns_per_m**-2))
    both = 1.0 / (new_m * (new_m + distance_m))
    longer = change_m2 * new_m * both * constants.turns_per_m
    cos, sin = cos_sin(paths.turns[rank] + longer + (paths.delays[rank] + longer) * detuning)
    return (new_m + distance_m) * both, cos, sin


@inlined
def _shade_samples(scene: Scene, user: Record, paths: Record, x_m: Lanes, y_m: Lanes) -> None:
    constants, count = scene.constants, len(scene.elements)
    for number in range(len(scene.boxes)):
        box = scene.boxes[number]
        low_m, high_m = shadows_m(
            box,
            user.along_m + x_m,
            user.y_m + y_m,
            user.z_m,
            constants.guide_y_m,
            constants.height_m,
        )
        first_m, last_m = -largest(0.0 - low_m), largest(high_m)
        if first_m < paths.positions_m[count - 1] and paths.positions_m[0] < last_m:
            kept = kept_by(box) if box.min_m[0] < box.max_m[0] else 1.0
            for rank in range(count):
                passed, position_m = load(paths.sampled, (rank, 0)), paths.positions_m[rank]
                inside = if_less(position_m, high_m, passed * kept, passed)
                store(paths.sampled, (rank, 0), if_less(low_m, position_m, inside, passed))


@inner
def sample_errors(scene: Scene, k: int, paths: Record, count: int, gains: Gains) -> None:
    """Sets user `k` of `gains` over `count` true positions, each at one frequency of the band."""
    constants, user = scene.constants, scene.users[k]
    unit = trace(scene, user, paths)
    for first in range(0, count, WIDTH):
        x_m, y_m, growth_m2, detuning = displaced(constants, user, count, first)
        if first == 0 or len(scene.boxes):
            for rank in range(len(scene.elements)):
                store(paths.sampled, (rank, 0), single(paths.amplitudes[rank] / unit))
            _shade_samples(scene, user, paths, x_m, y_m)
        real, imaginary = single(0.0), single(0.0)
        for rank in range(len(scene.elements)):
            nearness, cos, sin = displaced_response(
                constants, paths, rank, x_m, growth_m2, detuning
            )
            size = nearness * load(paths.sampled, (rank, 0))
            real += size * cos
            imaginary += size * sin
        store(gains.ratios, (k, first), real * real + imaginary * imaginary)
        store(gains.weights, (k, first), single(1.0))
    normalise(gains, k, count, user.link_factor * unit * unit)
