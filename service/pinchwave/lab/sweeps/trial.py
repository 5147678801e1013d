"""What a worker does: tune a new system on some users, and score it on others."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

import pinchwave
from pinchwave.lab import scenarios
from pinchwave.lab.sweeps.points import Case, Point, described
from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import SPEED_OF_LIGHT_M_PER_S
from pinchwave.solvers.updates.holdout import MIN_FRAMES
from pinchwave_client import Decision, InvalidInputError, ServerError, System
from pinchwave_client.wire.errors import invalid_field

_SCENARIOS = {"uniform": scenarios.uniform, "walking": scenarios.walking}
_SCORED_STREAM = 0
# With a layout for each of 256 slots, a decision is megabytes.
_BATCH_FRAMES = 50


class Trial(NamedTuple):
    """Points that differ only in `updates` share a trial, which is scored at each of `stops`."""

    point: Point
    stops: tuple[int, ...]
    seed: int
    number: int


class Score(NamedTuple):
    """Means over the scored frames."""

    energy_efficiency: float
    expected_energy_efficiency: float
    spectral_efficiency: float
    power_w: float
    unserved_share: float


def users_m(trial: Trial, stream: int, frames: int) -> Floats:
    """Shape (frames, users, 2). Stream 0 is scored, and stream n is fitted by update n.

    Each user has a generator of its own, so points share users even if their numbers differ.
    """
    point = trial.point
    room = scenarios.Room(point.length_m, point.room_width_m)
    seeds = np.random.SeedSequence(trial.seed, spawn_key=(trial.number, stream))
    draw = _SCENARIOS[point.scenario]
    generators = np.random.default_rng(seeds).spawn(point.num_users)
    return np.concatenate([draw(random, room, frames, 1) for random in generators], axis=1)


def run_trial(trial: Trial) -> list[Score]:
    point, scores = trial.point, []
    scored_m = users_m(trial, _SCORED_STREAM, point.frames)
    with pinchwave.LocalClient() as client:
        tuned = client.system("tuned", point.config)
        for update in range(max(trial.stops) + 1):
            if update and point.tunable:
                _tune(tuned, users_m(trial, update, point.window_frames))
            if update in trial.stops:
                # Scoring on a copy keeps these users out of everything that is fitted later.
                design, copy = tuned.info().design, client.system("scored", point.config)
                copy.set_design(split=design.split, positions_m=design.positions_m)
                scores.append(_score(copy, scored_m))
                copy.delete()
    return scores


def check_cases(cases: Sequence[Case]) -> None:
    """Raises InvalidInputError for the first case that cannot run. Compiles the kernels, too."""
    with pinchwave.LocalClient() as client:
        for labels, point in cases:
            try:
                client.system("checked", point.config).delete()
                _check_simulation(point)
            except InvalidInputError as error:
                detail = f"At {described(labels)}: {error.detail}"
                raise InvalidInputError(detail, errors=error.errors) from None


def _check_simulation(point: Point) -> None:
    if point.updates and point.tunable and point.window_frames < MIN_FRAMES:
        raise invalid_field("window_frames", f"A static update needs at least {MIN_FRAMES}.")
    if point.height_m * point.carrier_hz < SPEED_OF_LIGHT_M_PER_S:
        message = "Users are on the floor, so the guide must be at least a wavelength above it."
        raise invalid_field("height_m", message)


def _decisions(system: System, frames_m: Floats) -> Iterator[Decision]:
    for first in range(0, len(frames_m), _BATCH_FRAMES):
        yield from system.frames(frames_m[first : first + _BATCH_FRAMES])


def _tune(system: System, window_m: Floats) -> None:
    for _ in _decisions(system, window_m):
        pass
    if (update := system.static_update()).status == "failed":
        raise ServerError(f"A static update failed. {update.reason}")


def _score(system: System, frames_m: Floats) -> Score:
    by_frame = [
        Score(
            decision.energy_efficiency,
            decision.expected_energy_efficiency,
            decision.spectral_efficiency,
            fmean(decision.powers_w),
            len(decision.unserved) / len(decision.rates),
        )
        for decision in _decisions(system, frames_m)
    ]
    return Score(*map(fmean, zip(*by_frame, strict=True)))
