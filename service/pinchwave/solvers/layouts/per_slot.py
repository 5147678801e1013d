"""A layout for each user's slot. Each maximises its user's gain, whatever the objective."""

import time
from dataclasses import replace

import numpy as np

from pinchwave.physics import channel
from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.in_phase import line_up
from pinchwave.solvers.layouts.clustered import search_clusters
from pinchwave.solvers.layouts.shared import search_shared
from pinchwave.solvers.problem import Found, Outcome, Setup, Users
from pinchwave.solvers.scoring.assess import assess
from pinchwave.solvers.scoring.constants import site_record
from pinchwave.solvers.scoring.samples import Cloud, sample_count

# A row in phase falls short of the bound where the phase turns slowly along the guide. There a
# search can win by packing elements slightly out of phase: a little at the far end, where
# weak elements keep strong ones from the user, and elsewhere only if the shortfall is large.
_ENOUGH_AT_THE_END = 0.9995
_ENOUGH_ELSEWHERE = 0.975
# Where a row is tried under position error, in distances from the user to the guide. Seen from
# behind, a row is shorter and its beam wider.
_SHIFTS = (0.15, 0.3, 0.5, 0.75, 1.05, 1.4, -0.3)
_CHOOSING_SAMPLES = 256
_SAME_GAIN = 0.999


def solve_per_slot(
    setup: Setup, amplitudes: Floats, users: Users, now_m: Floats | None, deadline_s: float
) -> Outcome:
    """K layouts. The first slot keeps `now_m` if that serves its user as well."""
    layouts_m, unsolved = _lined_up(setup, amplitudes, users, np.zeros(len(users)))
    timed_out = False
    for user in unsolved:
        if not (timed_out := time.perf_counter() > deadline_s):
            layouts_m[user], timed_out = _searched(
                setup, amplitudes, users, user, layouts_m, deadline_s
            )
    if now_m is not None and setup.limits.allows(now_m):
        rivals_m = np.array([now_m, layouts_m[0]])
        staying, moving = channel.gains(
            setup.guide, users.positions_m[[0, 0]], rivals_m, amplitudes
        )
        if staying >= _SAME_GAIN * moving:
            layouts_m[0] = now_m
    outcome = assess(setup, amplitudes, users, layouts_m)
    if users.uncertain and not timed_out:
        layouts_m, timed_out = _widened(setup, amplitudes, users, outcome, unsolved, deadline_s)
        if not np.array_equal(layouts_m, outcome.positions_m):
            wide = assess(setup, amplitudes, users, layouts_m)
            outcome = max(outcome, wide, key=lambda rival: rival.standing(setup))
    outcome.timed_out = timed_out
    return outcome


def _lined_up(
    setup: Setup, amplitudes: Floats, users: Users, shifts_m: Floats
) -> tuple[Floats, Indices]:
    """The closed form within the limits, and the users for whom it is not the answer."""
    limits = setup.limits
    layouts_m, shares = np.empty((len(users), len(amplitudes))), np.empty(len(users))
    line_up(
        site_record(setup),
        amplitudes,
        limits.low_m[0],
        limits.high_m[-1],
        users.positions_m[:, 0].copy(),
        channel.squared_offsets_m2(setup.guide, users.positions_m),
        shifts_m,
        layouts_m,
        shares,
    )
    if limits.bare and shares.min() >= _ENOUGH_AT_THE_END:
        return layouts_m, np.empty(0, np.intp)
    at_the_end = layouts_m[:, -1] >= limits.high_m[-1]
    allowed_m = limits.project(layouts_m)
    unsolved = shares < np.where(at_the_end, _ENOUGH_AT_THE_END, _ENOUGH_ELSEWHERE)
    unsolved |= np.abs(allowed_m - layouts_m).max(axis=1) > setup.guide.shortest_period_m / 100
    return allowed_m, np.flatnonzero(unsolved)


def _alone(setup: Setup, users: Users, user: int) -> tuple[Setup, Users]:
    """A frame of one user whose objective rises with its gain alone."""
    one = replace(users[user : user + 1], min_snr=np.zeros(1))
    return replace(setup, objective="spectral_efficiency"), one


def _searched(
    setup: Setup, amplitudes: Floats, users: Users, user: int, layouts_m: Floats, deadline_s: float
) -> tuple[Floats, bool]:
    setup, one = _alone(setup, users, user)
    found = search_shared(setup, amplitudes, one, layouts_m[user], deadline_s, negligible_gain=0.0)
    return found.layouts_m[0], found.timed_out


def _widened(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    sharp: Outcome,
    unsolved: Indices,
    deadline_s: float,
) -> Found:
    """Each user's layout with the best expected rate, of a few with wider beams."""
    samples = sample_count(len(users), len(amplitudes), _CHOOSING_SAMPLES)
    cloud = Cloud(setup, amplitudes, users, samples)
    powers_w = np.maximum(sharp.powers_w, sharp.powers_w.mean() / 10)[:, None]
    best_m = sharp.positions_m.copy()
    best_nats = np.log1p(cloud.snr_per_w(best_m) * powers_w).mean(axis=1)

    def offer(layouts_m: Floats) -> None:
        nats = np.log1p(cloud.snr_per_w(layouts_m) * powers_w).mean(axis=1)
        better = nats > best_nats
        best_m[better], best_nats[better] = layouts_m[better], nats[better]

    distances_m = np.sqrt(channel.squared_offsets_m2(setup.guide, users.positions_m))
    for shift in _SHIFTS:
        if time.perf_counter() > deadline_s:
            return Found(best_m, True)
        offer(_lined_up(setup, amplitudes, users, shift * distances_m)[0])

    clustered_m, timed_out = best_m.copy(), False
    for user in unsolved[users.error_m[unsolved] > 0]:
        if timed_out := time.perf_counter() > deadline_s:
            break
        alone, one = _alone(setup, users, user)
        found = search_clusters(alone, amplitudes, one, deadline_s)
        timed_out = found.timed_out
        if len(found.layouts_m):
            clustered_m[user] = found.layouts_m[0]
    if len(unsolved):
        offer(clustered_m)
    return Found(best_m, timed_out)
