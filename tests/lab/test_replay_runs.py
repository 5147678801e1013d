"""Replays with prediction, motors, several guides, boxes and a band, scored independently."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.support.general_model import GeneralModel
from tests.support.halls import boxes, hall
from tests.support.logs import read, run_replay
from tests.support.runs import walk

FRAMES, LEAD_FRAMES, PERIOD_S = 16, 3, 0.1
IDS = ["a", "b", "c"]
PATH_M = walk(seed=1, frames=FRAMES, people=len(IDS)).round(3)
TIMED = {"lead_s": 0.3, "move_energy_j_per_m": 0.002, "effort": "low", "num_elements": 3}
WAREHOUSE = hall(2, 2, length_m=50.0, obstacles=boxes(1, 12, 50.0, largest_m=6), bandwidth_hz=2e7)
CONFIGS = {
    "dynamic": TIMED,
    "per slot": TIMED | {"mode": "dynamic_per_slot"},
    "warehouse": WAREHOUSE | TIMED,
}


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(config, rows):
        lines = (",".join(map(str, row)) + "\n" for row in rows)
        Path("log.csv").write_text("time,id,x,y,z\n" + "".join(lines))
        Path("config.json").write_text(json.dumps(config))
        arguments = "log.csv", "--config", "config.json", "--json"
        summary = json.loads(run_replay(monkeypatch, capsys, *arguments))
        return summary, read("log-replay/frames.csv"), read("log-replay/users.csv")

    return run


def logged(absent=()):
    return [
        (n / 10, name, *PATH_M[n, k], 0)
        for n in range(FRAMES)
        for k, name in enumerate(IDS)
        if (n, name) not in absent
    ]


def looped(local, config, rows):
    system = local.system("loop", config | {"frame_period_s": PERIOD_S})
    by_time = {row[0]: [other for other in rows if other[0] == row[0]] for row in rows}
    return [
        system.frame([row[2:] for row in now], user_ids=[row[1] for row in now], time_s=time_s)
        for time_s, now in by_time.items()
    ]


@pytest.mark.parametrize("name", CONFIGS)
def test_totals_are_what_the_users_receive(replay, local, name):
    config = CONFIGS[name]
    summary, frames, users = replay(config, logged())
    decisions, model = looped(local, config, logged()), GeneralModel(config)

    guides = len(config.get("guides_y_m", [0]))
    slots = -(-len(IDS) // config.get("streams", 1))
    start_m = local.system("start", config | {"frame_period_s": PERIOD_S}).info().design.positions_m
    layouts_m = np.array([start_m, *(row for d in decisions for row in d.positions_m)])
    travel_m = np.abs(np.diff(layouts_m, axis=0)).reshape(FRAMES, -1).sum(axis=1)
    radio_w = np.array([sum(d.powers_w) / slots + guides * 1e-3 for d in decisions])
    joules = radio_w * PERIOD_S + config["move_energy_j_per_m"] * np.array(travel_m)
    promised = np.array([sum(decision.rates) for decision in decisions]) / slots * PERIOD_S
    rates = np.array(list(map(model.received_rates, PATH_M[LEAD_FRAMES:], decisions)))
    bits, scored = rates.sum(axis=1) / slots * PERIOD_S, FRAMES - LEAD_FRAMES

    assert summary["travel_m"] == pytest.approx(sum(travel_m))
    assert summary["overall_energy_efficiency"] == pytest.approx(promised.sum() / joules.sum())
    assert summary["delivered_frames"] == scored
    close = {"rel": 5e-3 if "bandwidth_hz" in config else 1e-6}
    overall = pytest.approx(bits.sum() / joules[:scored].sum(), **close)
    assert summary["delivered_overall_energy_efficiency"] == overall
    each = bits / joules[:scored]
    assert summary["delivered_energy_efficiency"] == pytest.approx(each.mean(), **close)
    cells = [row["delivered_energy_efficiency"] for row in frames]
    assert list(map(float, cells[:scored])) == pytest.approx(each, **close)
    assert cells[scored:] == [""] * LEAD_FRAMES
    assert [float(row["travel_m"]) for row in frames] == pytest.approx(travel_m)
    arrived_m = [float(row["arrived_x_m"]) for row in users if row["arrived_x_m"]]
    assert arrived_m == pytest.approx(PATH_M[LEAD_FRAMES:, :, 0].ravel())
    if guides > 1:
        assert [int(row["slot"]) for row in users] == [s for d in decisions for s in d.slots]
        assert float(frames[-1]["position_6_m"]) == decisions[-1].positions_m[0][5]


def test_ids_and_times_reach_the_tracks(replay, local):
    lost = {(n, name) for n in (5, 6, 7) for name in IDS} | {(9, "a"), (10, "a"), (0, "b")}
    _, _, users = replay(TIMED, logged(lost))
    expected = [u[0] for d in looped(local, TIMED, logged(lost)) for u in d.predicted_users_m]
    assert [float(row["predicted_x_m"]) for row in users] == expected


def test_any_id_and_a_path_through_the_guide(replay):
    rows = [(n, name, 5, y, 3) for n, y in enumerate([-1, 1, 3]) for name in ("a\tb", "c" * 200)]
    summary, _, _ = replay({"lead_s": 0.5, "effort": "low"}, rows)
    assert (summary["users"], summary["delivered_frames"]) == (2, 1)


def test_a_plain_replay_has_totals_and_no_more_columns(replay):
    summary, frames, users = replay({"num_elements": 2, "effort": "low"}, logged())
    watts = [float(r["spectral_efficiency"]) / float(r["energy_efficiency"]) for r in frames]
    overall = summary["spectral_efficiency"] / np.mean(watts)
    assert summary["overall_energy_efficiency"] == pytest.approx(overall)
    assert summary["delivered_energy_efficiency"] is None
    assert (list(frames[0])[-1], list(users[0])[-1]) == ("position_2_m", "served")


def test_the_plot_has_guides_boxes_and_slots(replay, monkeypatch):
    figures = []

    def keep(figure, path):
        figures.append(figure)
        path.touch()

    monkeypatch.setattr(Figure, "savefig", keep)
    _, _, users = replay(WAREHOUSE | {"effort": "low"}, logged()[-6:])
    room = figures[0].axes[0]
    lines = [line.get_xydata().tolist() for line in room.lines]
    assert all([[0, y_m], [50, y_m]] in lines for y_m in WAREHOUSE["guides_y_m"])
    corners_m = [box["min_m"][:2] for box in WAREHOUSE["obstacles"]]
    assert [list(patch.get_xy()) for patch in room.patches] == corners_m
    for slot in "01":
        sharing = [[float(r["x_m"]), float(r["y_m"])] for r in users[-3:] if r["slot"] == slot]
        assert sorted(sharing) in lines
