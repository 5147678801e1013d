"""The tests' own model must be right before it judges the service."""

import numpy as np
import pytest

from tests.support.cases import GENERAL_CASES, GUIDES_AND_SHELVES
from tests.support.general_model import GeneralModel


@pytest.mark.parametrize("case", GENERAL_CASES, ids=lambda case: case["name"])
def test_the_independent_model_gives_the_known_values(case):
    model, expected = GeneralModel(case["config"]), case["expected"]
    within = 1e-3 if "bandwidth_hz" in case["config"] else 1e-8
    channel = model.channel(case["users_m"], case["positions_m"])
    assert channel == pytest.approx(np.array(expected["channel"]) @ [1, 1j], rel=1e-8)
    rates = model.rates(model.snr_per_w(case["users_m"], case["positions_m"]), case["powers_w"])
    assert rates == pytest.approx(expected["rates"], rel=within)
    se, ee = model.spectral_efficiency(rates), model.energy_efficiency(rates, case["powers_w"])
    assert se == pytest.approx(expected["spectral_efficiency"], rel=within)
    assert ee == pytest.approx(expected["energy_efficiency"], rel=within)


@pytest.mark.parametrize("name", GUIDES_AND_SHELVES)
def test_the_best_known_layouts_score_as_stated(name):
    model = GeneralModel(GUIDES_AND_SHELVES[name]["config"])
    for drop in GUIDES_AND_SHELVES[name]["drops"]:
        snr_per_w = model.snr_per_w(drop["users_m"], drop["best_positions_m"])[:, 0]
        assert model.best_efficiency(snr_per_w) == pytest.approx(drop["best_known"], rel=1e-6)
