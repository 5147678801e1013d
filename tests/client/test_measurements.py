"""Measured SNRs and calibrations, through all three clients."""

import math

import numpy as np
import pandas as pd
import pytest

from pinchwave_client import Calibration, InvalidInputError, NotFoundError

USERS_M = [[12, -3], [31, 4], [40, 1]]
CONFIG = {"static_update": "manual", "num_elements": 2, "window_frames": 2}
CALIBRATION = {"refractive_index": 1.41, "gain_db": -3, "offsets_m": [0.001, -0.002]}


def test_a_measurement_is_kept_with_its_frame(client, name):
    system = client.system(name, CONFIG)
    first, _ = system.frames([USERS_M, USERS_M[:1]])
    for snr_db in (np.array([1, np.nan, -4.5]), [1, None, -4.5], pd.Series([1, math.nan, -4.5])):
        sample = system.measure(np.int64(1), snr_db)
        assert (sample.snr_db, sample.decision) == ([1, None, -4.5], first)
    assert [sample.snr_db for sample in system.window()] == [[1, None, -4.5], None]
    assert system.measure(2, math.nan).snr_db == [None]


def test_a_bad_measurement_stores_nothing(client, name):
    system = client.system(name, CONFIG)
    system.frames([USERS_M] * 3)
    for frame, snr_db, field in [
        (3, [1, 2], "snr_db"),
        (3, [1, 2, math.inf], "snr_db[2]"),
        (3, [1, 2, 4000], "snr_db[2]"),
        ("3/..", [1, 2, 3], "frame"),
    ]:
        with pytest.raises(InvalidInputError) as refused:
            system.measure(frame, snr_db)
        assert refused.value.errors[0].field == field
    for frame in (-1, 0, 1, 4, 10**30):
        with pytest.raises(NotFoundError):
            system.measure(frame, [1, 2, 3])
    assert [sample.snr_db for sample in system.window()] == [None, None]


def test_a_calibration_stays_until_it_is_cleared(client, name):
    system = client.system(name, CONFIG)
    assert system.set_design(calibration=CALIBRATION).calibration == Calibration(**CALIBRATION)
    kept = system.set_design(split=0.7, positions_m=None).calibration
    assert kept == system.info().design.calibration == Calibration(**CALIBRATION)
    cleared = system.set_design(calibration=None)
    assert (cleared.calibration, cleared.split) == (None, [0.7, 0.7])
    assert system.set_design(calibration=kept).calibration == kept
    with pytest.raises(InvalidInputError, match="at least one"):
        system.set_design()
