"""Compiled code and gradients, held to plain NumPy."""

import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from pinchwave.control.configs import plant_from_config
from pinchwave.control.scenes import read_users
from pinchwave.solvers.layouts.workspace import Workspace
from pinchwave.solvers.reference.coupling import split_gradient
from pinchwave.solvers.updates import refine
from pinchwave.solvers.updates.crowd import Crowd
from pinchwave_client import Config, Frame
from tests.support.model import Model, amplitudes, drops

CONFIGS = [
    {},
    {"split": "equal", "attenuation_db_per_m": 0.3},
    {"carrier_hz": 300e9, "length_m": 1000, "num_elements": 37, "split": 0.9},
    {"noise_dbm": -140, "power_limit_dbm": -20},
]


def prepared(config, users_m):
    plant = plant_from_config(Config(**config))
    frames = [read_users(plant, Frame(users_m=frame_m)) for frame_m in users_m]
    return plant.setup, plant.initial_design, frames


@pytest.mark.parametrize("users", [1, 6, 200])
@pytest.mark.parametrize("config", CONFIGS, ids=str)
def test_kernels_score_a_layout_as_the_model_does(config, users):
    model = Model(config)
    users_m = drops(0, 3, users, model.config["length_m"])
    setup, design, frames = prepared(config, users_m)
    gains = model.gains(users_m, design.positions_m, design.split)
    best = model.best_efficiency(model.snr_per_w(users_m, design.positions_m, design.split))

    crowd = Crowd(setup, frames, samples=1)
    compiled = crowd.gains(design.positions_m, design.amplitudes)
    assert compiled == pytest.approx(gains.ravel(), rel=2e-3, abs=1e-5 * gains.mean())
    assert crowd.marks(gains.ravel()).energy_efficiency == pytest.approx(best, rel=1e-7)
    workspace = Workspace(setup, design.amplitudes, frames[0], 16, math.inf)
    assert workspace.enter(design.positions_m).values[0] == pytest.approx(best[0], rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"min_rate": 0.3}, {"position_error_m": 0.05}], ids=str)
def test_the_static_gradient_matches_finite_differences(options, monkeypatch):
    layout_m = (20 + 0.0091 * np.arange(4)).tolist()
    config = {"num_elements": 4, "positions_m": layout_m, "attenuation_db_per_m": 0.1, **options}
    setup, design, frames = prepared(config | {"power_limit_dbm": 40}, drops(1, 5))
    seen = []
    monkeypatch.setattr(refine, "_ascend", lambda f, start, *_: seen.append((f, start)) or start)
    refine.refine_design(Crowd(setup, frames, 4), design.positions_m, design.amplitudes, 1, bool)
    ((merit, start),) = seen
    gradient = merit(start)[1]
    numeric = approx_fprime(start, lambda point: merit(point)[0], 1e-6)
    assert gradient == pytest.approx(numeric, abs=2e-3 * np.abs(numeric).max())


@pytest.mark.parametrize("split", [[0.5, 0.2, 0.9], [0.7, 0.0, 0.4]])
def test_the_published_coupling_gradient_matches_finite_differences(split):
    pulls = np.array([1.0, -2.0, 3.0])
    numeric = approx_fprime(split, lambda tried: amplitudes(tried) @ pulls, 1e-8)
    assert split_gradient(np.array(split), pulls) == pytest.approx(numeric, abs=1e-5)
