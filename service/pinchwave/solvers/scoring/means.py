"""Rates and optimal powers as means over samples, whatever the samples are of."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.functions import at_most, log1p
from pinchwave.solvers.kernels.jit import allocator, inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, double, load, single, store, total
from pinchwave.solvers.kernels.records import Singles
from pinchwave.solvers.scoring.power import (
    DEAD_SNR_PER_W,
    EXACT,
    FAINTEST_SNR,
    Budget,
    floor_power_w,
    keep_to_budget,
    water_fill,
)

# Samples are float32, and the objective is flat at the optimum.
_TOLERANCE = 2e-3
_FLOOR_MARGIN = 1 + 4e-6
_MAX_STEPS = 100


class Gains(NamedTuple):
    """K users' SNR per watt. Each has its own count of weighted samples, a multiple of WIDTH."""

    means: Floats  # (K,)
    counts: Indices  # (K,) 0 where the mean is the only value
    ratios: Singles  # (K, capacity) each sample over the mean
    weights: Singles  # (K, capacity) summing to 1


@allocator
def new_gains(users: int, capacity: int) -> Gains:
    ratios, weights = (
        np.empty((users, capacity), np.float32),
        np.empty((users, capacity), np.float32),
    )
    return Gains(np.empty(users), np.empty(users, np.intp), ratios, weights)


@inner
def normalise(gains: Gains, user: int, count: int, unit_snr_per_w: float) -> None:
    """Finishes a user whose first `count` ratios and weights were filled, each on any scale."""
    weight, weighted = double(0.0), double(0.0)
    for sample in range(0, count, WIDTH):
        weights = double(load(gains.weights, (user, sample)))
        weight += weights
        weighted += weights * double(load(gains.ratios, (user, sample)))
    per_weight = 1.0 / total(weight)
    mean = total(weighted) * per_weight
    gains.means[user], gains.counts[user] = mean * unit_snr_per_w, count if mean > 1e-36 else 0
    for sample in range(0, gains.counts[user], WIDTH):
        store(gains.ratios, (user, sample), load(gains.ratios, (user, sample)) * (1.0 / mean))
        store(gains.weights, (user, sample), load(gains.weights, (user, sample)) * per_weight)


@inner
def mean_nats(gains: Gains, user: int, power_w: float) -> float:
    """The mean of ln(1 + a·P)."""
    snr = gains.means[user] * power_w
    if gains.counts[user] == 0 or snr < 1e-12:
        return math.log1p(snr)
    nats, capped = double(0.0), min(snr, 1e30)
    for sample in range(0, gains.counts[user], WIDTH):
        terms = log1p(load(gains.ratios, (user, sample)) * capped)
        nats += double(terms * load(gains.weights, (user, sample)))
    return float(total(nats) + (math.log(snr / capped) if snr > capped else 0.0))


@inner
def marginal(gains: Gains, user: int, power_w: float) -> tuple[float, float]:
    """The water level w = 1 / mean(a / (1 + a·P)) that a power stands for, and dP/dw."""
    mean = max(gains.means[user], DEAD_SNR_PER_W)
    if gains.counts[user] == 0:
        return power_w + 1.0 / mean, 1.0
    noise_share = 1.0 / (1.0 + mean * power_w)
    first, second = single(0.0), single(0.0)
    for sample in range(0, gains.counts[user], WIDTH):
        ratios = load(gains.ratios, (user, sample))
        terms = at_most(ratios / (max(noise_share, 1e-30) + (1.0 - noise_share) * ratios), 1e15)
        weighted = terms * load(gains.weights, (user, sample))
        first += weighted
        second += weighted * terms
    level = float(total(first))
    return (power_w + 1.0 / mean) / level, level * level / float(total(second))


@inner
def mean_floor_power_w(gains: Gains, user: int, min_snr: float) -> float:
    """The power at which the mean rate is that of `min_snr`. Newton's steps rise to it."""
    power_w = floor_power_w(min_snr, gains.means[user])
    if gains.counts[user] == 0 or not 0.0 < power_w < 1e30:
        return power_w
    wanted = math.log1p(min_snr) * _FLOOR_MARGIN
    for _ in range(_MAX_STEPS):
        missing = wanted - mean_nats(gains, user, power_w)
        if missing < wanted * (_FLOOR_MARGIN - 1) / 4:
            break
        power_w += missing * marginal(gains, user, power_w)[0]
    return power_w


@inlined
def sum_of_mean_nats(gains: Gains, powers_w: Floats) -> float:
    nats = 0.0
    for user in range(len(powers_w)):
        nats += mean_nats(gains, user, powers_w[user])
    return nats


@inner
def water_fill_means(budget: Budget, gains: Gains, floors_w: Floats, powers_w: Floats) -> float:
    """`water_fill` for the mean rates, starting from its answer for the mean gains.

    Each round takes one Newton step in every power, and one step in the level.
    """
    count, sampled, strongest = len(powers_w), False, 0.0
    for user in range(count):
        sampled |= gains.counts[user] > 0
        strongest = max(strongest, gains.means[user])
    # At very low SNR, rates are linear in the gains, so the means decide.
    sampled &= strongest * budget.total_w > 1e3 * FAINTEST_SNR
    tolerance = _TOLERANCE if sampled else EXACT
    level_w = water_fill(budget, gains.means[:count], floors_w, powers_w, 0.0, tolerance)
    if not sampled:
        return level_w
    total_w = 0.0
    for step in range(_MAX_STEPS):
        total_w, total_slope, moved_w = 0.0, 0.0, 0.0
        for user in range(count):
            power_w = floors_w[user]
            if level_w * gains.means[user] > 1.0:
                own_level_w, slope = marginal(gains, user, powers_w[user])
                power_w = max(powers_w[user] + (level_w - own_level_w) * slope, power_w)
                total_slope += slope if power_w > floors_w[user] else 0.0
            moved_w += abs(power_w - powers_w[user])
            powers_w[user] = power_w
            total_w += power_w
        next_w = 2.0 * level_w
        if total_slope > 0.0:
            next_w = level_w + (budget.total_w - total_w) / total_slope
        if budget.level_w > 0.0:
            next_w = min(next_w, budget.level_w)
        elif budget.fixed_w > 0.0:
            next_w = min(next_w, (total_w + budget.fixed_w) / sum_of_mean_nats(gains, powers_w))
        change_w = abs(next_w - level_w) * total_slope
        spent = total_w > budget.total_w * (1 - _TOLERANCE)
        if step and change_w + moved_w / 8 <= _TOLERANCE * total_w * (0.01 if spent else 1.0):
            break
        level_w = max(next_w, (level_w + 1.0 / strongest) / 2)
    keep_to_budget(budget, floors_w, powers_w, total_w)
    return level_w
