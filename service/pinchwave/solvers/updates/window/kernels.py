"""Compiled loops over a window: one guide's fields, their gradient, and each frame's powers."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.channel import kept_by, path, shadow_m
from pinchwave.solvers.kernels.functions import cos_sin
from pinchwave.solvers.kernels.jit import entry, inlined
from pinchwave.solvers.kernels.lanes import WIDTH, Lanes, double, if_less, load, store, total
from pinchwave.solvers.kernels.records import Record, Records
from pinchwave.solvers.scoring.means import (
    Gains,
    mean_floor_power_w,
    normalise,
    sum_of_mean_nats,
    water_fill_means,
)
from pinchwave.solvers.scoring.power import afford_floors, budget_of, floor_power_w, objective

FRAME_RESULT = np.dtype(
    [(name, "f8") for name in ("objective", "sum_rate", "consumed_w", "unserved", "level_w")]
)


class Shadows(NamedTuple):
    """The stretches of one guide that boxes hide from each point. (most for any point, P) each."""

    low_m: Floats
    high_m: Floats
    kept: Floats  # the share of the amplitude that passes


class Points(NamedTuple):
    """P samples of where a user is and of the frequency, as one guide sees them. P is padded."""

    along_m: Floats
    offsets_m2: Floats  # squared distance from the guide's axis
    tones: Floats  # frequency over the carrier
    shadows: Shadows


class Elements(NamedTuple):
    """One guide's N elements: a column for each point, or WIDTH equal ones for all points."""

    positions_m: Floats  # where they really are
    fed: Floats  # the share of the amplitude that the guide's loss leaves
    amplitudes: Floats  # (N,)


class FrameUsers(NamedTuple):
    """F frames' U users."""

    bounds: Indices  # (F + 1,) where each frame's users begin
    slots: Indices  # (F,) T
    min_snr: Floats  # (U,)


class Allocation(NamedTuple):
    floors_w: Floats  # (U,)
    powers_w: Floats  # (U,)
    frames: Records  # (F,) of FRAME_RESULT


@entry
def fill_shadows(
    boxes: Records, points_m: Floats, first: int, guide_m: Floats, shadows: Shadows
) -> int:
    """Sets the columns from `first` on. `guide_m` is y and z. Returns the most rows needed."""
    most = 0
    for point in range(len(points_m)):
        x_m, y_m, z_m, row = points_m[point, 0], points_m[point, 1], points_m[point, 2], 0
        for number in range(len(boxes)):
            low_m, high_m = shadow_m(boxes[number], x_m, y_m, z_m, guide_m[0], guide_m[1])
            if low_m < high_m:
                shadows.low_m[row, first + point] = low_m
                shadows.high_m[row, first + point] = high_m
                shadows.kept[row, first + point] = kept_by(boxes[number])
                row += 1
        most = max(most, row)
    return most


@inlined
def _response(
    constants: Record, points: Points, elements: Elements, rank: int, first: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The conjugate response's real and imaginary parts, 1/D and dD/dx."""
    column, shadows = min(first, elements.fed.shape[1] - WIDTH), points.shadows
    position_m = load(elements.positions_m, (rank, column))
    size = load(elements.fed, (rank, column))
    along_m, offset_m2 = load(points.along_m, first), load(points.offsets_m2, first)
    turns, nearness, slope = path(
        position_m, along_m, offset_m2, constants.index, constants.turns_per_m
    )
    for row in range(len(shadows.kept)):
        shaded = size * load(shadows.kept, (row, first))
        shaded = if_less(position_m, load(shadows.high_m, (row, first)), shaded, size)
        size = if_less(load(shadows.low_m, (row, first)), position_m, shaded, size)
    cos, sin = cos_sin(turns * load(points.tones, first))
    return size * double(nearness * cos), size * double(nearness * sin), nearness, slope


@entry
def fill_fields(
    constants: Record, points: Points, elements: Elements, real: Floats, imaginary: Floats
) -> None:
    """Sets the parts (P,) of the conjugate of Σ_n A_n · response_n."""
    for first in range(0, len(real), WIDTH):
        real_sum, imaginary_sum = double(0.0), double(0.0)
        for rank in range(len(elements.amplitudes)):
            cos, sin, _, _ = _response(constants, points, elements, rank, first)
            real_sum += cos * elements.amplitudes[rank]
            imaginary_sum += sin * elements.amplitudes[rank]
        store(real, first, real_sum)
        store(imaginary, first, imaginary_sum)


@entry
def fill_gradient(
    constants: Record,
    points: Points,
    elements: Elements,
    by_real: Floats,
    by_imaginary: Floats,
    by_position: Floats,
    by_amplitude: Floats,
) -> None:
    """The chain rule, from derivatives in the fields' parts (P,) to those in the elements (N,)."""
    for rank in range(len(elements.amplitudes)):
        along_field, moving = double(0.0), double(0.0)
        for first in range(0, len(by_real), WIDTH):
            cos, sin, nearness, slope = _response(constants, points, elements, rank, first)
            real, imaginary = load(by_real, first), load(by_imaginary, first)
            growing, turning = real * cos + imaginary * sin, imaginary * cos - real * sin
            turns_per_m = double(slope + constants.index) * load(points.tones, first)
            along_field += growing
            moving += turning * turns_per_m * (2 * math.pi * constants.turns_per_m)
            moving -= growing * double(slope * nearness + constants.decay_per_m)
        by_amplitude[rank] = total(along_field)
        by_position[rank] = total(moving) * elements.amplitudes[rank]


@inlined
def _load_samples(gains: Gains, user: int, snr_per_w: Floats) -> None:
    """From equally likely samples, which need not fill a vector."""
    largest = 1e-300
    for sample in range(len(snr_per_w)):
        largest = max(largest, snr_per_w[sample])
    for sample in range(gains.ratios.shape[1]):
        gains.ratios[user, sample] = snr_per_w[min(sample, len(snr_per_w) - 1)] / largest
        gains.weights[user, sample] = 1.0 if sample < len(snr_per_w) else 0.0
    normalise(gains, user, gains.ratios.shape[1], largest)


@entry
def allocate_frames(
    constants: Record,
    users: FrameUsers,
    snr_per_w: Floats,
    first_sample: int,
    gains: Gains,
    result: Allocation,
) -> None:
    """Optimises each frame's powers for the mean over `snr_per_w[:, first_sample:]`.

    Floors hold in column 0 if that is not a sample, and otherwise in the mean. `gains` is scratch.
    """
    for frame in range(len(users.slots)):
        first, end = users.bounds[frame], users.bounds[frame + 1]
        floors_w, powers_w = result.floors_w[first:end], result.powers_w[first:end]
        for k in range(end - first):
            min_snr = users.min_snr[first + k]
            if snr_per_w.shape[1] == 1:
                gains.means[k], gains.counts[k] = snr_per_w[first + k, 0], 0
            else:
                _load_samples(gains, k, snr_per_w[first + k, first_sample:])
            if first_sample:
                floors_w[k] = floor_power_w(min_snr, snr_per_w[first + k, 0])
            else:
                floors_w[k] = mean_floor_power_w(gains, k, min_snr)
        budget, figures = budget_of(constants, users.slots[frame]), result.frames[frame]
        figures.unserved = afford_floors(budget, floors_w)[0]
        figures.level_w = water_fill_means(budget, gains, floors_w, powers_w)
        nats = sum_of_mean_nats(gains, powers_w)
        figures.objective, figures.sum_rate = objective(budget, nats, powers_w), nats / math.log(2)
        figures.consumed_w = users.slots[frame] * constants.circuit_power_w
        for k in range(end - first):
            figures.consumed_w += powers_w[k]
