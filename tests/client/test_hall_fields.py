"""Guides, boxes, a band, prediction, motors and the bound, through all three clients."""

import numpy as np
import pytest

from pinchwave_client import Obstacle
from tests.support.general_model import GeneralModel

USERS_M = [[12, -3, 0], [31, 4, 0], [40, 1, 1]]
BOX = {"min_m": [10, -2, 0], "max_m": [14, -1, 2.5], "loss_db": 20}
SMALL = {"num_elements": 2, "effort": "low", "static_update": "manual"}
TIMED = SMALL | {"frame_period_s": 0.1, "positions_m": [20, 21]}


def test_guides_boxes_and_a_band(client, name):
    config = SMALL | {"guides_y_m": [-4, 4], "streams": 2, "bandwidth_hz": 2e7}
    system = client.system(name, config)
    decision = system.frame(USERS_M, obstacles=[Obstacle(**BOX)])
    received = GeneralModel(config | {"obstacles": [BOX]}).received_rates(USERS_M, decision)
    assert decision.rates == pytest.approx(received, rel=5e-3)
    assert np.linalg.norm(decision.precoders, axis=(1, 2)) == pytest.approx([1, 1, 1])
    assert system.window()[0].obstacles == [Obstacle(**BOX)]

    given = {"powers_w": decision.powers_w, "slots": np.array(decision.slots), "obstacles": [BOX]}
    scored = client.evaluate(USERS_M, decision.positions_m, config, **given)
    assert (scored.slots, scored.rates) == (decision.slots, pytest.approx(decision.rates, rel=5e-3))


def test_ids_and_times_make_a_track(client, name):
    system = client.system(name, TIMED | {"lead_s": 0.5})
    for step in range(20):
        rows = [("anna", [10 + 0.2 * step, 2]), (7, [30, -2])][:: 1 if step % 2 else -1]
        ids, users_m = zip(*rows, strict=True)
        decision = system.frame(users_m, user_ids=ids, time_s=0.2 * step)
    assert np.array(decision.predicted_users_m)[:, 0] == pytest.approx([14.3, 30], abs=0.05)
    assert system.window()[-1].user_ids == ["anna", "7"]


def test_stateless_calls_are_a_first_frame(client, name):
    config = TIMED | {"lead_s": 0.4, "move_energy_j_per_m": 1e-5, "max_move_m": 0.5}
    solved = client.solve(USERS_M, config, user_ids=[3, 1, 2], time_s=99)
    first = client.system(name, config).frame(USERS_M)
    assert (solved.positions_m, solved.rates) == (first.positions_m, first.rates)

    scored = client.evaluate(USERS_M, [25, 30], config, powers_w=[0.001] * 3)
    assert solved.predicted_users_m == scored.predicted_users_m == USERS_M
    assert scored.expected_energy_efficiency != scored.energy_efficiency
    assert scored.travel_m == 14
    drawn_w = 0.001 + 0.001 + 1e-5 * 14 / 0.1
    assert scored.energy_efficiency == pytest.approx(scored.spectral_efficiency / drawn_w)


def test_the_bound_comes_on_request(client):
    decision = client.solve(USERS_M, SMALL | {"report_bound": True})
    assert decision.energy_efficiency <= decision.objective_bound < 1.2 * decision.energy_efficiency
    assert client.solve(USERS_M, SMALL).objective_bound is None
