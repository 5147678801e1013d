"""Moves of metres: carrying a guide's elements elsewhere, or gathering them.

Where these can pay at all, steering is cheap beside them. So a place is judged without its
phases: by its summed power, times what steering could make of that.
"""

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.motion.coherence import steering_gains
from pinchwave.solvers.motion.compiled.responses import CANDIDATES
from pinchwave.solvers.motion.forecast import Forecast, Pattern, responses
from pinchwave.solvers.problem import Setup, Users

# In lengths of the guide.
_SHIFTS = np.outer([-1, 1], 0.005 * 2.0 ** np.arange(7)).ravel()
_PITCH_WAVELENGTHS = 0.85
# Less than this is within the error of the samples.
_LEAST_GAIN_NATS = 0.05
# A new place must repay the way there this many times, since the forecast may be wrong.
_CAUTION = 1.3
# Beyond the forecast, only gathering counts, by what its gain exceeds this.
_LEAST_LASTING_NATS = 0.3
# Leaving a shadow may gain ten nats, and nothing else gains more than one for a short way.
_MOST_NATS, _MOST_NATS_AMONG_BOXES = 1.0, 10.0


def choose_destination(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    future: Forecast,
    now_m: Floats,
    destination_m: Floats | None,
    age_s: float,
) -> Floats | None:
    """Where the elements should head: `destination_m` still, a new place, or None to stay.

    The run is expected to last as long again as its `age_s`.
    """
    pattern, price_per_m, guides = future.pattern, future.price_per_m, len(setup.guides)
    count, horizon_s = len(now_m) // guides, pattern.ends_s[-1]
    most_nats = setup.streams * (_MOST_NATS_AMONG_BOXES if len(users.obstacles) else _MOST_NATS)
    least_way_m = np.abs(_SHIFTS).min() * setup.guide.length_m * count
    if price_per_m * least_way_m > most_nats * max(horizon_s, age_s):
        return destination_m
    places_m = _places_m(setup, users, now_m, now_m if destination_m is None else destination_m)
    ways_m = np.abs(places_m - now_m).reshape(CANDIDATES, guides, count)
    # Arriving out of phase, each element has about a wavelength to go besides.
    costs = _CAUTION * price_per_m * (ways_m.sum(axis=2) + count * setup.guide.wavelength_m)
    costs += _LEAST_GAIN_NATS * horizon_s / guides
    costs[0] = price_per_m * ways_m[0].sum(axis=1)

    table = responses(setup, amplitudes, users, future.samples, places_m.T)
    parts = [part.reshape(guides, count, -1, CANDIDATES) for part in table]
    steering = steering_gains(setup, amplitudes, users, places_m).T
    snr = steering[:, None] * sum(np.einsum("mnsc,mnsc->msc", part, part) for part in parts)
    chosen = np.zeros(guides, np.intp)
    for guide in range(guides):
        others = snr[np.arange(guides), :, chosen].sum(axis=0)[:, None] - snr[guide, :, :1]
        gains = _gains_nats(pattern, np.maximum(others, 0.0) + snr[guide])
        gathering = np.log(steering[guide] / steering[guide, 0]) - _LEAST_LASTING_NATS
        worth = (gains * _spans_s(setup, pattern, ways_m[:, guide].max(axis=1))).sum(axis=0)
        worth += np.minimum(gains[-1], gathering).clip(0.0) * max(age_s - horizon_s, 0.0)
        chosen[guide] = np.argmax(worth - costs[:, guide])
    if not chosen.any():
        return destination_m
    chosen_m: Floats = places_m[chosen.repeat(count), np.arange(len(now_m))]
    return chosen_m


def _gains_nats(pattern: Pattern, snr: Floats) -> Floats:
    """(stages, CANDIDATES) over the first candidate, with this frame's slots as one stage."""
    slots = pattern.present_stages
    nats_s = pattern.sample_weights_s[:, None] * np.log1p(snr)
    lengths_s = np.diff(pattern.ends_s[slots - 1 :], prepend=0.0)
    nats = np.add.reduceat(nats_s, [0, *pattern.bounds[slots:-1]]) / lengths_s[:, None]
    # What would pay only later can wait, so no stage gains more than the present does.
    gains: Floats = np.minimum(nats - nats[:, :1], nats[0] - nats[0, 0])
    return gains


def _spans_s(setup: Setup, pattern: Pattern, ways_m: Floats) -> Floats:
    """(stages, CANDIDATES): how long each gain is had. On the way, about half of it is."""
    ends_s = pattern.ends_s[pattern.present_stages - 1 :, None]
    from_s = ways_m / (setup.max_move_m or np.inf) * ends_s[0] / 2
    spans_s: Floats = np.diff(np.maximum(ends_s, from_s), axis=0, prepend=from_s[None])
    return spans_s


def _places_m(setup: Setup, users: Users, now_m: Floats, heading_m: Floats) -> Floats:
    """CANDIDATES allowed layouts. The first is `heading_m`."""
    rows_m = now_m.reshape(len(setup.guides), -1)
    count, along_m = rows_m.shape[1], np.sort(users.positions_m[:, 0])
    ranks = np.arange(count) - (count - 1) / 2
    pitch_m = max(setup.limits.spacing_m, _PITCH_WAVELENGTHS * setup.guide.wavelength_m)
    middles_m = rows_m[:, count // 2, None]
    shifted_m = rows_m + setup.guide.length_m * _SHIFTS[:, None, None]
    gathered_m = [
        np.where(np.abs(ranks) <= share * count / 2, middles_m + pitch_m * ranks, rows_m)
        for share in (0.4, 0.7, 1.0)
    ]
    # A pile abreast of each of a few users, and half the way there.
    piled_m = []
    for piles in 2, 3, min(len(users), count):
        shares = (np.arange(count) * piles // count + 0.5) / piles
        abreast_m = along_m[(shares * len(along_m)).astype(np.intp)] + pitch_m * ranks
        piled_m += [rows_m + share * (abreast_m - rows_m) for share in (0.5, 1.0)]
    spots = CANDIDATES - 1 - len(shifted_m) - len(gathered_m) - len(piled_m)
    centres_m = np.interp(np.linspace(0, len(users) - 1, spots), np.arange(len(users)), along_m)
    packed_m = centres_m[:, None, None] + pitch_m * ranks + np.zeros_like(rows_m)
    wanted_m = np.concatenate([shifted_m, gathered_m, piled_m, packed_m]).reshape(-1, len(now_m))
    return np.vstack([heading_m, setup.limits.project(wanted_m)])
