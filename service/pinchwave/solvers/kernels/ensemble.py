"""Gains and optimal objectives for many users at once: error samples, or a whole window."""

import math

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.functions import cos_sin, path
from pinchwave.solvers.kernels.jit import entry
from pinchwave.solvers.kernels.lanes import WIDTH, double, load, single, store
from pinchwave.solvers.kernels.power import afford_floors, floor_power_w, objective, water_fill
from pinchwave.solvers.kernels.records import Record

# Rows of `score_frames`' results.
OBJECTIVE, SUM_RATE, CONSUMED_W, UNSERVED = range(4)


@entry
def fill_gains(
    site: Record,
    along_m: Floats,
    offsets_m2: Floats,
    layouts_m: Floats,
    amplitudes: Floats,
    gains: Floats,
) -> None:
    """Sets `gains` (R, U') for R layouts (R, N) and the users at `along_m` and `offsets_m2`.

    Those are (R, U') with a row for each layout, or (1, U') for all. Fields are summed in
    float32, relative to the loss up to the first element.
    """
    for row in range(len(layouts_m)):
        own, first_m = min(row, len(along_m) - 1), layouts_m[row, 0]
        left = math.exp(-2.0 * site.decay_per_m * first_m)
        for user in range(0, gains.shape[1], WIDTH):
            user_m, offset_m2 = load(along_m, (own, user)), load(offsets_m2, (own, user))
            real, imaginary = single(0.0), single(0.0)
            for rank in range(len(amplitudes)):
                position_m, amplitude = layouts_m[row, rank], amplitudes[rank]
                if site.decay_per_m > 0.0:
                    amplitude *= math.exp(site.decay_per_m * (first_m - position_m))
                turns, nearness, _ = path(
                    position_m, user_m, offset_m2, site.index, site.turns_per_m
                )
                cos, sin = cos_sin(turns)
                real += amplitude * nearness * cos
                imaginary += amplitude * nearness * sin
            power = double(real) * double(real) + double(imaginary) * double(imaginary)
            store(gains, (row, user), power * left)


@entry
def score_frames(
    site: Record,
    bounds: Indices,
    min_snr: Floats,
    reported_snr_per_w: Floats,
    sampled_snr_per_w: Floats,
    floors_w: Floats,
    powers_w: Floats,
    levels_w: Floats,
    results: Floats,
) -> None:
    """Optimises the powers of F frames, whose users lie between consecutive `bounds` (F + 1,).

    Each user has S samples. Sets the floors' and optimal powers (U,), the water levels (F,),
    and the rows of `results` (4, F).
    """
    samples = len(sampled_snr_per_w) // len(powers_w)
    for frame in range(len(bounds) - 1):
        first, end = bounds[frame], bounds[frame + 1]
        for user in range(first, end):
            floors_w[user] = floor_power_w(min_snr[user], reported_snr_per_w[user])
        own = sampled_snr_per_w[first * samples : end * samples]
        results[UNSERVED, frame] = afford_floors(site, floors_w[first:end])[0]
        levels_w[frame] = water_fill(site, own, floors_w[first:end], powers_w[first:end])
        value, divisor = objective(site, own, powers_w[first:end])
        results[OBJECTIVE, frame], results[SUM_RATE, frame] = value, value * divisor
        results[CONSUMED_W, frame] = 0.0
        for user in range(first, end):
            results[CONSUMED_W, frame] += powers_w[user]
