import numpy as np
import pytest

from tests.support.cases import DROPS, USERS_M
from tests.support.checks import assert_sound
from tests.support.model import Model, drops
from tests.support.runs import received, walk

EQUAL = {"split": "equal"}


def real_efficiencies(client, frames_m, config, error_m):
    """Means of what users get when the error is ignored and when it is known, and the promise."""
    figures = []
    for users_m in frames_m:
        blind = client.solve(users_m, config)
        aware = client.solve(users_m, config, position_error_m=error_m)
        real = [Model().efficiency_under_error(users_m, d, error_m, 300) for d in (blind, aware)]
        figures.append([*real, aware.expected_energy_efficiency])
    return np.mean(figures, axis=0)


def test_knowing_of_ten_centimetres_of_error_pays(local):
    blind, aware, promised = real_efficiencies(local, [d["users_m"] for d in DROPS], EQUAL, 0.1)
    assert aware >= 1.6 * blind
    assert promised == pytest.approx(aware, rel=0.01)


@pytest.mark.parametrize("mode", ["dynamic", "dynamic_per_slot"])
@pytest.mark.parametrize("error_m", [0.001, 0.01, 0.3, 1.0])
def test_knowing_of_the_error_never_costs(local, mode, error_m):
    blind, aware, promised = real_efficiencies(local, drops(1, 8), EQUAL | {"mode": mode}, error_m)
    assert aware >= 0.9999 * blind
    assert promised == pytest.approx(aware, rel=0.02)


def test_the_layout_search_takes_floors_into_account(local):
    config, gains = {"min_rate": 5}, []
    for users_m in drops(2, 10):
        aware = local.solve(users_m, config)
        blind = local.evaluate(users_m, local.solve(users_m).positions_m, config)
        assert min(aware.rates) >= 5
        gains.append(aware.energy_efficiency / blind.energy_efficiency)
    assert np.mean(gains) > 1.05


def test_one_hopeless_floor_does_not_cost_the_others_theirs(local):
    floors = [4, 4, 40, 4, 4, 4]
    decision = local.solve(USERS_M, EQUAL, min_rate=floors)
    assert decision.unserved == [2]
    assert_sound(EQUAL, USERS_M, decision, min_rate=floors)
    without = local.solve(USERS_M, EQUAL, min_rate=[4, 4, 0, 4, 4, 4])
    assert decision.energy_efficiency >= 0.98 * without.energy_efficiency


@pytest.mark.parametrize("mode", ["dynamic", "dynamic_per_slot"])
def test_searching_on_the_steps_beats_rounding_afterwards(local, mode):
    free = EQUAL | {"mode": mode, "min_spacing_m": 0.02}
    stepped, rounded = 0.0, 0.0
    for users_m in drops(3, 5):
        stepped += local.solve(users_m, free | {"position_step_m": 0.01}).energy_efficiency
        layouts_m = np.round(local.solve(users_m, free).positions_m, 2)
        rounded += local.evaluate(users_m, layouts_m, free).energy_efficiency
    assert stepped > 1.3 * rounded


@pytest.mark.parametrize(
    "options", [{}, {"position_step_m": 0.001}, {"position_error_m": 0.1}, {"min_rate": 3}], ids=str
)
def test_slow_elements_arrive(local, options):
    config = EQUAL | options
    system = local.system("ap", config | {"max_move_m": 1})
    decisions = system.frames([USERS_M] * 55)
    layouts_m = [system.config.positions_m, *(d.positions_m[0] for d in decisions)]
    assert np.abs(np.diff(layouts_m, axis=0)).max() <= 1 + 1e-10
    unlimited = local.solve(USERS_M, config).expected_energy_efficiency
    assert decisions[-1].expected_energy_efficiency >= 0.95 * unlimited


def test_slow_elements_follow_walkers_better_than_frames_decided_alone(local):
    config, path_m = EQUAL | {"max_move_m": 0.1, "static_update": "manual"}, walk(7, 300, 6)
    alone, layout_m = [], None
    for users_m in path_m:
        alone.append(local.solve(users_m, config, positions_m=layout_m))
        layout_m = alone[-1].positions_m[0]
    following = local.system("ap", config).frames(list(path_m))
    got, got_alone = (received(config, run, path_m).mean_efficiency() for run in (following, alone))
    assert got > 1.03 * got_alone


def test_leaning_toward_a_goal_costs_no_floor_that_is_within_reach(local):
    config = EQUAL | {"num_elements": 2, "max_move_m": 0.5, "position_step_m": 0.05, "min_rate": 5}
    system, layout_m = local.system("ap", config), None
    for users_m in drops(3, 30, 3):
        optimum = local.solve(users_m, config, positions_m=layout_m)
        decision = system.frame(users_m)
        layout_m = decision.positions_m[0]
        assert len(decision.unserved) == len(optimum.unserved)
        assert decision.energy_efficiency >= 0.99 * optimum.energy_efficiency


def test_travel_counts_from_where_the_elements_are_said_to_be(local):
    system = local.system("ap", {"max_move_m": 0.05})
    system.frame(USERS_M)
    reported_m, stated_m = np.arange(10.0), np.arange(30.0, 40.0)
    assert system.frame(USERS_M, positions_m=reported_m).positions_m[0] == pytest.approx(
        reported_m, abs=0.05
    )
    system.set_design(positions_m=stated_m)
    assert system.frame(USERS_M).positions_m[0] == pytest.approx(stated_m, abs=0.05)
