"""Where the users may be from now on: samples over stages of time that grow longer."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.physics.channel import squared_offsets_m2
from pinchwave.physics.walls import mirrored_inside
from pinchwave.solvers.kernels.records import Records
from pinchwave.solvers.motion.account import Account
from pinchwave.solvers.motion.compiled.responses import (
    CANDIDATES,
    SAMPLE,
    Responses,
    fill_responses,
)
from pinchwave.solvers.motion.filters import STILL
from pinchwave.solvers.motion.tracks import Tracks
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.inputs import constants_of

_FIRST_HORIZON_S, _FIRST_HORIZON_FRAMES, _HORIZON_DOUBLINGS = 30.0, 10, 2
_STAGE_RATIO, _MOST_STAGES = 3.0, 8
# For each user in each stage, and fewer when there are more users than this.
_SAMPLES, _SAMPLED_USERS = (8, 8, 16, 16, 32, 32, 32, 32), 4
_MOST_RESPONSES = 2**22
# A walker's heading is forgotten over this time.
_HEADING_S = 10.0
# Even odds that a user stays for this long, and as long again as it has stayed so far.
_STAY_S = 30.0
_WALKING_M2_PER_S2 = 0.8
# Plans hold every user's power at this share of the water level.
_POWER_SHARE = 0.7
_FAINTEST_SNR = 0.01
# Steps of the sequences that spread the samples over angle, time, ways to move and frequency.
_STEPS = np.array([[(1 + 5**0.5) / 2], [2**0.5], [3**0.5], [7**0.5]])


class Pattern(NamedTuple):
    """What does not change from frame to frame. S samples, stage after stage."""

    ends_s: Floats  # (J,) of the stages
    bounds: Indices  # (J + 1,) of their samples
    weights_s: Floats  # (J,) of one sample
    owners: Indices  # (S,) users, in turn
    ahead_s: Floats
    errors: Floats  # (2, S) standard normal
    chances: Floats  # from 0 to 1
    band_places: Floats  # from -½ to ½

    @property
    def present_stages(self) -> int:
        """How many make up this frame."""
        return int(np.count_nonzero(self.ends_s == self.ends_s[0]))

    @property
    def sample_weights_s(self) -> Floats:
        return self.weights_s.repeat(np.diff(self.bounds))


class Forecast(NamedTuple):
    pattern: Pattern
    samples: Records
    spreads_m: Floats  # (S,) σ of the place that each was drawn from
    price_per_m: float  # in nat·s, as the samples count them
    min_snr: Floats  # (S,)
    power_share: float  # the power that the SNRs are for, over the water level


@lru_cache(maxsize=64)
def _pattern(
    users: int, streams: int, per_slot: bool, elements: int, period_s: float, horizon_s: float
) -> Pattern:
    """The first stage is this frame. Per slot, each of its slots is a stage."""
    count = min(round(math.log(horizon_s / period_s, _STAGE_RATIO)) + 1, _MOST_STAGES)
    ends_s = np.geomspace(period_s, horizon_s, count)
    starts_s, slots = np.append(0.0, ends_s[:-1]), -(-users // streams)
    stages = [
        (np.arange(users), start_s, end_s, _SAMPLES[stage])
        for stage, (start_s, end_s) in enumerate(zip(starts_s, ends_s, strict=True))
    ]
    if per_slot:
        groups = np.split(np.arange(users), range(streams, users, streams))
        stages[:1] = [(group, 0.0, period_s, _SAMPLES[0]) for group in groups]
    most = max(_MOST_RESPONSES // (CANDIDATES * elements * len(stages)) // 2 * 2, 2)
    weights_s, parts = [], []
    for stage, (group, start_s, end_s, each) in enumerate(stages):
        if start_s:
            each = max(each * _SAMPLED_USERS // max(users, _SAMPLED_USERS) // 2 * 2, 2)
        numbers = np.arange(min(each * len(group), most))
        turns, each = numbers // len(group), -(-len(numbers) // len(group))
        angles, times, chances, places = (turns + 0.5 + stage * 5.3) * _STEPS % 1
        radii = np.sqrt(-2 * np.log(1 - (turns + 0.5) / each))
        ahead_s = (start_s + times * (end_s - start_s) - period_s / 2) * (start_s > 0)
        errors = radii * np.cos(2 * np.pi * angles), radii * np.sin(2 * np.pi * angles)
        owners = group[(numbers + stage * len(numbers)) % len(group)]
        parts.append((owners, ahead_s, errors, chances, places - 0.5))
        weights_s.append((end_s - start_s) * len(group) / (slots * len(numbers)))
    bounds = np.cumsum([0, *(len(part[0]) for part in parts)])
    columns = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    return Pattern(np.array([stage[2] for stage in stages]), bounds, np.array(weights_s), *columns)


def _pattern_for(setup: Setup, users: int, age_s: float) -> Pattern:
    """A young run may end soon, so the horizon starts short."""
    period_s, per_slot = setup.frame_period_s, setup.mode == "dynamic_per_slot"
    assert period_s is not None
    first_s = max(_FIRST_HORIZON_S, _FIRST_HORIZON_FRAMES * period_s)
    horizon_s = first_s * 2 ** min(int(math.log2(1 + age_s / first_s)), _HORIZON_DOUBLINGS)
    return _pattern(users, setup.streams, per_slot, len(setup.limits.low_m), period_s, horizon_s)


def forecast(setup: Setup, users: Users, tracks: Tracks, account: Account) -> Forecast:
    """Samples for `users`, who are as predicted."""
    pattern = _pattern_for(setup, len(users), account.age_s)
    estimates, owners, ahead_s = tracks.estimates, pattern.owners, pattern.ahead_s
    still = estimates.probability[:, STILL]
    moving = np.maximum(estimates.probability.sum(axis=1) - still, 1e-300)
    velocities = estimates.mean(estimates.velocity_m_per_s) / moving
    doubts = (estimates.probability * estimates.velocity_m2_per_s2).sum(axis=1) / moving

    # Velocity decays and wanders (Ornstein-Uhlenbeck), which keeps the speed on average.
    kept = np.exp(-ahead_s / _HEADING_S)
    carried_s = _HEADING_S * (1 - kept)
    wandered_s2 = _HEADING_S * (ahead_s - carried_s * (3 - kept) / 2)
    walked_m2 = doubts[owners] * carried_s**2 + (np.abs(velocities) ** 2)[owners] * wandered_s2
    odds = still[owners] / pattern.chances - 1
    risen_s = np.maximum(ahead_s - (_STAY_S + tracks.still_s)[owners] * odds, 0.0)
    risen_m2 = _WALKING_M2_PER_S2 * risen_s**2 / (1 + risen_s / (2 * _HEADING_S))
    spreads_m = np.sqrt(
        users.error_m[owners] ** 2 + np.where(odds > 0, risen_m2, np.abs(walked_m2))
    )
    ways_m = velocities[owners] * carried_s * (odds <= 0)
    now_m = users.positions_m[owners]
    free_m = now_m[:, :2].T + spreads_m * pattern.errors + [ways_m.real, ways_m.imag]

    # The walls are not known. The guide's ends and the farthest user so far stand in for them.
    along_m, lanes_m = users.positions_m[:, 0], [guide.y_m for guide in setup.guides]
    width_m = max(account.width_m, abs(setup.guide.height_m))
    margin_m = 4 * users.error_m.max() + setup.guide.wavelength_m
    low_m = np.array([[min(along_m.min(), 0.0)], [min(lanes_m) - width_m]]) - margin_m
    high_m = np.array([[max(along_m.max(), setup.guide.length_m)], [max(lanes_m) + width_m]])
    samples = np.empty(len(owners), SAMPLE)
    samples["x_m"], samples["y_m"] = mirrored_inside(free_m, low_m, high_m + margin_m - low_m)
    samples["z_m"] = now_m[:, 2]
    constants = constants_of(setup)
    detuning = 1 + constants["band_share"] * pattern.band_places
    samples["turns_per_m"] = constants["turns_per_m"] * detuning

    power_w = min(_POWER_SHARE * account.level_w, setup.power_limit_w / setup.streams)
    snr_m2 = users.link_factors * (constants["gain"] * power_w)
    # Faint rates are linear in the SNR, so they can be scaled up to what float32 resolves.
    offsets_m2 = squared_offsets_m2(setup.guide, users.positions_m) + setup.guide.wavelength_m**2
    boost = max(_FAINTEST_SNR / float((snr_m2 / offsets_m2).max()), 1.0)
    samples["snr_m2"] = boost * snr_m2[owners]
    price_per_m = boost * setup.move_energy_j_per_m / account.level_w
    min_snr = boost * users.min_snr[owners]
    return Forecast(
        pattern, samples, spreads_m, price_per_m, min_snr, boost * power_w / account.level_w
    )


def responses(
    setup: Setup, amplitudes: Floats, users: Users, samples: Records, candidates_m: Floats
) -> Responses:
    """For the commanded positions `candidates_m` (M·N, CANDIDATES)."""
    real_m = candidates_m if setup.offsets_m is None else candidates_m + setup.offsets_m[:, None]
    left = amplitudes[:, None] * np.exp(-setup.guide.decay_per_m * real_m)
    table = Responses(*np.empty((2, len(amplitudes), len(samples), CANDIDATES), np.float32))
    fill_responses(
        constants_of(setup),
        np.array([guide.y_m for guide in setup.guides]),
        users.obstacles,
        samples,
        np.ascontiguousarray(real_m),
        np.ascontiguousarray(left, np.float32),
        table,
    )
    return table
