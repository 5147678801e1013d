"""The objective that static updates climb, held to the plain model and to finite differences."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from pinchwave.control.configs import plant_from_config
from pinchwave.control.scenes import read_users
from pinchwave.solvers.problem import Calibration
from pinchwave.solvers.updates.motors import Motors
from pinchwave.solvers.updates.window import ascent
from pinchwave.solvers.updates.window.objective import WindowObjective
from pinchwave_client import Config, Frame
from tests.support.general_model import GeneralModel
from tests.support.model import drops
from tests.support.rig import shelves

GUIDES = {"guides_y_m": [-5, 0, 5], "streams": 2}
COMPACT = {"num_elements": 4, "positions_m": (20 + 0.0091 * np.arange(4)).tolist()}


def prepared(config, frames_m, obstacles=None):
    plant = plant_from_config(Config(**config))
    pairs = zip(frames_m, obstacles or [None] * len(frames_m), strict=True)
    frames = [read_users(plant, Frame(users_m=m, obstacles=boxes)) for m, boxes in pairs]
    return plant.setup, plant.initial_design, frames


@pytest.mark.parametrize("users", [1, 6, 200])
@pytest.mark.parametrize(
    "config",
    [
        {},
        {"split": "equal", "attenuation_db_per_m": 0.3},
        {"carrier_hz": 300e9, "length_m": 1000, "num_elements": 37, "split": 0.9},
        {"noise_dbm": -140, "power_limit_dbm": -20},
        GUIDES | {"split": "equal"},
    ],
    ids=str,
)
def test_each_frame_is_valued_as_the_model_does(config, users):
    length_m = config.get("length_m", 50)
    frames_m, obstacles = drops(0, 3, users, length_m), [shelves(), None, shelves(2, 7.0)]
    setup, design, frames = prepared(config, frames_m, obstacles)
    offsets_m = np.random.default_rng(0).normal(0, 0.001, len(design.split))
    truth = {"refractive_index": 1.41, "gain_db": -3, "offsets_m": offsets_m}
    model, slots = GeneralModel(config, truth), np.arange(users) // setup.streams
    expected = [
        model.best_efficiency(model.snr_per_w(m, design.positions_m, obstacles=boxes)[:, 0])
        for m, boxes in zip(frames_m, obstacles, strict=True)
    ]
    objective = WindowObjective(setup.calibrated(Calibration(**truth)), frames, 4, [slots] * 3)
    values = objective.values(design.positions_m, design.amplitudes)
    assert values == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("options", [{"position_error_m": 0.3}, {"bandwidth_hz": 400e6}], ids=str)
def test_a_few_samples_for_each_user_give_the_windows_mean(local, options):
    config, frames_m = {"mode": "static", "split": "equal", **options}, drops(0, 100)
    setup, design, frames = prepared(config, frames_m)
    decided = [local.solve(m, config).expected_energy_efficiency for m in frames_m]
    mean = WindowObjective(setup, frames, 32).mean(design.positions_m, design.amplitudes)
    assert mean == pytest.approx(np.mean(decided), rel=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"min_rate": 0.3},
        {"position_error_m": 0.05},
        {"bandwidth_hz": 4e9, "min_rate": 0.3},
        {"move_energy_j_per_m": 0.01, "frame_period_s": 0.1},
        GUIDES,
    ],
    ids=str,
)
def test_the_gradient_matches_finite_differences(options, monkeypatch):
    config = COMPACT | {"attenuation_db_per_m": 0.1, "power_limit_dbm": 40, **options}
    setup, design, frames = prepared(config, drops(1, 5))
    objective = WindowObjective(
        setup, frames, 4, motors=Motors.over(5, setup, design.positions_m + 0.01)
    )
    seen = []
    monkeypatch.setattr(ascent, "_ascend", lambda f, start, *_: seen.append((f, start)) or start)
    ascent.refine_design(
        objective, ascent.Candidate(design.positions_m, design.amplitudes), 1, bool
    )
    ((function, start),) = seen
    # Fields are summed in single precision, so the differences are wide and central.
    numeric = np.mean([approx_fprime(start, lambda x: function(x)[0], h) for h in (3e-4, -3e-4)], 0)
    assert function(start)[1] == pytest.approx(numeric, abs=0.01 * np.abs(numeric).max())
