"""Gains and optimal objectives for many users at once: error samples, or a whole window."""

import math

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.channel import path
from pinchwave.solvers.kernels.functions import cos_sin
from pinchwave.solvers.kernels.jit import allocating_entry, entry
from pinchwave.solvers.kernels.lanes import WIDTH, double, load, padded, single, store
from pinchwave.solvers.kernels.records import MOST_USERS, Record
from pinchwave.solvers.scoring.means import new_gains, normalise, sum_of_mean_nats, water_fill_means
from pinchwave.solvers.scoring.power import afford_floors, budget_of, floor_power_w, objective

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


@allocating_entry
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
    gains = new_gains(MOST_USERS, padded(samples))
    for frame in range(len(bounds) - 1):
        first, end = bounds[frame], bounds[frame + 1]
        for user in range(first, end):
            floors_w[user] = floor_power_w(min_snr[user], reported_snr_per_w[user])
            own = user - first
            gains.means[own], gains.counts[own] = sampled_snr_per_w[user * samples], 0
            if samples > 1:
                unit = max(sampled_snr_per_w[user * samples], 1e-200)
                for sample in range(padded(samples)):
                    gains.ratios[own, sample] = (
                        sampled_snr_per_w[user * samples + sample % samples] / unit
                    )
                    gains.weights[own, sample] = sample < samples
                normalise(gains, own, padded(samples), unit)
        budget = budget_of(site, end - first)
        results[UNSERVED, frame] = afford_floors(budget, floors_w[first:end])[0]
        levels_w[frame] = water_fill_means(budget, gains, floors_w[first:end], powers_w[first:end])
        nats = sum_of_mean_nats(gains, powers_w[first:end])
        results[OBJECTIVE, frame] = objective(budget, nats, powers_w[first:end])
        results[SUM_RATE, frame] = nats / math.log(2.0)
        results[CONSUMED_W, frame] = 0.0
        for user in range(first, end):
            results[CONSUMED_W, frame] += powers_w[user]
