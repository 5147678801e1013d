"""Scores WIDTH new places for a run of elements at once.

A move adds d to one column c of each slot's H. With Q = (H·Hᴴ)⁻¹, v = Q·c and u = Q·d, the
Woodbury identity gives the new diagonal without inverting anything, also where H is square:

    Q'_kk = Q_kk + (γ·|v_k|² − 2·Re(β·v_k·conj(u_k)) − s·|u_k|²) / (s·γ + |β|²)
    β = 1 + vᴴ·d,   γ = dᴴ·u,   s = 1 − cᴴ·v
"""

from pinchwave.solvers.kernels.clock import spend
from pinchwave.solvers.kernels.functions import at_least, log
from pinchwave.solvers.kernels.jit import inner
from pinchwave.solvers.kernels.lanes import (
    if_less,
    lane_numbers,
    largest,
    load,
    single,
    store,
)
from pinchwave.solvers.layouts.guides.compiled.records import Layout, Paths, Slots, Trials
from pinchwave.solvers.layouts.guides.compiled.responses import combine, exp, left_in_guide, respond
from pinchwave.solvers.layouts.guides.compiled.slots import budget_in_levels, strength, surplus

# The rows of Trials.terms for each seat.
_D_RE, _D_IM, _U_RE, _U_IM, _RATE, _FLOOR_RATE = range(6)
# A share of a user's interest that does not depend on its present field from the guide.
_CURIOSITY = 0.15


@inner
def prepare(paths: Paths, slots: Slots, guide: int) -> None:
    """Sets v and s for a guide's column, and each user's pull on it."""
    seats, streams = slots.seats, slots.seats.shape[1]
    for slot in range(len(seats)):
        for sample in range(len(paths.samples)):
            slack = 1.0
            for i in range(streams):
                lever = 0j
                for j in range(streams):
                    scale = slots.rows[sample, seats[slot, j]].scale
                    field = paths.links[sample, guide, seats[slot, j]].field
                    lever += slots.inverses[sample, slot, i, j] * field * scale
                row = slots.rows[sample, seats[slot, i]]
                row.lever = lever
                field = paths.links[sample, guide, seats[slot, i]].field
                slack -= (field.conjugate() * lever).real * row.scale
            slots.rows[sample, seats[slot, 0]].slack = slack
        for i in range(streams):
            user = slots.users[seats[slot, i]]
            snr = user.snr_per_w * slots.progress.level_w
            floor_cost = min(user.min_snr / max(snr, 1e-12), budget_in_levels(paths, slots))
            user.interest = max(snr / (1.0 + snr), floor_cost)
        for i in range(streams):
            pull = 0j
            for j in range(streams):
                weight = slots.users[seats[slot, j]].interest / slots.inverses[0, slot, j, j].real
                pull += slots.inverses[0, slot, i, j] * slots.rows[0, seats[slot, j]].lever * weight
            slots.users[seats[slot, i]].pull = pull
        for i in range(streams):
            user = slots.users[seats[slot, i]]
            size = (user.pull.real**2 + user.pull.imag**2) ** 0.5 + _CURIOSITY * user.interest
            user.interest = size * slots.rows[0, seats[slot, i]].scale


@inner
def try_run(
    paths: Paths,
    slots: Slots,
    layout: Layout,
    trials: Trials,
    guide: int,
    first: int,
    count: int,
    rank: int,
) -> None:
    """Scores the elements from `first` on at the trials' positions, where they start at `rank`.

    The best lane replaces the best run so far if it gains more.
    """
    elements, terms, seats, progress = layout.elements, trials.terms, slots.seats, slots.progress
    for n in range(elements.shape[1]):
        # Elements that the run passes change rank, and so amplitude.
        passed = n - count if first <= n < rank + count else n + count if rank <= n < first else n
        taken = 0.0 if first <= n < first + count else elements[guide, passed].amplitude
        trials.changes[n] = taken - elements[guide, n].amplitude
    for n in range(count):
        left = left_in_guide(paths.site, load(trials.positions_m, (n, 0)))
        store(trials.amplitudes, (n, 0), left * elements[guide, rank + n].amplitude)
    low_m = -largest(0.0 - load(trials.positions_m, (0, 0)))
    high_m = largest(load(trials.positions_m, (count - 1, 0)))

    streams, sampled = seats.shape[1], len(paths.samples) > 1
    gains, budget = single(0.0), budget_in_levels(paths, slots)
    for slot in range(len(seats)):
        for sample in range(len(paths.samples)):
            for i in range(streams):
                user = seats[slot, i]
                kept_re, kept_im = combine(layout.responses, sample, user, trials.changes)
                d_re, d_im = single(kept_re), single(kept_im)
                link = paths.links[sample, guide, user]
                for n in range(count):
                    positions_m = load(trials.positions_m, (n, 0))
                    real, imaginary = respond(paths, link, sample, positions_m, low_m, high_m)
                    d_re += real * load(trials.amplitudes, (n, 0))
                    d_im += imaginary * load(trials.amplitudes, (n, 0))
                store(terms, (i, _D_RE, 0), d_re * slots.rows[sample, user].scale)
                store(terms, (i, _D_IM, 0), d_im * slots.rows[sample, user].scale)

            beta_re, beta_im, gamma = single(1.0), single(0.0), single(0.0)
            for i in range(streams):
                u_re, u_im = single(0.0), single(0.0)
                for j in range(streams):
                    q = slots.inverses[sample, slot, i, j]
                    d_re, d_im = load(terms, (j, _D_RE, 0)), load(terms, (j, _D_IM, 0))
                    u_re += d_re * q.real - d_im * q.imag
                    u_im += d_im * q.real + d_re * q.imag
                store(terms, (i, _U_RE, 0), u_re)
                store(terms, (i, _U_IM, 0), u_im)
                v = slots.rows[sample, seats[slot, i]].lever
                d_re, d_im = load(terms, (i, _D_RE, 0)), load(terms, (i, _D_IM, 0))
                beta_re += d_re * v.real + d_im * v.imag
                beta_im += d_im * v.real - d_re * v.imag
                gamma += d_re * u_re + d_im * u_im
            slack = slots.rows[sample, seats[slot, 0]].slack
            reciprocal = 1.0 / (slack * gamma + beta_re * beta_re + beta_im * beta_im)

            for i in range(streams):
                row, present = (
                    slots.rows[sample, seats[slot, i]],
                    slots.inverses[sample, slot, i, i],
                )
                u_re, u_im = load(terms, (i, _U_RE, 0)), load(terms, (i, _U_IM, 0))
                v_re, v_im = row.lever.real, row.lever.imag
                cross = (beta_re * v_re - beta_im * v_im) * u_re
                cross += (beta_re * v_im + beta_im * v_re) * u_im
                change = gamma * (v_re * v_re + v_im * v_im) - 2.0 * cross
                change -= slack * (u_re * u_re + u_im * u_im)
                # Rounding hides any larger gain.
                diagonal = at_least(present.real + change * reciprocal, 1e-5 * present.real)
                alone = progress.level_w * strength(slots.users[seats[slot, i]], row)
                rate = floor_rate = min(alone, 1e24) / diagonal
                if sampled:
                    nats = log(1.0 + rate)
                    rate = nats * paths.samples[sample].weight
                    floor_rate = nats * paths.samples[sample].floor_weight
                if sample > 0:
                    rate += load(terms, (i, _RATE, 0))
                    floor_rate += load(terms, (i, _FLOOR_RATE, 0))
                store(terms, (i, _RATE, 0), rate)
                store(terms, (i, _FLOOR_RATE, 0), floor_rate)

        for i in range(streams):
            own = slots.users[seats[slot, i]]
            snr, floor_snr = load(terms, (i, _RATE, 0)), load(terms, (i, _FLOOR_RATE, 0))
            if sampled:
                snr, floor_snr = exp(snr) - 1.0, exp(floor_snr) - 1.0
            gains += surplus(snr, floor_snr, own.min_snr, budget) - own.surplus

    gains = at_least(gains, -1e30)
    best = largest(gains)
    if best > progress.best_gain:
        progress.best_gain, progress.best_rank = best, rank
        lane = int(largest(if_less(gains, best, 0.0, lane_numbers())))
        for n in range(count):
            trials.best_m[n] = trials.positions_m[n, lane]
    spend(slots.clock, slots.rows.size * (8 * count + 8 + streams))
