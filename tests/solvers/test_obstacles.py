"""Boxes between one guide and its users."""

import numpy as np
import pytest

from tests.support.cases import GUIDES_AND_SHELVES
from tests.support.general_model import GeneralModel
from tests.support.halls import boxes
from tests.support.model import drops

HALL = {"length_m": 20.0, "num_elements": 6, "split": "equal", "time_limit_ms": 1e6}
MODES = ["dynamic", "dynamic_per_slot", "static"]


def test_share_of_the_best_known_over_shelves(local):
    config, known = (GUIDES_AND_SHELVES["shelves"][part] for part in ("config", "drops"))
    model = GeneralModel(config)
    received = [
        model.received_efficiency(drop["users_m"], local.solve(drop["users_m"], config))
        for drop in known
    ]
    assert np.mean(received) >= 0.995 * np.mean([drop["best_known"] for drop in known])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("options", [{}, {"position_error_m": 0.1}, {"bandwidth_hz": 1e8}], ids=str)
def test_figures_are_true_and_knowing_of_the_boxes_pays(local, mode, options):
    open_hall, error_m = HALL | options | {"mode": mode}, options.get("position_error_m", 0)
    config, figures = open_hall | {"obstacles": boxes(0, 30, largest_m=3)}, []
    model = GeneralModel(config, band_points=301)
    for users_m in drops(1, 4, length_m=20):
        aware = local.solve(users_m, config)
        blind = local.evaluate(users_m, local.solve(users_m, open_hall).positions_m, config)
        within = 5e-3 if "bandwidth_hz" in options else 1e-6
        assert aware.rates == pytest.approx(model.received_rates(users_m, aware), rel=within)
        real = [model.received_efficiency(users_m, d, error_m, draws=400) for d in (blind, aware)]
        figures.append([*real, aware.expected_energy_efficiency])
    blind, aware, promised = np.mean(figures, axis=0)
    assert aware >= (0.9999 if mode == "static" else 1.02) * blind
    assert promised == pytest.approx(aware, rel=0.02)


def test_knowing_of_the_boxes_meets_more_floors(local):
    open_hall, missed = HALL | {"min_rate": 2}, np.zeros(2)
    config = open_hall | {"obstacles": boxes(0, 30, largest_m=3)}
    for users_m in drops(1, 8, length_m=20):
        aware = local.solve(users_m, config)
        blind = local.evaluate(users_m, local.solve(users_m, open_hall).positions_m, config)
        missed += [
            (GeneralModel(config).received_rates(users_m, d) < 2).sum() for d in (aware, blind)
        ]
    assert missed[0] < missed[1]


def test_a_frames_boxes_add_to_the_configs(local):
    fixed, passing, users_m = boxes(2, 8), boxes(3, 8), drops(2, 1, length_m=20)[0]
    apart = local.solve(users_m, HALL | {"obstacles": fixed}, obstacles=passing)
    together = local.solve(users_m, HALL | {"obstacles": fixed + passing})
    assert apart.rates == together.rates != local.solve(users_m, HALL | {"obstacles": fixed}).rates


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("users_m", [[[5, 2, 1]], [[5, 2, 1], [5, 2, 1], [15, -3, 0]]], ids=str)
@pytest.mark.parametrize("loss_db", [20, 200])
def test_a_user_inside_a_box_gets_true_figures(local, mode, users_m, loss_db):
    cage = {"min_m": [4, 1, 0], "max_m": [6, 3, 2], "loss_db": loss_db}
    config = HALL | {"mode": mode, "obstacles": [cage]}
    decision = local.solve(users_m, config)
    rates = GeneralModel(config).received_rates(users_m, decision)
    assert decision.rates == pytest.approx(rates, rel=1e-6, abs=0)
    assert 0 < decision.energy_efficiency < np.inf


@pytest.mark.parametrize("mode", MODES[:2])
def test_elements_find_the_one_gap_in_a_wall(local, mode):
    wall = [
        {"min_m": [low_m, 2, 0], "max_m": [high_m, 2.1, 3], "loss_db": 60}
        for low_m, high_m in ((-50, 11.8), (12, 50))
    ]
    decision = local.solve([[10, 4]], HALL | {"mode": mode, "obstacles": wall})
    # The gap's edges, projected from the user onto the guide.
    assert min(decision.positions_m[0]) >= 10 + 1.8 * 4 / 1.9
    assert max(decision.positions_m[0]) <= 10 + 2 * 4 / 2
