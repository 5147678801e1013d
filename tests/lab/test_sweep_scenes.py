"""Sweeps over time, guides, obstacles and a band, held to the independent model."""

import json

import numpy as np
import pytest

from pinchwave.lab.sweeps.plot import plot_sweep
from pinchwave.lab.sweeps.points import Point
from pinchwave.lab.sweeps.scores import Score
from pinchwave.lab.sweeps.tables import summarised
from pinchwave.lab.sweeps.trial import run_trial
from pinchwave.lab.sweeps.users import Trial, simulate
from tests.support.general_model import GeneralModel

BOX = {"min_m": [10, -8, 0], "max_m": [30, -2, 2.5], "loss_db": 20}
SMALL = {"num_elements": 3, "effort": "low", "split": "equal"}
WALKING = {"scenario": "walking", "frame_period_s": 0.1}


def trial(**fields):
    return Trial(Point(**fields), (0,), 1, 0)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"mode": "static"},
        {"mode": "dynamic_per_slot"},
        {"scenario": "walking"},
        {"max_move_m": 0.05},
        {"obstacles": [BOX], "bandwidth_hz": 5e7},
        {"guides_y_m": [-5, 5], "streams": 2},
        {"guides_y_m": [-5, 5], "streams": 2, "mode": "dynamic_per_slot"},
        WALKING | {"lead_s": 0.4, "position_error_m": 0.1, "move_energy_j_per_m": 0.001},
    ],
    ids=str,
)
def test_overall_efficiency_and_travel_are_those_of_a_system_driven_by_hand(local, fields):
    run = trial(**SMALL, **fields, num_users=3, frames=6)
    (score,) = run_trial(run)

    reported_m, arrived_m = simulate(run, 0, 6)
    system, model = local.system("by-hand", run.point.config), GeneralModel(SMALL | fields)
    decisions = system.frames(reported_m)
    rows_m = [np.array(d.positions_m) for d in decisions]
    if len(rows_m[0]) > 1:
        rows_m = [rows[np.argsort(d.slots)] for rows, d in zip(rows_m, decisions, strict=True)]
    path_m = np.vstack([system.info().design.positions_m, *rows_m])
    travel_m, slots = np.abs(np.diff(path_m, axis=0)).sum(), model.slot_count(3)
    motors_w = fields.get("move_energy_j_per_m", 0) * travel_m / 0.1
    total_w = np.sum([d.powers_w for d in decisions]) + slots * (6 * model.circuit_w + motors_w)
    assert score.travel_m == pytest.approx(travel_m)
    promised = np.sum([d.rates for d in decisions]) / total_w
    assert score.overall_energy_efficiency == pytest.approx(promised)
    if arrived_m is None:
        assert score.delivered_overall_energy_efficiency is None
    else:
        delivered = np.sum(list(map(model.received_rates, arrived_m, decisions))) / total_w
        assert score.delivered_overall_energy_efficiency == pytest.approx(delivered)


@pytest.mark.parametrize("scenario", ["uniform", "walking"])
def test_the_bound_is_a_score_only_when_asked_for(scenario):
    (off,), (on,) = (
        run_trial(trial(**SMALL, frames=3, scenario=scenario, report_bound=asked))
        for asked in (False, True)
    )
    assert on.energy_efficiency < on.objective_bound < 1.5 * on.energy_efficiency
    assert on._replace(objective_bound=None) == off


def test_walkers_keep_their_paths_whatever_the_period_the_lead_and_the_error():
    path_m = simulate(trial(**WALKING), 0, 400).reported_m
    assert np.median(np.linalg.norm(np.diff(path_m, axis=0), axis=-1)) == pytest.approx(0.14)
    slow = trial(scenario="walking", frame_period_s=0.2, lead_s=0.3, position_error_m=0.5)
    reported_m, arrived_m = simulate(slow, 0, 190)
    assert arrived_m == pytest.approx(path_m[3::2][:190])
    assert (reported_m - path_m[::2][:190]).std() == pytest.approx(0.5, rel=0.05)


def test_only_users_who_fall_in_a_box_on_the_floor_are_dropped_again():
    def inside(users_m):
        return ((users_m > BOX["min_m"][:2]) & (users_m < BOX["max_m"][:2])).all(axis=-1)

    hanging = BOX | {"min_m": [10, -8, 2]}
    open_m, around_m, below_m = (
        simulate(trial(obstacles=boxes), 0, 200).reported_m for boxes in (None, [BOX], [hanging])
    )
    assert inside(open_m).any()
    assert not inside(around_m).any()
    assert np.array_equal(around_m[~inside(open_m)], open_m[~inside(open_m)])
    assert np.array_equal(below_m, open_m)


def test_a_plot_counts_boxes_and_shows_what_a_run_over_time_delivers(tmp_path):
    rows = [
        {"obstacles": boxes, "trial": 0, **Score(1, 2, 3, 4, 0, 5, 6, 7, 8)._asdict()}
        for boxes in (None, json.dumps([BOX] * 16))
    ]
    plot_sweep(tmp_path / "plot.svg", summarised(rows, 1), ["obstacles"])
    drawn = (tmp_path / "plot.svg").read_text()
    assert [text in drawn for text in ("16 boxes", "Delivered", "min_m")] == [True, True, False]
