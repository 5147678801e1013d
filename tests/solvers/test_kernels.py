"""Compiled code and gradients, held to plain NumPy."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from pinchwave.solvers.reference.coupling import split_gradient
from tests.support.model import Model, amplitudes, drops

CONFIGS = [
    {},
    {"split": "equal", "attenuation_db_per_m": 0.3},
    {"carrier_hz": 300e9, "length_m": 1000, "num_elements": 37, "split": 0.9},
    {"noise_dbm": -140, "power_limit_dbm": -20},
]


@pytest.mark.parametrize("users", [1, 6, 200])
@pytest.mark.parametrize("config", CONFIGS, ids=str)
def test_kernels_score_a_layout_as_the_model_does(local, config, users):
    model = Model(config)
    layout_m = np.linspace(0, model.config["length_m"], model.config["num_elements"])
    for users_m in drops(0, 3, users, model.config["length_m"]):
        found = local.evaluate(users_m, layout_m, config)
        snr_per_w = model.snr_per_w(users_m, layout_m, found.split)
        assert found.snr == pytest.approx(snr_per_w * found.powers_w, rel=1e-6)
        assert found.energy_efficiency == pytest.approx(model.best_efficiency(snr_per_w), rel=1e-7)


@pytest.mark.parametrize("split", [[0.5, 0.2, 0.9], [0.7, 0.0, 0.4]])
def test_the_published_coupling_gradient_matches_finite_differences(split):
    pulls = np.array([1.0, -2.0, 3.0])
    numeric = approx_fprime(split, lambda tried: amplitudes(tried) @ pulls, 1e-8)
    assert split_gradient(np.array(split), pulls) == pytest.approx(numeric, abs=1e-5)
