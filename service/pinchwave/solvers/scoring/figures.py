"""From layouts on one guide to their optimal powers and figures."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.jit import allocator, inlined, inner
from pinchwave.solvers.kernels.lanes import WIDTH, load, store
from pinchwave.solvers.kernels.records import Record, Records, Scene
from pinchwave.solvers.scoring import samples
from pinchwave.solvers.scoring.gains import (
    PATHS,
    exact_snr_per_w,
    place,
    sample_band,
    sample_errors,
)
from pinchwave.solvers.scoring.means import (
    Gains,
    mean_floor_power_w,
    mean_nats,
    new_gains,
    sum_of_mean_nats,
    water_fill_means,
)
from pinchwave.solvers.scoring.power import afford_floors, budget_of, objective

TOTALS = np.dtype(
    [
        ("spectral_efficiency", "f8"),
        ("energy_efficiency", "f8"),
        ("expected_spectral_efficiency", "f8"),
        ("expected_energy_efficiency", "f8"),
        ("timed_out", "?"),
    ],
    align=True,
)


class Figures(NamedTuple):
    """Of D drops."""

    positions_m: Floats  # (D, rows, N)
    powers_w: Floats  # (D, K)
    snr: Floats
    rates: Floats
    unserved: NDArray[np.bool_]
    totals: Records  # (D,)


class Scorer(NamedTuple):
    """Holds the layouts scored last."""

    paths: Record
    reported: Gains  # at the reported positions
    expected: Gains  # under their error
    floors_w: Floats
    powers_w: Floats
    storage: Records


class Standing(NamedTuple):
    unserved: int
    objective: float


@allocator
def new_scorer(scene: Scene, uncertain: bool) -> Scorer:
    count, room = len(scene.users), samples.capacity(scene)
    reported = new_gains(count, room)
    expected = new_gains(count, max(room, samples.MOST_ERRORS)) if uncertain else reported
    storage = np.empty(1, PATHS)
    return Scorer(storage[0], reported, expected, np.empty(count), np.empty(count), storage)


@inlined
def beats(new: Standing, old: Standing, handicap: float) -> bool:
    """Floors met count first, then the objective less the share `handicap`."""
    if new.unserved != old.unserved:
        return new.unserved < old.unserved
    return new.objective * (1 - handicap) > old.objective


@inner
def is_sampled(scene: Scene) -> bool:
    """Whether any figure is a mean."""
    sampled: bool = scene.constants.band_share > 0.0
    for k in range(len(scene.users)):
        sampled |= scene.users[k].error_m > 0.0
    return sampled


@inlined
def _work_for_each_vector(scene: Scene) -> int:
    return 4 * len(scene.elements) + 2 * len(scene.boxes) + 20


@inner
def work_of(scene: Scene, scorer: Scorer) -> int:
    """What the last scoring cost, in the clock's units."""
    vectors = 0
    for k in range(len(scene.users)):
        vectors += 1 + (scorer.reported.counts[k] + scorer.expected.counts[k]) // WIDTH
    return vectors * _work_for_each_vector(scene)


@inlined
def most_band_work(scene: Scene) -> int:
    """What scoring a layout that spans the guide would cost."""
    return len(scene.users) * samples.capacity(scene) // WIDTH * _work_for_each_vector(scene)


@inner
def sample_user(scene: Scene, k: int, scorer: Scorer, share: float) -> None:
    """Sets a user's gains under the placed layout, on `share` of the samples."""
    constants, user, paths = scene.constants, scene.users[k], scorer.paths
    reported, expected = scorer.reported, scorer.expected
    first_m, last_m = paths.positions_m[0], paths.positions_m[len(scene.elements) - 1]
    cycles = 0.0
    if constants.band_share > 0.0:
        cycles = samples.band_cycles(constants, user, first_m, last_m)
        count = samples.frequency_count(cycles, share, reported.ratios.shape[1])
        sample_band(scene, k, paths, count, reported)
    else:
        reported.means[k], reported.counts[k] = exact_snr_per_w(scene, user, paths), 0
    if user.error_m > 0.0:
        cycles += samples.error_cycles(constants, user, first_m, last_m)
        sample_errors(scene, k, paths, samples.error_count(scene, cycles, share), expected)
    else:
        expected.means[k], expected.counts[k] = reported.means[k], reported.counts[k]
        for first in range(0, reported.counts[k], WIDTH):
            store(expected.ratios, (k, first), load(reported.ratios, (k, first)))
            store(expected.weights, (k, first), load(reported.weights, (k, first)))


@inner
def sample_layouts(scene: Scene, layouts_m: Floats, scorer: Scorer, share: float) -> None:
    """`layouts_m` has one row, or one for each user."""
    for k in range(len(scene.users)):
        if k < len(layouts_m):
            place(scene, layouts_m[k], scorer.paths)
        sample_user(scene, k, scorer, share)


@inner
def allocate(scene: Scene, scorer: Scorer) -> int:
    """Sets the optimal powers for the sampled gains. Returns how many floors are missed."""
    count = len(scene.users)
    budget = budget_of(scene.constants, count)
    for k in range(count):
        min_snr = scene.users[k].min_snr
        scorer.floors_w[k] = mean_floor_power_w(scorer.reported, k, min_snr) if min_snr else 0.0
    unserved = afford_floors(budget, scorer.floors_w[:count])[0]
    water_fill_means(budget, scorer.expected, scorer.floors_w[:count], scorer.powers_w[:count])
    return unserved


@inner
def score(scene: Scene, layout_m: Floats, scorer: Scorer, share: float) -> Standing:
    """One layout's expected objective under optimal powers."""
    place(scene, layout_m, scorer.paths)
    for k in range(len(scene.users)):
        sample_user(scene, k, scorer, share)
    unserved, powers_w = allocate(scene, scorer), scorer.powers_w[: len(scene.users)]
    nats = sum_of_mean_nats(scorer.expected, powers_w)
    return Standing(unserved, objective(budget_of(scene.constants, len(powers_w)), nats, powers_w))


@inner
def report(scene: Scene, scorer: Scorer, figures: Figures, drop: int) -> None:
    """Writes what the scorer's gains and powers achieve."""
    count = len(scene.users)
    sum_rate, expected_rate, consumed_w = 0.0, 0.0, count * scene.constants.circuit_power_w
    for k in range(count):
        user, power_w = scene.users[k], scorer.powers_w[k]
        nats = mean_nats(scorer.reported, k, power_w)
        figures.powers_w[drop, k] = power_w
        figures.snr[drop, k] = scorer.reported.means[k] * power_w
        figures.rates[drop, k] = nats / math.log(2.0)
        figures.unserved[drop, k] = user.min_snr > 0.0 and nats < math.log1p(user.min_snr)
        sum_rate += nats / math.log(2.0)
        if user.error_m > 0.0:
            nats = mean_nats(scorer.expected, k, power_w)
        expected_rate += nats / math.log(2.0)
        consumed_w += power_w
    totals = figures.totals[drop]
    totals.spectral_efficiency, totals.energy_efficiency = sum_rate / count, sum_rate / consumed_w
    totals.expected_spectral_efficiency = expected_rate / count
    totals.expected_energy_efficiency = expected_rate / consumed_w
    totals.timed_out = False
