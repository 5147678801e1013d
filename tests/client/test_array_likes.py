from array import array
from collections import deque

import numpy as np
import pandas as pd
import pytest

from pinchwave_client import Frame, InvalidInputError

ROWS = [[12.0, -3.0, 1.0], [31.0, 4.0, 0.0]]
TABLE = pd.DataFrame(ROWS, columns=["x", "y", "z"])
SHUFFLED = TABLE[["z", "y", "x"]].assign(id=["a", "b"])


class OnlyConvertible:
    def __array__(self, dtype=None, copy=None):
        return np.array(ROWS)


class OnlyAnInterface:
    values = np.array(ROWS)
    __array_interface__ = values.__array_interface__


FORMS = {
    "unnamed columns": pd.DataFrame(ROWS),
    "other names": TABLE.set_axis(["east", "north", "up"], axis=1),
    "shuffled": SHUFFLED,
    "capitals and units": SHUFFLED.set_axis(["Z", "y_m", "X (m)", "id"], axis=1),
    "nullable integers": SHUFFLED.convert_dtypes(),
    "records": SHUFFLED.to_records(),
    "named tuples": list(SHUFFLED.itertuples()),
    "rows as series": [row for _, row in SHUFFLED.iterrows()],
    "convertible": OnlyConvertible(),
    "interface": OnlyAnInterface(),
    "sequences": deque(array("d", row) for row in ROWS),
    "single precision": list(np.array(ROWS, np.float32)),
    "scalars": [list(row) for row in np.array(ROWS, np.int32)],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_means_the_same_users(form):
    assert Frame(users_m=FORMS[form]).users_m == ROWS


def test_tables_of_one_user_of_none_and_without_z():
    assert Frame(users_m=SHUFFLED.iloc[0]).users_m == ROWS[:1]
    assert Frame(users_m=SHUFFLED.iloc[:0]).users_m == []
    assert Frame(users_m=SHUFFLED[["id", "y", "x"]]).users_m == [row[:2] for row in ROWS]


@pytest.mark.parametrize(
    ("table", "field", "words"),
    [
        (TABLE[["x", "z"]], "users_m", "Found 'x', 'z'"),
        (TABLE.set_axis(["x", "X", "y"], axis=1), "users_m", "one column each"),
        (TABLE.assign(y=[1, np.nan]), "users_m[1][1]", "finite"),
        (TABLE.assign(x=["12", "31"]), "users_m[0][0]", "without quotes"),
    ],
)
def test_an_unclear_table_is_refused(table, field, words):
    with pytest.raises(InvalidInputError, match=words) as refused:
        Frame(users_m=table)
    assert refused.value.errors[0].field == field


def test_every_call_takes_a_table_and_its_columns(client, name):
    table = SHUFFLED.assign(loss=[0, 6])
    expected = client.solve(ROWS, shadowing_db=[0, 6])
    assert client.solve(table, shadowing_db=table.loss).rates == expected.rates
    scored = client.evaluate(table, pd.DataFrame(expected.positions_m), shadowing_db=table.loss)
    assert scored.rates == pytest.approx(expected.rates)

    system = client.system(name)
    system.frame(table, user_ids=table.id)
    system.frames([table, {"users_m": table, "user_ids": table.index}])
    window = system.window()
    assert [sample.users_m for sample in window] == [ROWS] * 3
    assert [sample.user_ids for sample in window] == [["a", "b"], None, ["0", "1"]]
