"""`pinchwave replay`, from the file to its outputs."""

import json
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import pytest
from matplotlib.image import imread

from pinchwave.lab.replays.tables import as_spreadsheet_text
from pinchwave_client import Client
from tests.support.logs import LOGS, about, read, run_replay
from tests.support.server import clean_environment

CONFIG = {"window_frames": 30, "num_elements": 4, "effort": "low"}
IDS = ["007", "=1+1", "åsa"]
# Users come and go: one, two, three, one, ...
FRAMES = [
    np.random.default_rng(n).uniform([0, -9], [50, 9], (n % 3 + 1, 2)).round(2) for n in range(55)
]
LOG = "time,id,x,y\n" + "".join(
    f"{n / 4},{name},{x},{y}\n"
    for n, users in enumerate(FRAMES)
    for name, (x, y) in zip(IDS, users, strict=False)
)
FAULTS = json.loads((LOGS / "expected.json").read_text())
OUTPUTS = ["frames.csv", "replay.png", "users.csv"]


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    """Runs the command beside walk.csv and config.json. Gives stdout, or the failure's message."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PINCHWAVE_API_KEY", raising=False)
    Path("walk.csv").write_text(LOG, encoding="utf-8")
    Path("config.json").write_text(json.dumps(CONFIG))

    return partial(run_replay, monkeypatch, capsys)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def replay_systems(client):
    return [system.name for system in client.systems() if system.name.startswith("replay-")]


def test_the_file_alone_is_enough(replay):
    assert "55 over 13.5 s" in replay("walk.csv")
    assert sorted(contents("walk-replay")) == OUTPUTS
    assert imread("walk-replay/replay.png").std() > 0.05


@pytest.mark.parametrize("mode", ["dynamic", "dynamic_per_slot"])
def test_results_are_those_of_a_plain_loop(replay, local, mode):
    config = CONFIG | {"mode": mode}
    Path("config.json").write_text(json.dumps(config))
    system = local.system("loop", config | {"static_update": "inline"})
    expected = [system.frame(users) for users in FRAMES]

    summary = json.loads(replay("walk.csv", "--config", "config.json", "--json"))
    frames, users = read("walk-replay/frames.csv"), read("walk-replay/users.csv")

    efficiencies = [decision.energy_efficiency for decision in expected]
    assert (summary["frames"], summary["users"], summary["duration_s"]) == (55, 3, 13.5)
    assert summary["energy_efficiency"] == pytest.approx(sum(efficiencies) / 55, rel=1e-12)
    assert summary["design_changes"] == expected[-1].design_version - 1
    assert [float(row["energy_efficiency"]) for row in frames] == efficiencies
    assert [float(row["power_w"]) for row in users] == [p for d in expected for p in d.powers_w]
    assert [float(row["x_m"]) for row in users] == np.concatenate(FRAMES)[:, 0].tolist()
    assert [row["id"] for row in users if row["frame"] == "3"] == ["'007", "'=1+1", "åsa"]
    layouts = users if mode == "dynamic_per_slot" else frames
    last_m = [row[3] for decision in expected for row in decision.positions_m]
    assert [float(row["position_4_m"]) for row in layouts] == last_m


def test_missed_rate_floors_are_counted(replay):
    Path("config.json").write_text(json.dumps(CONFIG | {"min_rate": 40, "window_frames": 99}))
    summary = json.loads(replay("walk.csv", "--config", "config.json", "--json"))
    assert summary["infeasible_frames"] == 55
    assert {row["served"] for row in read("walk-replay/users.csv")} == {"0"}


def test_a_server_gives_the_same_bytes_and_is_left_as_it_was(replay, server):
    arguments = "walk.csv", "--config", "config.json", "--json"
    with server.client() as client:
        bystander = client.system("walk")
        bystander.frame([[1, 2]])
        before = bystander.info()
        here = replay(*arguments, "--out", "here")
        for _ in range(2):
            assert replay(*arguments, "--out", "there", "--url", server.url) == here
            assert contents("there") == contents("here")
        assert bystander.info() == before
        assert replay_systems(client) == []
        bystander.delete()


def test_the_key_comes_from_the_environment(replay, monkeypatch):
    sent = []

    def refuse(request):
        sent.append(request.headers.get("authorization"))
        return httpx.Response(401)

    mocked = partial(Client, transport=httpx.MockTransport(refuse))
    monkeypatch.setattr(sys.modules["pinchwave.cli.replay"], "Client", mocked)
    monkeypatch.setenv("PINCHWAVE_API_KEY", "stale-key")
    assert "PINCHWAVE_API_KEY" in replay("walk.csv", "--url", "http://mock.invalid", fails=True)
    assert sent == ["Bearer stale-key"]


@pytest.mark.parametrize("name", FAULTS)
def test_logs_in_the_shapes_of_real_ones(replay, monkeypatch, name):
    monkeypatch.setattr("pinchwave.lab.replays.files.plot_replay", lambda path, *_: path.touch())
    case = FAULTS[name]
    arguments = str(LOGS / case["file"]), *case["flags"], "--config", "config.json", "--out", "out"
    if case["rows"] is None or name == "uptime_ns, no unit":
        message = replay(*arguments, fails=True)
        assert all(word in message for word in case["or_refusal"])
        return
    replay(*arguments)
    rows = [
        [float(row["time_s"]), row["id"].lstrip("'"), *(float(row[f"{a}_m"]) for a in "xyz")]
        for row in read("out/users.csv")
    ]
    assert rows == about([time_s, user or "user", *place] for time_s, user, *place in case["rows"])


def test_options_reach_the_loader(replay):
    Path("tag.csv").write_text("when;x;y\n0;1100;250\n0,4;1200;250\n1;1300;300\n")
    columns = "--column", "time=when", "--column", "id=none"
    replay("tag.csv", "--unit", "cm", "--origin", "-100,50", "--frame-period", "1", *columns)
    rows = [(row["time_s"], row["x_m"], row["y_m"]) for row in read("tag-replay/users.csv")]
    assert rows == [("0.0", "13.0", "2.0"), ("1.0", "14.0", "2.5")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "Cannot read absent.csv"),
        (["walk.csv", "--unit", "mm"], "walk.csv: line 2: "),
        (["walk.csv", "--frame-period", "0"], "--frame-period takes seconds"),
        (["walk.csv", "--frame-period", "nan"], "--frame-period takes seconds"),
        (["walk.csv", "--frame-rate", "0"], "--frame-rate takes"),
        (["walk.csv", "--frame-rate", "5", "--time-unit", "ms"], "Give only one"),
        (["walk.csv", "--origin", "1"], "--origin takes X,Y"),
        (["walk.csv", "--column", "w=1"], "--column takes ROLE=NAME"),
        (["walk.csv", "--column", "x=none"], "Only id and z"),
        (["walk.csv", "--out", "walk.csv"], "Cannot write to walk.csv"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(replay, arguments, message):
    before = contents(".")
    assert message in replay(*arguments, fails=True)
    assert contents(".") == before


def test_the_input_is_never_overwritten(replay):
    Path("walk.csv").rename("users.csv")
    assert "users.csv is an input" in replay("users.csv", "--out", ".", fails=True)
    assert Path("users.csv").read_text(encoding="utf-8") == LOG


@pytest.mark.parametrize(
    ("last_rows", "message"),
    [
        ("60,a,5,5,0\n60,b,5,0,3\n", "line 63: The user is 0 m from the guide"),
        ("".join(f"60,u{n},5,5,0\n" for n in range(257)), "line 62: This row's frame has 257"),
    ],
    ids=["on the guide", "crowd"],
)
def test_a_refused_frame_names_its_line_and_spares_old_results(replay, last_rows, message):
    Path("late.csv").write_text(
        "t,id,x,y,z\n" + "".join(f"{n},a,5,5,0\n" for n in range(60)) + last_rows
    )
    Path("out").mkdir()
    Path("out/frames.csv").write_text("old")
    assert message in replay("late.csv", "--out", "out", fails=True)
    assert contents("out") == {"frames.csv": b"old"}


@pytest.mark.slow
@pytest.mark.parametrize("remote", [False, True])
def test_ctrl_c_leaves_nothing(tmp_path, server, remote):
    rows = (f"{n},{k},{(n * 7 + k * 11) % 50},{k}\n" for n in range(20_000) for k in range(4))
    (tmp_path / "long.csv").write_text("t,id,x,y\n" + "".join(rows))
    command = [sys.executable, "-m", "pinchwave", "replay", "long.csv", "--json"]
    with subprocess.Popen(
        command + ["--url", server.url] * remote,
        cwd=tmp_path,
        env=clean_environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(line.startswith("Frames: ") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        printed, said = process.communicate(timeout=60)
    assert (process.returncode, printed, said) == (130, "", "Stopped.\n")
    assert list(contents(tmp_path)) == ["long.csv"]
    with server.client() as client:
        assert replay_systems(client) == []


def test_ids_stay_text_in_a_spreadsheet():
    for name in ("=A1", "+1", "-1", "@x", "007", "1e5", "3/4", "12:30", "TRUE", "Mar1", "'a"):
        assert as_spreadsheet_text(name) == f"'{name}"
    for name in ("anna", "tag-7", "Марк", "mark"):
        assert as_spreadsheet_text(name) == name
