"""A design's scores over a trial's frames."""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np

import pinchwave
from pinchwave.control.configs import plant_from_config
from pinchwave.lab.run_totals import RunTotals
from pinchwave.physics import efficiency
from pinchwave.physics.arrays import Floats
from pinchwave_client import Config, Decision, System

# With a layout for each of 256 slots, a decision is megabytes.
_BATCH_FRAMES = 50
_BATCH_POSITIONS = 2**20


class Score(NamedTuple):
    """Journals hold the fields by position, so new ones go last and have a default."""

    energy_efficiency: float
    expected_energy_efficiency: float
    spectral_efficiency: float
    power_w: float
    unserved_share: float
    overall_energy_efficiency: float | None = None
    travel_m: float | None = None
    delivered_energy_efficiency: float | None = None
    delivered_overall_energy_efficiency: float | None = None
    objective_bound: float | None = None


# These are columns only where some point asks for them.
OPTIONAL_SCORES = Score._fields[-3:]


def with_overall_efficiency(score: Score, config: Config) -> Score:
    """Adds it to a score from an older journal: one guide, and no motors."""
    if score.overall_energy_efficiency is not None:
        return score
    circuit_w = 1e-3 * 10 ** (config.circuit_power_dbm / 10)
    return score._replace(
        overall_energy_efficiency=score.spectral_efficiency / (score.power_w + circuit_w)
    )


def decisions_in_order(system: System, frames_m: Floats) -> Iterator[Decision]:
    for first in range(0, len(frames_m), _BATCH_FRAMES):
        yield from system.frames(frames_m[first : first + _BATCH_FRAMES])


def score_together(config: Config, frames_m: Floats) -> Score:
    """For frames that do not depend on one another, and motors that cost nothing."""
    plant, users = plant_from_config(config), frames_m.shape[1]
    now_m, by_frame, travel_m = plant.initial_design.positions_m, [], 0.0
    size = max(_BATCH_POSITIONS // (users * len(now_m)), 1)
    for first in range(0, len(frames_m), size):
        found = pinchwave.solve(frames_m[first : first + size], config, workers=1, progress=False)
        layouts_m = found.positions_m
        if layouts_m.shape[1] > 1:
            layouts_m = np.take_along_axis(layouts_m, found.slots.argsort()[..., None], axis=1)
        visited_m = layouts_m.reshape(-1, len(now_m))
        travel_m, now_m = travel_m + float(efficiency.travel_m(now_m, visited_m)), visited_m[-1]
        bounds = (
            np.zeros(len(layouts_m)) if found.objective_bound is None else found.objective_bound
        )
        by_frame.append(
            (
                found.energy_efficiency,
                found.expected_energy_efficiency,
                found.spectral_efficiency,
                found.powers_w.mean(axis=1),
                found.unserved.mean(axis=1),
                bounds,
            )
        )
    *means, bound = np.concatenate(by_frame, axis=1).mean(axis=1).tolist()
    score = Score(*means)
    drawn_w = score.power_w * users / plant.setup.slot_count(users) + plant.setup.circuit_power_w
    return score._replace(
        overall_energy_efficiency=score.spectral_efficiency / drawn_w,
        travel_m=travel_m,
        objective_bound=bound if config.report_bound else None,
    )


def score_in_order(
    system: System, config: Config, frames_m: Floats, arrived_m: Floats | None
) -> Score:
    """On a new system, frame after frame. `arrived_m`: where users are when each is in use."""
    totals, by_frame, bounds = RunTotals(config), [], []
    for frame, decision in enumerate(decisions_in_order(system, frames_m)):
        totals.add(decision, None if arrived_m is None else arrived_m[frame])
        by_frame.append(
            (
                decision.energy_efficiency,
                decision.expected_energy_efficiency,
                decision.spectral_efficiency,
                fmean(decision.powers_w),
                len(decision.unserved) / len(decision.rates),
            )
        )
        bounds.append(decision.objective_bound or 0.0)
    return Score(*map(fmean, zip(*by_frame, strict=True)))._replace(
        overall_energy_efficiency=totals.overall_energy_efficiency,
        travel_m=totals.travel_m,
        delivered_energy_efficiency=totals.delivered_energy_efficiency,
        delivered_overall_energy_efficiency=totals.delivered_overall_energy_efficiency,
        objective_bound=fmean(bounds) if config.report_bound else None,
    )
