"""Tracks, travel and the motors' price follow from what is stored, on real servers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.checks import untimed
from tests.support.server import Server

pytestmark = pytest.mark.slow

PLAIN = {"num_elements": 4, "static_update": "manual", "time_limit_ms": 600_000}
MOVING = {"frame_period_s": 0.1, "position_error_m": 0.1, "lead_s": 0.4}
PRICED = MOVING | {"move_energy_j_per_m": 0.001}
CONFIGS = {
    "travel-only": PLAIN,
    "travel-only-per-slot": PLAIN | {"mode": "dynamic_per_slot"},
    "limited": PLAIN | PRICED | {"max_move_m": 0.1},
    "per-slot": PLAIN | PRICED | {"mode": "dynamic_per_slot"},
    "static": PLAIN | MOVING | {"mode": "static"},
}


def walk(count):
    """Three walkers, in shuffled rows, of whom one is sometimes missing and once all are."""
    random = np.random.default_rng(0)
    starts_m, speeds_m_per_s = random.uniform(5, 20, (3, 2)), random.uniform(-1, 1, (3, 2))
    for step in range(count):
        seen = random.permutation(3)[: 0 if step == 13 else 2 + (step % 5 > 0)]
        users_m = starts_m + speeds_m_per_s * step / 10 + random.normal(0, 0.05, (3, 2))
        ids = [f"tag-{user}" for user in seen]
        yield {"users_m": users_m[seen], "user_ids": ids, "time_s": step / 10, "frame_id": step}


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def replicas(request, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('history')}/a.db"
    if request.param == "postgres":
        url = request.getfixturevalue("postgres").new_database()
    with Server(url) as first, Server(url) as second:
        yield first, second


def test_replicas_a_kill_and_resent_frames_change_no_decision(replicas, local):
    frames, decisions = list(walk(24)), {name: [] for name in CONFIGS}
    with replicas[0].client() as first, replicas[1].client() as second:
        systems = {
            name: [client.system(name, config) for client in (first, second)]
            for name, config in CONFIGS.items()
        }
        for step, frame in enumerate(frames):
            if step == 12:
                measured = systems["static"][0].measure(12, [3.0, np.nan, 5.0])
                calibration = {"refractive_index": 1.41, "gain_db": -3, "offsets_m": [1e-3] * 4}
                design = first.system("rig", PLAIN).set_design(calibration=calibration)
                replicas[0].kill()
                replicas[0].start().wait_ready()
            for name, pair in systems.items():
                decisions[name].append(pair[step % 2].frame(**frame))
                assert pair[0].frame(**frames[step // 2]) == decisions[name][step // 2]
        assert systems["static"][0].window()[11] == measured
        assert second.system("rig", PLAIN).info().design == design
    for name, config in CONFIGS.items():
        assert untimed(decisions[name]) == untimed(local.system(name, config).frames(frames)), name
    assert decisions["limited"][-1].predicted_users_m
    assert sum(decision.travel_m for decision in decisions["limited"]) > 0


@pytest.mark.parametrize("name", CONFIGS)
def test_frames_that_race_get_the_decisions_of_the_order_they_were_stored_in(replicas, local, name):
    frames = list(walk(30))
    with replicas[0].client() as first, replicas[1].client() as second:
        pair = [client.system(f"racing-{name}", CONFIGS[name]) for client in (first, second)]
        with ThreadPoolExecutor(4) as pool:
            decisions = list(pool.map(lambda n: pair[n % 2].frame(**frames[n]), range(30)))
    order = np.argsort([decision.frame for decision in decisions])
    one_by_one = local.system("ap", CONFIGS[name]).frames([frames[n] for n in order])
    assert untimed(decisions[n] for n in order) == untimed(one_by_one)


def test_setting_the_layout_keeps_the_tracks(local):
    frames, config = list(walk(12)), PLAIN | MOVING
    moved, other = local.system("moved", config), local.system("other", config)
    for system in (moved, other):
        system.frames(frames[:-1])
    moved.set_design(positions_m=[1, 2, 3, 4])
    decision = moved.frame(**frames[-1])
    assert decision.predicted_users_m == other.frame(**frames[-1]).predicted_users_m
    assert decision.predicted_users_m[0][:2] != frames[-1]["users_m"][0].tolist()
    assert decision.travel_m == pytest.approx(
        np.abs(np.subtract(decision.positions_m, [1, 2, 3, 4])).sum()
    )
