import numpy as np
import pytest

from tests.support.cases import DROPS, SPLITS, USERS_M
from tests.support.checks import assert_sound
from tests.support.model import Model, drops

PATIENT = {"time_limit_ms": 1e6}


def mean_efficiency(client, frames_m, config):
    return np.mean([client.solve(m, config | PATIENT).energy_efficiency for m in frames_m])


@pytest.mark.parametrize("split", SPLITS)
@pytest.mark.parametrize(
    ("options", "against", "least", "most"),
    [
        pytest.param({"algorithm": "reference"}, "published", 0.99, 1.01, marks=pytest.mark.slow),
        ({"effort": "low"}, "best_known", 0.99, 1.02),
        ({"effort": "normal"}, "best_known", 0.995, 1.02),
        ({"effort": "high"}, "best_known", 0.998, 1.02),
    ],
    ids=str,
)
def test_share_of_the_known_efficiencies(local, split, options, against, least, most):
    reached = mean_efficiency(
        local, [d["users_m"] for d in DROPS], {"split": SPLITS[split], **options}
    )
    assert least <= reached / np.mean([drop[split][against] for drop in DROPS]) <= most


@pytest.mark.parametrize(
    ("config", "users"),
    [
        ({}, 1),
        ({}, 30),
        ({"num_elements": 40}, 6),
        ({"length_m": 500}, 6),
        ({"carrier_hz": 3.5e9}, 6),
        ({"carrier_hz": 140e9}, 6),
        ({"noise_dbm": -60}, 6),
        ({"power_limit_dbm": -20}, 6),
        ({"attenuation_db_per_m": 0.3}, 6),
    ],
    ids=str,
)
def test_fast_is_ahead_of_the_published_algorithms(local, config, users):
    frames_m, config = drops(5, 4, users, config.get("length_m", 50)), config | {"split": "equal"}
    published = mean_efficiency(local, frames_m, config | {"algorithm": "reference"})
    assert mean_efficiency(local, frames_m, config) >= published


def test_two_elements_on_steps_reach_the_brute_force_optimum(local):
    config = {"num_elements": 2, "length_m": 2, "position_step_m": 0.01, "split": "equal"}
    model, grid_m = Model(config), np.arange(201) / 100
    pairs_m = grid_m[np.transpose(np.triu_indices(len(grid_m), 1))][:, None]
    for users_m in drops(6, 3, users=3, length_m=2):
        decision = local.solve(users_m, config | {"effort": "high"})
        best = model.best_efficiency(model.snr_per_w(users_m, pairs_m, decision.split)).max()
        assert 0.999 * best <= decision.energy_efficiency <= best * (1 + 1e-9)


def test_answers_repeat_exactly(local):
    first, _, again = (local.solve(users_m) for users_m in (USERS_M, [[1, 1]], USERS_M))
    assert (first.positions_m, first.powers_w) == (again.positions_m, again.powers_w)


@pytest.mark.parametrize("options", [{}, {"position_error_m": 0.1}, {"min_rate": 8}], ids=str)
def test_elements_stay_put_while_users_do(local, options):
    system = local.system("ap", {"static_update": "manual", **options})
    for users_m in drops(7, 5):
        decisions = system.frames([users_m] * 4)
        figures = [(-len(d.unserved), d.expected_energy_efficiency) for d in decisions]
        assert figures == sorted(figures)
        assert decisions[-1].positions_m == decisions[-2].positions_m


def test_elements_do_not_jump_for_a_negligible_gain(local):
    system = local.system("ap")
    first, second = system.frames([USERS_M, np.add(USERS_M, 1e-6)])
    assert second.positions_m == first.positions_m


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"algorithm": "reference"},
        {"position_error_m": 0.1, "max_move_m": 1},
        {"mode": "dynamic_per_slot", "position_step_m": 0.01},
    ],
    ids=str,
)
def test_the_largest_frame_is_feasible_when_time_runs_out(local, options):
    config = {"num_elements": 256, "length_m": 1000, "time_limit_ms": 0.001, **options}
    users_m = drops(8, 1, 256, 1000)[0]
    decision = local.solve(users_m, config)
    assert decision.status == "time_limit"
    assert_sound(config, users_m, decision)
