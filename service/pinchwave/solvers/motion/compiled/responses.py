"""The response of each element, at each of its candidate positions, for many samples."""

from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.channel import kept_by, path, shadow_m
from pinchwave.solvers.kernels.functions import cos_sin
from pinchwave.solvers.kernels.jit import entry
from pinchwave.solvers.kernels.lanes import WIDTH, if_less, load, single, store
from pinchwave.solvers.kernels.records import Record, Records, Singles

CANDIDATES = 2 * WIDTH
# Keeps products of SNRs within float32. Far below it, rates already differ by constants only.
_MOST_SNR = 1e9

# A user at one place and one frequency.
SAMPLE = np.dtype(
    [
        ("x_m", "f8"),
        ("y_m", "f8"),
        ("z_m", "f8"),
        ("turns_per_m", "f8"),
        ("snr_m2", "f8"),  # Γ times the user's usual power
    ]
)


class Responses(NamedTuple):
    """(M·N, samples, CANDIDATES), scaled so that a guide's squared sum is an SNR."""

    real: Singles
    imaginary: Singles


@entry
def fill_responses(
    constants: Record,
    guides_y_m: Floats,
    boxes: Records,
    samples: Records,
    positions_m: Floats,
    amplitudes: Singles,
    table: Responses,
) -> None:
    """`positions_m` (M·N, CANDIDATES) are real ones. `amplitudes` are after the guide's loss."""
    count, height_m = len(positions_m) // len(guides_y_m), constants.height_m
    for guide in range(len(guides_y_m)):
        for number in range(len(samples)):
            sample, y_m = samples[number], guides_y_m[guide]
            offset_m2 = (sample.y_m - y_m) ** 2 + (sample.z_m - height_m) ** 2
            # The model does not hold on the guide itself, where a sample might fall.
            offset_m2 = max(offset_m2, constants.turns_per_m**-2)
            scale = min(sample.snr_m2, _MOST_SNR * offset_m2) ** 0.5
            for element in range(guide * count, (guide + 1) * count):
                for first in range(0, CANDIDATES, WIDTH):
                    position_m, at = load(positions_m, (element, first)), (element, number, first)
                    turns, nearness, _ = path(
                        position_m, sample.x_m, offset_m2, constants.index, sample.turns_per_m
                    )
                    cos, sin = cos_sin(turns)
                    size = nearness * load(amplitudes, (element, first)) * scale
                    store(table.real, at, size * cos)
                    store(table.imaginary, at, size * sin)
            for index in range(len(boxes)):
                box = boxes[index]
                low_m, high_m = shadow_m(box, sample.x_m, sample.y_m, sample.z_m, y_m, height_m)
                if not low_m < high_m:
                    continue
                kept = single(kept_by(box))
                for element in range(guide * count, (guide + 1) * count):
                    for first in range(0, CANDIDATES, WIDTH):
                        position_m = load(positions_m, (element, first))
                        passed = if_less(position_m, high_m, kept, 1.0)
                        passed = if_less(low_m, position_m, passed, 1.0)
                        at = element, number, first
                        store(table.real, at, load(table.real, at) * passed)
                        store(table.imaginary, at, load(table.imaginary, at) * passed)
