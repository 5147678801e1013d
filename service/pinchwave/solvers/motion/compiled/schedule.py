"""Where each element is in each of J stages to come. The schedule maximises

    Σ_j weight_j · Σ_samples ln(1 + SNR)  −  price · Σ_j Σ_n |x_jn − x_(j−1)n|

one element at a time, which for all its stages together is a shortest path (Viterbi).
"""

from typing import NamedTuple

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.functions import at_least, at_most, log
from pinchwave.solvers.kernels.jit import entry, inner
from pinchwave.solvers.kernels.lanes import WIDTH, load, single, store
from pinchwave.solvers.kernels.records import Singles
from pinchwave.solvers.motion.compiled.responses import CANDIDATES, Responses

# The candidate at which an element is now.
HERE = CANDIDATES // 2
_BARRED = -1e300


class Stages(NamedTuple):
    bounds: Indices  # (J + 1,) of each stage's samples, an even number of them
    weights_s: Floats  # (J,) of one sample
    candidates_m: Floats  # (M·N, CANDIDATES) ascending
    elements_per_guide: int
    groups: Indices  # (M·N, samples) fields add within a group, and powers between groups
    low_m: Floats  # (J, M·N) how far an element can have come
    high_m: Floats
    spacing_m: float
    price_per_m: float  # in nat·s
    # A floor costs `floor_weight` · (min_snr / SNR − 1) nats, from 0 to `floor_most`.
    min_snr: Singles  # (samples,)
    floor_weight: float
    floor_most: float


class Schedule(NamedTuple):
    choices: Indices  # (J, M·N) of candidates
    nats_s: Floats  # (J,) what each stage yields, before the price
    # Room to work in.
    fields: Floats  # (groups, samples, 2)
    snr: Floats  # (samples,)
    own: Singles  # (samples, 3) one group's field, and 1 + the SNR from the others
    sums: Singles  # (J, CANDIDATES)
    worth: Floats  # (J + 1, CANDIDATES)


@inner
def _add(table: Responses, stages: Stages, schedule: Schedule, element: int, sign: float) -> None:
    fields = schedule.fields
    for stage in range(len(stages.weights_s)):
        choice = schedule.choices[stage, element]
        for sample in range(stages.bounds[stage], stages.bounds[stage + 1]):
            group = stages.groups[element, sample]
            real, imaginary = fields[group, sample, 0], fields[group, sample, 1]
            before = real * real + imaginary * imaginary
            real += sign * table.real[element, sample, choice]
            imaginary += sign * table.imaginary[element, sample, choice]
            fields[group, sample, 0], fields[group, sample, 1] = real, imaginary
            schedule.snr[sample] += real * real + imaginary * imaginary - before


@inner
def _score(table: Responses, stages: Stages, schedule: Schedule, element: int) -> None:
    """Sets `sums` for an element that the fields leave out."""
    own = schedule.own
    for sample in range(len(own)):
        group = stages.groups[element, sample]
        real, imaginary = schedule.fields[group, sample, 0], schedule.fields[group, sample, 1]
        own[sample, 0], own[sample, 1] = real, imaginary
        own[sample, 2] = 1.0 + max(schedule.snr[sample] - real * real - imaginary * imaginary, 0.0)
    for stage in range(len(stages.weights_s)):
        for first in range(0, CANDIDATES, WIDTH):
            nats, product = single(0.0), single(1.0)
            for sample in range(stages.bounds[stage], stages.bounds[stage + 1]):
                at = element, sample, first
                reals = load(table.real, at) + own[sample, 0]
                imaginaries = load(table.imaginary, at) + own[sample, 1]
                term = reals * reals + imaginaries * imaginaries + own[sample, 2]
                product *= term
                if sample & 1:  # One logarithm serves two samples.
                    nats, product = nats + log(product), single(1.0)
                if stages.min_snr[sample] > 0.0:
                    short = at_least(stages.min_snr[sample] / (term - 0.9999) - 1.0, 0.0)
                    nats -= at_most(short * stages.floor_weight, stages.floor_most)
            store(schedule.sums, (stage, first), nats)


@inner
def _route(stages: Stages, schedule: Schedule, element: int, first: bool, last: bool) -> bool:
    """Gives one element its best path between its neighbours. True if that is a new one."""
    choices, worth, places_m = schedule.choices, schedule.worth, stages.candidates_m
    count, price = len(stages.weights_s), stages.price_per_m
    for candidate in range(CANDIDATES):
        worth[count, candidate] = 0.0
    # Backwards: the last row of `worth` is the best that can follow from each candidate.
    for stage in range(count - 1, -1, -1):
        low_m, high_m = stages.low_m[stage, element], stages.high_m[stage, element]
        if not first:
            low_m = max(
                low_m, places_m[element - 1, choices[stage, element - 1]] + stages.spacing_m
            )
        if not last:
            high_m = min(
                high_m, places_m[element + 1, choices[stage, element + 1]] - stages.spacing_m
            )
        best, last_m = _BARRED, 0.0
        for candidate in range(CANDIDATES):
            place_m, value = places_m[element, candidate], _BARRED
            if low_m <= place_m <= high_m or candidate == choices[stage, element]:
                value = stages.weights_s[stage] * schedule.sums[stage, candidate]
                value += worth[count, candidate]
            best = max(value, best - price * (place_m - last_m))
            worth[stage, candidate], worth[count, candidate], last_m = value, best, place_m
        for candidate in range(CANDIDATES - 2, -1, -1):
            gap_m = places_m[element, candidate + 1] - places_m[element, candidate]
            best = max(worth[count, candidate], best - price * gap_m)
            worth[count, candidate] = best

    changed, choice = False, HERE
    for stage in range(count):
        last_m, best = places_m[element, choice], worth[stage, choice]
        for candidate in range(CANDIDATES):
            value = worth[stage, candidate] - price * abs(places_m[element, candidate] - last_m)
            if value > best:
                best, choice = value, candidate
        changed |= choice != choices[stage, element]
        choices[stage, element] = choice
        schedule.nats_s[stage] = stages.weights_s[stage] * schedule.sums[stage, choice]
    return changed


@entry
def improve(table: Responses, stages: Stages, schedule: Schedule, sweeps: int) -> None:
    """Improves a schedule that obeys the limits."""
    elements, count = len(stages.candidates_m), stages.elements_per_guide
    for sample in range(len(schedule.snr)):
        schedule.snr[sample] = 0.0
        for group in range(len(schedule.fields)):
            schedule.fields[group, sample, 0], schedule.fields[group, sample, 1] = 0.0, 0.0
    for element in range(elements):
        _add(table, stages, schedule, element, 1.0)
    for sweep in range(sweeps):
        changed = False
        for turn in range(elements):
            element = elements - 1 - turn if sweep & 1 else turn
            rank = element % count
            _add(table, stages, schedule, element, -1.0)
            _score(table, stages, schedule, element)
            changed |= _route(stages, schedule, element, rank == 0, rank == count - 1)
            _add(table, stages, schedule, element, 1.0)
        if not changed:
            break


@entry
def best_row(scores: Floats, candidates_m: Floats, spacing_m: float, choices: Indices) -> bool:
    """One guide's candidates (N,) with the highest sum of `scores`, which it overwrites.

    False if no row keeps the spacing.
    """
    for element in range(1, len(choices)):
        before, best = 0, _BARRED
        for candidate in range(CANDIDATES):
            high_m = candidates_m[element, candidate] - spacing_m
            while before < CANDIDATES and candidates_m[element - 1, before] <= high_m:
                best, before = max(best, scores[element - 1, before]), before + 1
            scores[element, candidate] += best
    high_m = 1e300
    for element in range(len(choices) - 1, -1, -1):
        best = _BARRED
        for candidate in range(CANDIDATES):
            if candidates_m[element, candidate] <= high_m and scores[element, candidate] > best:
                best, choices[element] = scores[element, candidate], candidate
        if best == _BARRED:
            return False
        high_m = candidates_m[element, choices[element]] - spacing_m
    return True
