"""Bad input is refused as the service refuses it, with the index at fault."""

import numpy as np
import pandas as pd
import pytest

import pinchwave
from pinchwave_client import InvalidInputError
from tests.support.model import drops

CONFIG = {"num_elements": 2, "mode": "static"}
GOOD = {
    "users_m": [[5.0, 1.0, 0.0], [9.0, 2.0, 0.0], [20.0, -3.0, 0.0]],
    "positions_m": [[10.0, 20.0]],
    "powers_w": [0.001] * 3,
    "shadowing_db": [0.0] * 3,
    "noise_dbm": [-90.0] * 3,
    "min_rate": [0.0] * 3,
    "position_error_m": [0.0] * 3,
    "slots": [0.0, 1.0, 2.0],
}
GUIDES = {"guides_y_m": [-4, 4], "streams": 2, "num_elements": 1}


def refusal(function, *arguments, **options):
    with pytest.raises(InvalidInputError) as raised:
        function(*arguments, **options)
    return raised.value.errors[0]


@pytest.mark.parametrize(
    ("field", "index", "value", "fields"),
    [
        ("users_m", (1, 0), np.nan, {}),
        ("users_m", (2, 1), -np.inf, {}),
        ("users_m", (2, 0), 25_000, {}),
        ("users_m", 1, [7, 0, 3], {}),
        ("users_m", 2, [7, 4, 3.001], GUIDES),
        ("positions_m", (0, 1), np.nan, {}),
        ("positions_m", (0, 1), 50.1, {}),
        ("positions_m", (0, 0), 21, {}),
        ("positions_m", (0, 1), 10.001, {}),
        ("positions_m", (0, 1), 20.05, {"position_step_m": 0.1}),
        ("positions_m", (0, 0), 16, {"element_ranges_m": [[0, 15], [0, 50]]}),
        ("powers_w", 2, -1e-9, {}),
        ("powers_w", 0, 0.029, {}),
        ("powers_w", 0, 0.019, GUIDES),
        ("shadowing_db", 1, 301, {}),
        ("noise_dbm", 0, 90, {}),
        ("min_rate", 2, -1, {}),
        ("position_error_m", 1, np.nan, {}),
        ("slots", 1, 0, {}),
        ("slots", 1, 0.5, {}),
        ("slots", 1, 3, {}),
        ("slots", 1, -1, {}),
        ("slots", 2, 0, GUIDES),
    ],
)
def test_one_bad_number_in_a_batch_gets_the_services_message(local, field, index, value, fields):
    good = GOOD | {"slots": [0.0, 0.0, 1.0]} if fields is GUIDES else GOOD
    bad, config = np.array(good[field]), CONFIG | fields
    bad[index] = value
    expected = refusal(local.evaluate, config=config, **good | {field: bad})

    batch = np.tile(good[field], (3, 5, *[1] * bad.ndim))
    batch[1, 3] = batch[2, 0] = bad
    found = refusal(pinchwave.evaluate, config=config, **good | {field: batch})
    assert found.field == expected.field.replace(field, f"{field}[1][3]")
    assert found.message == expected.message


def test_the_last_of_many_drops_is_checked_before_the_first_is_solved():
    users_m, reports = drops(0, 100_000), []
    users_m[-1, 4] = 7, 0
    config = {"height_m": 0.001, "length_m": 8, "carrier_hz": 2e11}
    users_m[:-1, :, 1] = 1
    error = refusal(pinchwave.solve, users_m, config, progress=lambda *r: reports.append(r))
    assert (error.field, reports) == ("users_m[99999][4]", [])


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        ({"users_m": np.ones((5, 2, 6))}, "users_m", "(..., K, 2)"),
        ({"users_m": np.ones((257, 2))}, "users_m", "256"),
        ({"users_m": [[[1, 1], [2, 2]], [[1, 1]]]}, "users_m[1]", "(1, 2)"),
        ({"users_m": [[[1, 1], [2, None]]]}, "users_m[0][1][1]", "null"),
        ({"users_m": [[1, "2"]]}, "users_m[0][1]", "'2'"),
        ({"users_m": np.ones((2, 2), complex)}, "users_m[0][0]", "real"),
        ({"users_m": np.ones((2, 2), bool)}, "users_m[0][0]", "True"),
        ({"users_m": np.ma.masked_equal([[1, 2], [3, 4]], 3)}, "users_m[1][0]", "finite"),
        ({"users_m": pd.DataFrame({"x": [1], "z": [1]})}, "users_m", "x, y"),
        ({"users_m": pd.DataFrame({"x": [1, 2], "y": [1, None]})}, "users_m[1][1]", "finite"),
        ({"users_m": None}, "users_m", "null"),
        ({"shadowing_db": np.zeros(5)}, "shadowing_db", "3 users"),
        ({"shadowing_db": np.zeros((4, 3))}, "shadowing_db", "broadcast"),
        ({"shadowing": 3}, "shadowing", "'shadowing_db'"),
        ({"positions_m": np.tile([1, 2], (5, 1))}, "positions_m", "[..., None, :]"),
        ({"positions_m": [1, 2, 3]}, "positions_m", "2 elements"),
        ({"user_ids": ["a", "a", "b"]}, "user_ids", "'a'"),
        ({"user_ids": ["a", "b"]}, "user_ids", "3 users"),
        ({"obstacles": [{"min_m": [0, 0, 0]}]}, "obstacles[0].max_m", "required"),
        ({"config": {"num_elements": 0}}, "config.num_elements", "at least 1"),
        ({"config": {"length_m": 0.01}}, "config.num_elements", "cannot fit"),
        ({"config": {"algorithm": "reference"}, "min_rate": [0, 1, 0]}, "min_rate", "algorithm"),
        ({"effort": "low"}, "effort", "config"),
        ({"workers": 0}, "workers", "at least 1"),
        ({"progress": "yes"}, "progress", "function"),
    ],
)
def test_solve_names_the_cause(arguments, field, words):
    error = refusal(pinchwave.solve, **{"users_m": drops(0, 5, 3), "config": CONFIG} | arguments)
    assert error.field == field
    assert words in error.message


def test_users_of_one_slot_with_different_rows_are_named():
    config, rows_m = GUIDES | {"mode": "dynamic_per_slot"}, np.ones((2, 1, 3, 2))
    rows_m[1, 0, 2] = 5
    slots = [[0, 0, 1], [1, 1, 0], [0, 1, 0]]
    pinchwave.evaluate(GOOD["users_m"], rows_m, config, slots=slots[:2])
    error = refusal(pinchwave.evaluate, GOOD["users_m"], rows_m, config, slots=slots)
    assert (error.field, "row 0" in error.message) == ("positions_m[1][0][2]", True)


def test_a_reported_layout_that_cannot_reach_the_rails_is_named():
    config = {"num_elements": 2, "max_move_m": 1, "element_ranges_m": [[0, 5], [10, 15]]}
    now_m = [[[5.5, 12]], [[2, 17]]]
    error = refusal(pinchwave.solve, [[3, 1]], config, positions_m=now_m)
    assert error.field == "positions_m[1][0][1]"


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"frequencies_hz": [28e9, 28]}, "frequencies_hz[1]"),
        ({"frequencies_hz": [[28e9]]}, "frequencies_hz"),
        ({"positions_m": [[[1, 2]], [[2, 1]]]}, "positions_m[1][0][1]"),
        ({"positions_m": [[1, 2], [1, 2]]}, "positions_m"),
    ],
)
def test_channel_names_the_cause(arguments, field):
    good = {"users_m": GOOD["users_m"], "positions_m": [1, 2], "config": CONFIG}
    assert refusal(pinchwave.channel, **good | arguments).field == field
