"""A band on one guide, held to a dense integral."""

import numpy as np
import pytest

from tests.support.cases import DROPS, GENERAL_CASES
from tests.support.checks import assert_layout_allowed
from tests.support.general_model import GeneralModel
from tests.support.model import drops

EQUAL = {"split": "equal", "time_limit_ms": 1e6}
MODES = ["dynamic", "dynamic_per_slot", "static"]


@pytest.mark.parametrize(
    "case",
    [case for case in GENERAL_CASES if "guides_y_m" not in case["config"]],
    ids=lambda case: case["name"],
)
def test_known_values(local, case):
    within = 5e-3 if "bandwidth_hz" in case["config"] else 1e-6
    found = local.evaluate(
        case["users_m"], case["positions_m"], case["config"], powers_w=case["powers_w"]
    )
    assert found.rates == pytest.approx(case["expected"]["rates"], rel=within)
    assert found.energy_efficiency == pytest.approx(case["expected"]["energy_efficiency"], within)


@pytest.mark.parametrize("bandwidth_hz", [1e6, 2e7, 1e8, 4e8, 2e9])
@pytest.mark.parametrize(
    "layout_m",
    [np.linspace(0, 50, 10), [0, 50], 25 + 0.0076 * np.arange(10), [1, 1.01, 17, 48.3]],
    ids=["even", "at the ends", "compact", "uneven"],
)
def test_any_layout_is_scored_as_a_dense_integral_does(local, bandwidth_hz, layout_m):
    config = EQUAL | {"bandwidth_hz": bandwidth_hz, "num_elements": len(layout_m)}
    model = GeneralModel(config, band_points=1009 + int(bandwidth_hz / 4e5))
    users_m = drops(int(bandwidth_hz), 1)[0]
    found = local.evaluate(users_m, layout_m, config, powers_w=[0.003] * 6)
    snr_per_w = model.snr_per_w(users_m, layout_m)
    assert found.rates == pytest.approx(model.rates(snr_per_w, found.powers_w), rel=5e-3)
    assert found.snr == pytest.approx(snr_per_w.mean(-1) * 0.003, rel=5e-3)


@pytest.mark.parametrize(("bandwidth_hz", "least"), [(2e7, 3167), (1e8, 3032), (4e8, 2863)])
def test_designs_hold_up_across_the_band(local, bandwidth_hz, least):
    config, received = EQUAL | {"bandwidth_hz": bandwidth_hz}, []
    model = GeneralModel(config, band_points=101)
    for drop in DROPS:
        decision = local.solve(drop["users_m"], config)
        received.append(model.received_efficiency(drop["users_m"], decision))
        assert decision.energy_efficiency == pytest.approx(received[-1], rel=5e-3)
    assert np.mean(received) >= least


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"position_error_m": 0.1},
        {"min_rate": 2},
        {"position_step_m": 0.002, "element_ranges_m": [[5, 30]] * 5 + [[20, 45]] * 5},
    ],
    ids=["alone", "error", "floors", "steps and rails"],
)
def test_knowing_of_the_band_never_costs(local, mode, options):
    narrow = EQUAL | options | {"mode": mode}
    config, error_m = narrow | {"bandwidth_hz": 4e8}, options.get("position_error_m", 0)
    model, figures = GeneralModel(config, band_points=61 if error_m else 1201), []
    for users_m in drops(4, 3):
        blind, aware = local.solve(users_m, narrow), local.solve(users_m, config)
        assert_layout_allowed(config, aware.positions_m)
        if "min_rate" in options:
            assert aware.status == "ok"
            assert model.received_rates(users_m, aware).min() >= 2 * 0.995
            blind = local.evaluate(users_m, blind.positions_m, config)
        real = [model.received_efficiency(users_m, d, error_m, draws=100) for d in (blind, aware)]
        figures.append([*real, aware.expected_energy_efficiency])
    blind, aware, promised = np.mean(figures, axis=0)
    assert aware >= 0.999 * blind
    assert promised == pytest.approx(aware, rel=0.02 if error_m else 0.005)
