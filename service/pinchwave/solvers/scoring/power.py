"""Optimal powers for exact channels: Dinkelbach's method around water-filling with floors.

With a = SNR/P, a user's power at the water level w is w - 1/a, or its floor if that is more.
"""

import math
from typing import NamedTuple

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.records import Record

DEAD_SNR_PER_W = 1e-200
# Below this SNR, w - 1/a cancels to noise. The problem is linear there, so it is scaled up.
FAINTEST_SNR = 1e-7
EXACT = 1e-11
# A floor's power is raised by this much, so that rounding never leaves the rate below it.
_FLOOR_MARGIN = 1 + 1e-9
_MAX_STEPS = 200


class Budget(NamedTuple):
    """Of a frame of T slots."""

    total_w: float  # T·P₀
    fixed_w: float  # what the objective adds to Σ P; 0 asks for spectral efficiency
    slots: float
    level_w: float = 0.0  # if given, the water rises to it, as far as the total allows


@inlined
def budget_of(constants: Record, slots: int) -> Budget:
    fixed_w = slots * constants.circuit_power_w if constants.counts_power else 0.0
    return Budget(slots * constants.power_limit_w, fixed_w, float(slots), constants.water_level_w)


@inlined
def sum_rate_nats(snr_per_w: Floats, scale: float, powers_w: Floats) -> float:
    """Σ_k ln(1 + a·P_k). One logarithm serves many terms: (1+s)(1+t) = 1 + (s+t+st)."""
    nats, excess = 0.0, 0.0
    for user in range(len(powers_w)):
        snr = snr_per_w[user] * scale * powers_w[user]
        excess = excess * (1.0 + snr) + snr
        if excess > 1e150:
            nats += math.log1p(excess)
            excess = 0.0
    return nats + math.log1p(excess)


@inner
def water_fill(
    budget: Budget,
    snr_per_w: Floats,
    floors_w: Floats,
    powers_w: Floats,
    guess_w: float,
    tolerance: float,
) -> float:
    """Sets the optimal powers (K,), given affordable floors. Returns the water level in watts.

    `guess_w` is a level to start from, or 0. Powers are right to about `tolerance`.
    """
    count, strongest = len(powers_w), 0.0
    for user in range(count):
        strongest = max(strongest, snr_per_w[user])
        powers_w[user] = floors_w[user]
    if not strongest > DEAD_SNR_PER_W:
        return budget.total_w
    scale = max(1.0, FAINTEST_SNR / (strongest * budget.total_w))
    # The level is at most that at which the strongest user alone takes the whole budget. The sum
    # of the powers is convex in it, so from anywhere one step leads above the optimum, and
    # further steps descend without overshooting.
    lowest_w = 1.0 / (strongest * scale)
    highest_w = lowest_w + budget.total_w
    level_w = guess_w if lowest_w < guess_w < highest_w else highest_w
    if level_w == highest_w and budget.fixed_w > 0.0:
        level_w = min(level_w, lowest_w + budget.fixed_w)
    total_w = 0.0
    for step in range(_MAX_STEPS):
        total_w, active = 0.0, 0
        for user in range(count):
            power_w = level_w - 1.0 / (snr_per_w[user] * scale)
            active += power_w > floors_w[user]
            powers_w[user] = max(power_w, floors_w[user])
            total_w += powers_w[user]
        next_w = level_w + (budget.total_w - total_w) / active if active else highest_w
        if budget.level_w > 0.0:
            next_w = min(next_w, budget.level_w / scale)
        elif budget.fixed_w > 0.0:
            # Dinkelbach's step. Any powers bound the free optimum's level from above.
            nats = sum_rate_nats(snr_per_w, scale, powers_w)
            next_w = min(next_w, (total_w + budget.fixed_w) / nats)
        change_w = level_w - next_w if step else abs(level_w - next_w)
        if not change_w > max(tolerance * total_w / count, 4e-16 * level_w):
            break
        level_w = min(next_w, highest_w)
    keep_to_budget(budget, floors_w, powers_w, total_w)
    return level_w


@inlined
def keep_to_budget(budget: Budget, floors_w: Floats, powers_w: Floats, total_w: float) -> None:
    """Rounding must not break the budget, nor mending it the floors."""
    allowed_w = budget.total_w * (1 - 1e-14)
    if total_w > allowed_w:
        reserved_w = 0.0
        for user in range(len(powers_w)):
            reserved_w += floors_w[user]
        share = max(allowed_w - reserved_w, 0.0) / max(total_w - reserved_w, 1e-300)
        for user in range(len(powers_w)):
            powers_w[user] = floors_w[user] + (powers_w[user] - floors_w[user]) * share


@inlined
def floor_power_w(min_snr: float, snr_per_w: float) -> float:
    return _FLOOR_MARGIN * min_snr / max(snr_per_w, DEAD_SNR_PER_W) if min_snr else 0.0


@inner
def afford_floors(budget: Budget, floors_w: Floats) -> tuple[int, int, float]:
    """Zeroes the dearest floors until the rest fit the budget, which serves the most users.

    Returns how many went, the user who went last, and the power needed to keep that one too.
    """
    dropped, last_dropped, needed_w = 0, -1, 0.0
    while True:
        total_w, dearest = 0.0, 0
        for user in range(len(floors_w)):
            total_w += floors_w[user]
            if floors_w[user] > floors_w[dearest]:
                dearest = user
        if not total_w > budget.total_w:
            return dropped, last_dropped, needed_w
        dropped, last_dropped, needed_w = dropped + 1, dearest, total_w
        floors_w[dearest] = 0.0


@inlined
def objective(budget: Budget, nats: float, powers_w: Floats) -> float:
    """EE or SE in bits, from the sum rate in nats."""
    divisor = budget.slots
    if budget.fixed_w > 0.0:
        divisor = budget.fixed_w
        for user in range(len(powers_w)):
            divisor += powers_w[user]
    return nats / (math.log(2.0) * divisor)
