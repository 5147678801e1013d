"""What a sweep accepts, and what it refuses before any work."""

import itertools
import json
import sys

import pytest

import pinchwave
from pinchwave.lab.sweeps.grid import expand
from pinchwave.lab.sweeps.journal import Journal
from pinchwave.lab.sweeps.notation import parse_axes
from pinchwave.lab.sweeps.scores import Score
from pinchwave.lab.sweeps.trial import check_cases
from pinchwave_client import Config, ConflictError, InvalidInputError

SCORES = [Score(0.1 + 0.2, 1 / 3, 1e-300, 5e-324, 0.0)]


def test_values_are_read_as_people_type_them():
    typed = ["split=.5, equal,[0.1,0.2]", " tune_split = True,false", "max_move_m=none,-1e-2,+3"]
    assert parse_axes(typed) == {
        "split": [0.5, "equal", [0.1, 0.2]],
        "tune_split": [True, False],
        "max_move_m": [None, -0.01, 3],
    }


def test_guides_and_boxes_can_be_typed_or_read_from_a_file(tmp_path):
    box = {"min_m": [1.0, 2.0, 0.0], "max_m": [2.0, 3.0, 2.0], "loss_db": 30.0}
    (tmp_path / "two.json").write_text(json.dumps([box, box]), encoding="utf-8-sig")
    typed = ["guides_y_m=1,[-5,5]", f"obstacles=none,{json.dumps(box)},@{tmp_path}/two.json"]
    cases = expand(parse_axes(typed), Config(), 1)
    assert [case.labels for case in cases] == [
        {"guides_y_m": guides, "obstacles": boxes}
        for guides in ("[1.0]", "[-5.0, 5.0]")
        for boxes in (None, json.dumps([box]), json.dumps([box, box]))
    ]
    assert cases[-1].point.config.obstacles == Config(obstacles=[box, box]).obstacles
    with pytest.raises(InvalidInputError, match=r"obstacles: Cannot read .*absent"):
        parse_axes([f"obstacles=@{tmp_path}/absent"])


@pytest.mark.parametrize("typed", [["length_m"], ["=1"], ["a=1,,2"], ["a=1,"], ["a=1", "a=2"]])
def test_a_malformed_axis_is_refused(typed):
    with pytest.raises(InvalidInputError, match=r"FIELD=VALUE|twice"):
        parse_axes(typed)


def test_the_grid_overrides_the_config_and_keeps_the_rest():
    config = Config(num_elements=2, height_m=4)
    cases = expand({"split": [[0.6, 0], "equal"], "height_m": 5}, config, 7)
    assert [case.labels for case in cases] == [
        {"split": "[0.6, 0.0]", "height_m": 5.0},
        {"split": "equal", "height_m": 5.0},
    ]
    assert {(p.num_elements, p.height_m, p.frames) for _, p in cases} == {(2, 5, 7)}


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "at least one field"),
        ({"num_elemnts": [1]}, {}, "nearest known name is 'num_elements'"),
        ({"num_user": [1]}, {}, "nearest known name is 'num_users'"),
        ({"num_elements": [4, 0]}, {}, "num_elements: Must be at least 1, got 0"),
        ({"mode": "moving"}, {}, "'static'"),
        ({"length_m": [float("nan")]}, {}, "finite"),
        ({"length_m": []}, {}, "at least one value"),
        ({"length_m": [10, 10.0]}, {}, "length_m=10 is listed twice"),
        ({"mode": {"static", "dynamic"}}, {}, "no order"),
        ({"time_limit_ms": [1]}, {}, "Vary `effort`"),
        ({"carrier_hz": itertools.count(1e9)}, {}, "The most is 10000"),
        ({"updates": 1}, {"config": {"num_users": 2}}, "num_users: Unknown field"),
        ({"updates": 1}, {"trials": 0}, "trials: Must be at least 1"),
        ({"updates": 1}, {"trials": 10**7}, "The most is 1000000"),
        ({"updates": 1}, {"frames": 0}, "frames: Must be at least 1"),
        ({"updates": 1}, {"seed": -1}, "seed: Must be at least 0"),
        ({"updates": 1}, {"workers": 0}, "workers: Must be at least 1"),
        ({"updates": 1}, {"workers": 1, "scheduler": "inproc://unused"}, "its own workers"),
        ({"updates": 1}, {"scheduler": "nonsense://"}, "an address such as"),
        # Only a worker can tell that this one is impossible.
        ({"length_m": [50, 0.01]}, {}, "At length_m=0.01: num_elements: 10 elements cannot fit"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, vary, options, message):
    with pytest.raises(InvalidInputError, match=message):
        pinchwave.sweep(vary, out=tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"window_frames": [4, 3]}, "At window_frames=3: .* at least 4"),
        ({"height_m": [3, 0]}, "At height_m=0: .* a wavelength"),
        ({"algorithm": ["fast", "reference"], "min_rate": 1}, "At algorithm=reference, min_rate=1"),
        ({"lead_s": [0, 0.4], "frame_period_s": 0.1}, "lead_s: .* `scenario`"),
        ({"scenario": "walking", "frame_period_s": 1e4}, "frame_period_s: Users would walk"),
    ],
)
def test_points_that_would_fail_midway_are_found_first(vary, message):
    with pytest.raises(InvalidInputError, match=message):
        check_cases(expand(vary, Config(), 1))


def test_a_cluster_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InvalidInputError, match=r"pinchwave\[cluster\]"):
        pinchwave.sweep({"updates": 0}, scheduler="inproc://unused")


def test_an_output_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InvalidInputError, match=r"Cannot write to .*file"):
        pinchwave.sweep({"updates": 0}, out=tmp_path / "file")
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.csv", "mine", "no journal says what made it"),
        ("journal.jsonl", "mine", "not a sweep's journal"),
        ("journal.jsonl", json.dumps({"format": 2}), "has format 2, and this .* reads format 1"),
    ],
)
def test_files_of_unknown_origin_are_left_alone(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ConflictError, match=message):
        pinchwave.sweep({"updates": 0}, out=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: content}


def test_a_journal_cut_at_any_byte_resumes_exactly(tmp_path):
    journal, path = Journal(tmp_path, {"seed": 1}, ()), tmp_path / "journal.jsonl"
    journal.begin()
    journal.add(10, SCORES)
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size])
        journal.begin()
        journal.add(2, SCORES)
        kept = {10: SCORES} if size >= len(whole) - 1 else {}
        assert journal.read() == kept | {2: SCORES}
