"""Optimal powers for given channels: Dinkelbach's method around water-filling with floors.

Each user has S equally likely values of a = SNR/P (S = 1 when its position is exact). At water
level w its power solves mean(a / (1 + a·P)) = 1/w, which for S = 1 is P = w - 1/a.
"""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import entry, inner
from pinchwave.solvers.kernels.records import Record

# A floor's power is raised by this much, so that rounding never leaves the rate below it.
_FLOOR_MARGIN = 1 + 1e-9
# Below this SNR, w - 1/a cancels to noise. The problem is linear there, so it is scaled up.
_FAINTEST_SNR = 1e-7
_DEAD_SNR_PER_W = 1e-200
_MAX_STEPS = 200


@inner
def _sampled_power(snr_per_w: Floats, scale: float, level_w: float) -> tuple[float, float]:
    """One user's power at a level, and dP/dw. Newton's steps rise to it monotonically."""
    power_w, slope = 0.0, 1.0
    for _ in range(_MAX_STEPS):
        first, second = 0.0, 0.0
        for sample in range(len(snr_per_w)):
            gain = snr_per_w[sample] * scale
            marginal = gain / (1.0 + gain * power_w)
            first += marginal
            second += marginal * marginal
        if not second > 0.0:
            break
        slope = first * first / (second * len(snr_per_w))
        step_w = (level_w - len(snr_per_w) / first) * slope
        power_w += max(step_w, 0.0)
        if step_w <= 1e-4 * power_w:
            break
    return power_w, slope


@inner
def _fill(
    snr_per_w: Floats, scale: float, floors_w: Floats, level_w: float, powers_w: Floats
) -> tuple[float, float]:
    """Sets the powers at a level. Returns their sum and its derivative."""
    samples = len(snr_per_w) // len(powers_w)
    total_w, total_slope = 0.0, 0.0
    for user in range(len(powers_w)):
        if samples == 1:
            power_w, slope = level_w - 1.0 / (snr_per_w[user] * scale), 1.0
        else:
            own = snr_per_w[user * samples : (user + 1) * samples]
            power_w, slope = _sampled_power(own, scale, level_w)
        if power_w > floors_w[user]:
            total_slope += slope
        else:
            power_w = floors_w[user]
        powers_w[user] = power_w
        total_w += power_w
    return total_w, total_slope


@inner
def sum_rate_nats(snr_per_w: Floats, scale: float, powers_w: Floats) -> float:
    """Σ_k mean ln(1 + a·P_k). One logarithm serves many terms: (1+s)(1+t) = 1 + (s+t+st)."""
    samples = len(snr_per_w) // len(powers_w)
    nats, excess = 0.0, 0.0
    for user in range(len(powers_w)):
        for sample in range(user * samples, (user + 1) * samples):
            snr = snr_per_w[sample] * scale * powers_w[user]
            excess = excess * (1.0 + snr) + snr
            if excess > 1e150:
                nats += math.log1p(excess)
                excess = 0.0
    return (nats + math.log1p(excess)) / samples


@inner
def water_fill(site: Record, snr_per_w: Floats, floors_w: Floats, powers_w: Floats) -> float:
    """Sets the optimal powers (K,) from `snr_per_w` (K·S,) and affordable floors (K,).

    Returns the water level in watts.
    """
    count = len(powers_w)
    samples = len(snr_per_w) // count
    budget_w: float = site.power_limit_w * count
    strongest, strongest_user = 0.0, 0
    for user in range(count):
        mean = 0.0
        for sample in range(user * samples, (user + 1) * samples):
            mean += snr_per_w[sample] / samples
        if mean > strongest:
            strongest, strongest_user = mean, user
        powers_w[user] = floors_w[user]
    if not strongest > _DEAD_SNR_PER_W:
        return budget_w
    scale = max(1.0, _FAINTEST_SNR / (strongest * budget_w))

    # Start where the strongest user alone would take the whole budget. The sum of the powers
    # is convex in the level, so Newton's steps descend to the budget without overshooting.
    marginal = 0.0
    for sample in range(strongest_user * samples, (strongest_user + 1) * samples):
        gain = snr_per_w[sample] * scale
        marginal += gain / (1.0 + gain * budget_w)
    level_w = samples / marginal
    total_w = 0.0
    for _ in range(_MAX_STEPS):
        total_w, slope = _fill(snr_per_w, scale, floors_w, level_w, powers_w)
        lower_w = level_w
        if total_w > budget_w and slope > 0.0:
            lower_w -= (total_w - budget_w) / slope
        if site.circuit_power_w > 0.0:
            # Dinkelbach's step. Any powers bound the free optimum's level from above.
            consumed_w = total_w + count * site.circuit_power_w
            lower_w = min(lower_w, consumed_w / sum_rate_nats(snr_per_w, scale, powers_w))
        if not level_w - lower_w > max(1e-11 * total_w / count, 4e-16 * level_w):
            break
        level_w = lower_w

    if total_w > budget_w * (1 - 1e-14):
        # Rounding must not break the budget, nor mending it the floors.
        reserved_w = 0.0
        for user in range(count):
            reserved_w += floors_w[user]
        share = max(budget_w * (1 - 1e-14) - reserved_w, 0.0) / max(total_w - reserved_w, 1e-300)
        for user in range(count):
            powers_w[user] = floors_w[user] + (powers_w[user] - floors_w[user]) * share
    return level_w


@inner
def floor_power_w(min_snr: float, snr_per_w: float) -> float:
    return _FLOOR_MARGIN * min_snr / max(snr_per_w, _DEAD_SNR_PER_W)


@inner
def afford_floors(site: Record, floors_w: Floats) -> tuple[int, int, float]:
    """Zeroes the dearest floors until the rest fit the budget, which serves the most users.

    Returns how many went, the user who went last, and the power needed to keep that one too.
    """
    budget_w = site.power_limit_w * len(floors_w)
    dropped, last_dropped, needed_w = 0, -1, 0.0
    while True:
        total_w, dearest = 0.0, 0
        for user in range(len(floors_w)):
            total_w += floors_w[user]
            if floors_w[user] > floors_w[dearest]:
                dearest = user
        if not total_w > budget_w:
            return dropped, last_dropped, needed_w
        dropped, last_dropped, needed_w = dropped + 1, dearest, total_w
        floors_w[dearest] = 0.0


@inner
def objective(site: Record, snr_per_w: Floats, powers_w: Floats) -> tuple[float, float]:
    """The site's objective in bits, and the divisor of the sum rate in it."""
    divisor = float(len(powers_w))
    if site.circuit_power_w > 0.0:
        divisor *= site.circuit_power_w
        for user in range(len(powers_w)):
            divisor += powers_w[user]
    return sum_rate_nats(snr_per_w, 1.0, powers_w) / (math.log(2.0) * divisor), divisor


@entry
def allocate(
    site: Record,
    reported_snr_per_w: Floats,
    sampled_snr_per_w: Floats,
    min_snr: Floats,
    floors_w: Floats,
    powers_w: Floats,
) -> None:
    """Sets `powers_w` for the sampled channels (K·S,), with floors at the reported ones (K,)."""
    for user in range(len(powers_w)):
        floors_w[user] = floor_power_w(min_snr[user], reported_snr_per_w[user])
    afford_floors(site, floors_w)
    water_fill(site, sampled_snr_per_w, floors_w, powers_w)
