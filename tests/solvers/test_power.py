from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.support.model import Model, drops

LAYOUT_M = np.linspace(2, 48, 10)


def by_slsqp(model, samples_per_w, floors_w):
    """The best objective over powers in mW, for SNRs per watt of shape (samples, K)."""

    def objective(powers_mw):
        rates = np.log2(1 + samples_per_w * powers_mw / 1000).mean(axis=0)
        if model.config["objective"] == "spectral_efficiency":
            return rates.mean()
        return rates.sum() / (powers_mw + 1000 * model.circuit_w).sum()

    result = minimize(
        lambda powers_mw: -objective(powers_mw),
        1000 * floors_w + 0.01,
        method="SLSQP",
        bounds=[(1000 * floor_w, None) for floor_w in floors_w],
        constraints={"type": "ineq", "fun": lambda mw: 1000 * model.limit_w - mw.mean()},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return objective, objective(result.x)


@pytest.mark.parametrize("objective", ["energy_efficiency", "spectral_efficiency"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"algorithm": "reference"},
        {"power_limit_dbm": -10},
        {"power_limit_dbm": -10, "algorithm": "reference"},
        {"noise_dbm": -65},
        {"min_rate": 0.5, "power_limit_dbm": 20},
        {"min_rate": 0.02, "power_limit_dbm": 0},
    ],
    ids=str,
)
def test_powers_match_a_general_solver(local, objective, options):
    config = {"split": "equal", "objective": objective, **options}
    model = Model(config)
    for users_m in drops(1, 4):
        decision = local.evaluate(users_m, LAYOUT_M, config)
        snr_per_w = model.snr_per_w(users_m, LAYOUT_M, decision.split)
        floors_w = (2 ** config.get("min_rate", 0) - 1) / snr_per_w
        score, best = by_slsqp(model, snr_per_w[None], floors_w)
        assert decision.status == "ok"
        assert score(1000 * np.array(decision.powers_w)) == pytest.approx(best, rel=1e-6)


def test_powers_serve_the_expected_objective_under_position_error(local):
    model, users_m = Model(), drops(2, 1)[0]
    decision = local.evaluate(users_m, LAYOUT_M, {"position_error_m": 0.1})
    true_m = users_m + np.random.default_rng(0).normal(0, 0.1, (4000, *users_m.shape))
    score, best = by_slsqp(model, model.snr_per_w(true_m, LAYOUT_M, decision.split), np.zeros(6))
    assert score(1000 * np.array(decision.powers_w)) == pytest.approx(best, rel=2e-3)
    assert decision.expected_energy_efficiency == pytest.approx(1000 * best, rel=0.02)


def test_impossible_floors_leave_as_few_users_unserved_as_brute_force(local):
    model = Model()
    for users_m in drops(3, 8):
        decision = local.evaluate(users_m, LAYOUT_M, min_rate=7)
        floors_w = (2**7 - 1) / model.snr_per_w(users_m, LAYOUT_M, decision.split)
        groups = (group for size in range(7) for group in combinations(floors_w, size))
        most = max(len(group) for group in groups if sum(group) <= 6 * model.limit_w)
        assert decision.status == "infeasible"
        assert len(decision.unserved) == 6 - most
