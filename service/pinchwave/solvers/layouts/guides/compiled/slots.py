"""What the slots are worth under zero forcing, and who should share them.

At the water level w, a user's surplus is the most that ln(1 + a·P) − P/w can be, with P above
its floor. Whatever raises the summed surplus raises the objective (Dinkelbach), so a move is
scored with the powers adapted to it, and no water-filling.
"""

import math

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import at_least, at_most, log
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import Lanes, largest, single
from pinchwave.solvers.kernels.records import Record
from pinchwave.solvers.layouts.guides.compiled.records import Paths, Slots
from pinchwave.solvers.scoring.power import (
    Budget,
    afford_floors,
    floor_power_w,
    objective,
    sum_rate_nats,
    water_fill,
)

# Added to the diagonal of H·Hᴴ, so that a singular slot scores low and stays finite.
_LOADING = 1e-4
# While floors are missed, power counts this many times as much.
_SHORTAGE = 10.0
LEAST_GAIN = 2e-5


@inlined
def surplus(snr: Lanes, floor_snr: Lanes, min_snr: float, budget: float) -> Lanes:
    """In nats, from a·w over the objective's samples and the floor's. `budget` is in units of w."""
    snr = at_most(at_least(snr, 1.0), 1e30)
    result = log(snr) + 1.0 / snr - 1.0
    if min_snr > 0.0:
        floor_snr = at_most(at_least(floor_snr, 1e-12), 1e30)
        free, bound = at_least(floor_snr, 1.0), at_least(floor_snr, 1.0 + min_snr)
        cost = at_least(floor_snr - 1.0, min_snr) / floor_snr
        # Beyond the whole budget a cost grows slowly, so that one user cannot outweigh the rest.
        cost = at_most(cost, budget) + budget * log(at_least(cost / budget, 1.0))
        result += log(bound / free) - cost + 1.0 - 1.0 / free
    return result


@inlined
def budget_in_levels(paths: Paths, slots: Slots) -> float:
    budget: float = paths.site.budget_w / slots.progress.level_w
    return max(budget, 1.0)


@inlined
def random_share(progress: Record) -> float:
    """The next of a fixed sequence that is uniform on (0, 1): Lehmer's generator."""
    progress.random = progress.random * 48271 % 2147483647
    share: float = progress.random / 2147483647
    return share


@inner
def invert(paths: Paths, slots: Slots, slot: int) -> None:
    """Sets a slot's scales and inverses from the fields."""
    links, seats, inverses = paths.links, slots.seats, slots.inverses
    guides, streams = links.shape[1], seats.shape[1]
    for sample in range(len(links)):
        for i in range(streams):
            row = slots.rows[sample, seats[slot, i]]
            for j in range(i, -1, -1):
                product = 0j
                for guide in range(guides):
                    other = links[sample, guide, seats[slot, j]].field
                    product += links[sample, guide, seats[slot, i]].field * other.conjugate()
                if i == j:
                    row.scale = 1.0 / math.sqrt(product.real) if product.real > 1e-36 else 0.0
                    inverses[sample, slot, i, i] = 1.0 + _LOADING
                else:
                    product *= row.scale * slots.rows[sample, seats[slot, j]].scale
                    inverses[sample, slot, i, j] = product
                    inverses[sample, slot, j, i] = product.conjugate()
        # Gauss-Jordan in place. A positive definite matrix needs no pivoting.
        for pivot in range(streams):
            reciprocal = 1.0 / inverses[sample, slot, pivot, pivot].real
            inverses[sample, slot, pivot, pivot] = 1.0
            for j in range(streams):
                inverses[sample, slot, pivot, j] *= reciprocal
            for i in range(streams):
                if i != pivot:
                    factor = inverses[sample, slot, i, pivot]
                    inverses[sample, slot, i, pivot] = 0.0
                    for j in range(streams):
                        inverses[sample, slot, i, j] -= factor * inverses[sample, slot, pivot, j]
    spend(slots.clock, len(links) * streams * (2 + streams * (streams + guides) // 4))


@inlined
def strength(user: Record, row: Record) -> float:
    """SNR per watt without the slot's other users."""
    return user.link_factor / (row.scale * row.scale) if row.scale > 0.0 else 0.0


@inner
def score(paths: Paths, slots: Slots, slot: int) -> float:
    """Sets the gains and surpluses of a slot's users from its inverses. Returns their sum."""
    level_w, budget, result = slots.progress.level_w, budget_in_levels(paths, slots), 0.0
    for i in range(slots.seats.shape[1]):
        user = slots.users[slots.seats[slot, i]]
        snr = floor_snr = nats = floor_nats = 0.0
        for sample in range(len(paths.samples)):
            snr = level_w * strength(user, slots.rows[sample, slots.seats[slot, i]])
            floor_snr = snr = snr / slots.inverses[sample, slot, i, i].real
            if len(paths.samples) > 1:
                rate = math.log(1.0 + snr)
                nats += paths.samples[sample].weight * rate
                floor_nats += paths.samples[sample].floor_weight * rate
        if len(paths.samples) > 1:
            snr, floor_snr = math.exp(nats) - 1.0, math.exp(floor_nats) - 1.0
        user.snr_per_w, user.floor_snr_per_w = snr / level_w, floor_snr / level_w
        user.surplus = largest(surplus(single(snr), single(floor_snr), user.min_snr, budget))
        result += user.surplus
    return result


@inner
def score_all(paths: Paths, slots: Slots, fields_changed: bool) -> None:
    slots.progress.surplus = 0.0
    for slot in range(len(slots.seats)):
        if fields_changed:
            invert(paths, slots, slot)
        slots.worths[slot] = score(paths, slots, slot)
        slots.progress.surplus += slots.worths[slot]


@inner
def set_level(paths: Paths, slots: Slots, power: Floats) -> tuple[int, float]:
    """Water-fills in `power` (3, K). Returns the number of floors missed, and the objective."""
    site = paths.site
    if site.given_level_w > 0.0:
        return 0, slots.progress.surplus
    snr_per_w, floors_w, powers_w = power[0], power[1], power[2]
    for user in range(len(slots.users)):
        own = slots.users[user]
        snr_per_w[user] = max(own.snr_per_w, 1e-250)
        floors_w[user] = floor_power_w(own.min_snr, own.floor_snr_per_w)
    budget = Budget(site.budget_w, site.fixed_w, float(len(slots.seats)), site.water_level_w)
    missed = afford_floors(budget, floors_w)[0]
    level_w = water_fill(budget, snr_per_w, floors_w, powers_w, slots.progress.level_w, 1e-5)
    slots.progress.level_w = level_w / _SHORTAGE if missed else level_w
    score_all(paths, slots, False)
    return missed, objective(budget, sum_rate_nats(snr_per_w, 1.0, powers_w), powers_w)


@inner
def regroup(paths: Paths, slots: Slots, partners: int) -> bool:
    """Lets each user change seats with up to `partners` others. Returns whether any did."""
    seats, worths, progress = slots.seats, slots.worths, slots.progress
    count, streams = seats.size, seats.shape[1]
    changed = False
    for seat in range(count):
        slot, i = seat // streams, seat % streams
        start = int(random_share(progress) * count)
        for step in range(min(partners, count)):
            other = (start + step) % count
            other_slot, j = other // streams, other % streams
            if slots.clock.timed_out or other_slot == slot or (partners >= count and other < seat):
                continue
            seats[slot, i], seats[other_slot, j] = seats[other_slot, j], seats[slot, i]
            invert(paths, slots, slot)
            invert(paths, slots, other_slot)
            worth, other_worth = score(paths, slots, slot), score(paths, slots, other_slot)
            if worth + other_worth > worths[slot] + worths[other_slot] + LEAST_GAIN:
                worths[slot], worths[other_slot], changed = worth, other_worth, True
            else:
                seats[slot, i], seats[other_slot, j] = seats[other_slot, j], seats[slot, i]
    score_all(paths, slots, True)  # Changes that were undone have left their inverses behind.
    return changed
