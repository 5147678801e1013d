"""A decision's powers and figures in float64, for users whose positions are exact.

It repeats `physics`, whose thirty small NumPy calls would take a fifth of a quick frame.
"""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import entry
from pinchwave.solvers.kernels.power import afford_floors, floor_power_w, water_fill
from pinchwave.solvers.kernels.records import Record


@entry
def fill_figures(
    site: Record,
    height_m: float,
    users_m: Floats,
    link_factors: Floats,
    min_snr: Floats,
    layouts_m: Floats,
    amplitudes: Floats,
    figures: Floats,
) -> tuple[float, float]:
    """Sets the rows of `figures` (3, K) to the optimal powers, the SNRs and the rates.

    `layouts_m` has one row or K. Returns the sums of the rates and of the powers.
    """
    powers_w, snr_per_w, floors_w = figures[0], figures[1], figures[2]
    for user in range(len(users_m)):
        row, real, imaginary = min(user, len(layouts_m) - 1), 0.0, 0.0
        offset_m2 = users_m[user, 1] ** 2 + (users_m[user, 2] - height_m) ** 2
        for rank in range(len(amplitudes)):
            position_m = layouts_m[row, rank]
            distance_m = math.sqrt((position_m - users_m[user, 0]) ** 2 + offset_m2)
            turns = (distance_m + site.index * position_m) * site.turns_per_m
            phase = 2 * math.pi * (turns - math.floor(turns))
            size = amplitudes[rank] * math.exp(-site.decay_per_m * position_m) / distance_m
            real += size * math.cos(phase)
            imaginary += size * math.sin(phase)
        snr_per_w[user] = link_factors[user] * (real * real + imaginary * imaginary)
        floors_w[user] = floor_power_w(min_snr[user], snr_per_w[user])
    afford_floors(site, floors_w)
    water_fill(site, snr_per_w, floors_w, powers_w)
    sum_rate, total_w = 0.0, 0.0
    for user in range(len(users_m)):
        figures[1, user] *= powers_w[user]
        figures[2, user] = math.log1p(figures[1, user]) / math.log(2.0)
        sum_rate += figures[2, user]
        total_w += powers_w[user]
    return sum_rate, total_w
