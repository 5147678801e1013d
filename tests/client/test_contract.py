"""What all three clients do alike."""

import math

import numpy as np
import pytest

from pinchwave_client import (
    Config,
    ConflictError,
    Frame,
    InvalidInputError,
    NotFoundError,
    TransportError,
)
from tests.support.cases import USERS_M
from tests.support.checks import assert_sound
from tests.support.model import drops
from tests.support.server import wait_until

MANUAL = {"static_update": "manual"}
SLOW_UPDATE = MANUAL | {"mode": "static", "algorithm": "reference"}


def test_a_system_is_created_once(client, name):
    system = client.system(name, Config(num_elements=3))
    system.frame(USERS_M)
    assert system.config.positions_m == [0, 25, 50]
    assert system.config.min_spacing_m == pytest.approx(0.00535343675)
    for same in (None, {"num_elements": 3, "split": [0.5] * 3}, system.config):
        assert client.system(name, same).info().frames == 1
    assert name in [info.name for info in client.systems()]

    with pytest.raises(ConflictError, match="mode, noise_dbm") as refused:
        client.system(name, {"num_elements": 3, "mode": "static", "noise_dbm": -80})
    assert [error.field for error in refused.value.errors] == ["mode", "noise_dbm"]

    system.delete()
    with pytest.raises(NotFoundError):
        system.frame(USERS_M)
    assert client.system(name).window() == []


def test_a_frame_gets_the_stateless_decision_and_joins_the_window(client, name, local):
    system = client.system(name, MANUAL | {"window_frames": 3})
    first = system.frame(np.array(USERS_M), shadowing_db=np.arange(6.0))
    assert_sound({}, USERS_M, first, shadowing_db=np.arange(6.0))
    assert (first.frame, first.design_version, first.status) == (1, 1, "ok")
    for solver in (client, local):
        stateless = solver.solve(USERS_M, shadowing_db=range(6))
        assert (stateless.positions_m, stateless.frame) == (first.positions_m, None)

    later = system.frames([[[1, 2]], Frame(users_m=[[3, 4]]), {"users_m": [[5, 6]], "min_rate": 1}])
    window, info = system.window(), system.info()
    assert [sample.decision for sample in window] == later
    assert (window[-1].frame, window[-1].users_m, window[-1].min_rate) == (4, [[5, 6]], 1)
    assert (info.frames, info.window_size) == (4, 3)


@pytest.mark.parametrize(("mode", "rows"), [("dynamic", 1), ("static", 1), ("dynamic_per_slot", 0)])
def test_no_users_get_an_idle_decision(client, name, mode, rows):
    idle = client.system(name, {"mode": mode}).frame(np.empty((0, 3)))
    assert (idle.powers_w, idle.energy_efficiency, idle.status) == ([], 0, "ok")
    assert len(idle.positions_m) == rows


def test_a_frame_id_is_stored_once_while_it_is_in_the_window(client, name):
    system = client.system(name, MANUAL | {"window_frames": 2})
    first = system.frame([[1, 2]], frame_id="a")
    assert system.frame([[1, 2, 0]], frame_id="a") == first
    with pytest.raises(ConflictError, match="other content"):
        system.frames([[[7, 7]], {"users_m": [[1, 3]], "frame_id": "a"}])
    batch = system.frames({"users_m": [[1, 2]], "frame_id": i} for i in "abbc")
    assert [decision.frame for decision in batch] == [1, 2, 2, 3]
    assert system.frame([[9, 9]], frame_id="a").frame == 4


@pytest.mark.parametrize(
    ("frame", "field", "words"),
    [
        ({"users_m": [[1, math.nan]]}, "users_m[0][1]", "finite"),
        ({"users_m": [[1, 2], [1, 2, 3]]}, "users_m", "ragged"),
        ({"users_m": [[1, 2, 0], [10, 0, 3]]}, "users_m[1]", "wavelength"),
        ({"users_m": [[25_000, 1]]}, "users_m[0][0]", "units"),
        ({"users_m": [[1, 2]] * 257}, "users_m", "256"),
        ({"users_m": USERS_M, "noise_dbm": [-90, -80]}, "noise_dbm", "6 users"),
        ({"users_m": USERS_M, "positions_m": [1, 2]}, "positions_m", "10 elements"),
        ({"users_m": USERS_M, "positions_m": range(10, 0, -1)}, "positions_m[1]", "ascend"),
        ({"users_m": USERS_M, "shadowing": 3}, "shadowing", "shadowing_db"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_rejects_its_whole_batch(client, name, frame, field, words):
    system = client.system(name)
    with pytest.raises(InvalidInputError, match=words) as refused:
        system.frames([USERS_M, frame])
    assert refused.value.errors[0].field == f"frames[1].{field}"
    assert system.info().frames == 0


@pytest.mark.parametrize(
    ("config", "field", "words"),
    [
        ({"num_elements": 200, "length_m": 1}, "num_elements", "cannot fit"),
        ({"carrier_hz": 28}, "carrier_hz", "hertz"),
        ({"split": [0.5, 0.5]}, "split", "10 elements"),
        ({"num_elements": 2, "positions_m": [1, 1.001]}, "positions_m[1]", "min_spacing_m"),
        ({"num_elements": 1, "positions_m": [51]}, "positions_m[0]", "guide"),
        (
            {"num_elements": 1, "positions_m": 0.15, "position_step_m": 0.1},
            "positions_m[0]",
            "multiple",
        ),
        ({"num_elements": 2, "element_ranges_m": [[5, 6], [1, 2]]}, "element_ranges_m[1]", "order"),
        ({"num_elements": 1, "element_ranges_m": [[6, 5]]}, "element_ranges_m[0]", "low"),
        ({"algorithm": "reference", "min_rate": 1}, "min_rate", "published"),
        ({"mode": "static", "max_move_m": 1}, "max_move_m", "dynamic"),
        ({"max_move_m": 0.01, "position_step_m": 0.1}, "max_move_m", "ever move"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_config_that_cannot_be_honoured_is_refused(client, name, config, field, words):
    with pytest.raises(InvalidInputError, match=words) as refused:
        client.system(name, config)
    assert (refused.value.errors[0].field, refused.value.status) == (field, 422)
    assert name not in [info.name for info in client.systems()]


def test_evaluate_takes_given_powers_within_the_budget(client):
    layout_m = np.arange(10.0)
    decision = client.evaluate(USERS_M, layout_m, powers_w=[0.01] * 6)
    assert decision.powers_w == [0.01] * 6
    assert_sound({}, USERS_M, decision)
    with pytest.raises(InvalidInputError, match="watts"):
        client.evaluate(USERS_M, layout_m, powers_w=[10] * 6)


def test_propose_accept_and_roll_back(client, name):
    system = client.system(name, MANUAL)
    system.frames([USERS_M, [], [], [], []])
    with pytest.raises(ConflictError, match="at least 4 frames"):
        system.static_update()
    system.frames(drops(0, 10))

    proposed = system.static_update(apply=False)
    assert (proposed.id, proposed.status, proposed.frames) == (1, "proposed", 11)
    assert proposed.energy_efficiency_after > 1.1 * proposed.energy_efficiency_before
    assert system.frame(USERS_M).design_version == 1
    assert system.set_design(split=proposed.design.split).version == 2
    assert system.frame(USERS_M).split == proposed.design.split
    system.set_design(split=0.5)

    applied = system.static_update()
    assert (applied.status, applied.design.version) == ("applied", 4)
    assert system.info().design == applied.design
    assert system.static_updates() == [proposed, applied]
    assert system.cancel_static_update(2) == applied
    with pytest.raises(NotFoundError):
        system.get_static_update(3)


def test_inline_updates_repeat_exactly_however_frames_are_sent(client, name):
    config, frames_m = {"static_update": "inline", "window_frames": 5}, drops(1, 12)
    singly, batched = client.system(name, config), client.system(f"{name}.b", config)
    first, second = [singly.frame(users_m) for users_m in frames_m], batched.frames(frames_m)
    assert [d.positions_m for d in first] == [d.positions_m for d in second]
    assert [d.design_version for d in second[:6]] == [1, 1, 1, 1, 1, 2]
    assert len(batched.static_updates()) == 2


def test_a_full_window_starts_a_background_update(client, name):
    system = client.system(name, {"window_frames": 8})
    system.frames(drops(2, 7))
    assert system.static_updates() == []
    system.frame(USERS_M)
    assert system.get_static_update(1, wait_s=None).status == "applied"
    assert system.frame(USERS_M).design_version == 2


@pytest.mark.parametrize("how", ["cancel", "set_design"])
def test_frames_go_on_during_an_update_that_is_then_stopped(client, name, how):
    system = client.system(name, SLOW_UPDATE)
    system.frames(drops(3, 200))
    assert not system.static_update(wait_s=0).ended
    wait_until(lambda: system.get_static_update(1).status == "running")
    assert system.frame(USERS_M).design_version == 1
    if how == "cancel":
        system.cancel_static_update(1)
    else:
        system.set_design(split=0.7)
    assert system.get_static_update(1, wait_s=None).status == "cancelled"
    assert system.info().design.split == [0.5 if how == "cancel" else 0.7] * 10


def test_a_long_window_comes_back_whole(client, name):
    system = client.system(name, MANUAL | {"mode": "static", "window_frames": 1100})
    for _ in range(2):
        system.frames([[[1, 1]]] * 600)
    assert [sample.frame for sample in system.window()] == list(range(101, 1201))


def test_a_closed_client_says_so(client):
    client.close()
    with pytest.raises(TransportError, match="closed"):
        client.systems()
