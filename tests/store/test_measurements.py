"""Measured SNRs and calibrations, on SQLite and on PostgreSQL."""

import pytest

from pinchwave_client import Config, InvalidInputError, NotFoundError
from pinchwave_client.wire.calibration import Measurement
from pinchwave_client.wire.requests import Batch

CONFIG = {"num_elements": 2, "window_frames": 4, "static_update": "manual"}
HEARD = Measurement(snr_db=[12.5, None])


def with_frames(controller, count, **config):
    controller.put_system("ap", Config(**CONFIG | config))
    controller.batch("ap", Batch(frames=[{"users_m": [[n, 2], [30, 3]]} for n in range(count)]))
    return controller


def measured(controller):
    return {s.frame: s.snr_db for s in controller.window("ap", None, 99).items if s.snr_db}


def test_a_measurement_stays_with_its_frame_and_is_safe_to_send_again(opened):
    first, second = with_frames(opened(), 4), opened()
    sample = first.measure("ap", 2, HEARD)
    assert (sample.frame, sample.snr_db) == (2, [12.5, None])
    assert second.measure("ap", 2, HEARD) == sample == second.window("ap", 1, 1).items[0]
    second.measure("ap", 3, HEARD)
    second.measure("ap", 3, Measurement(snr_db=[1, 2]))
    assert measured(first) == {2: [12.5, None], 3: [1, 2]}
    assert measured(with_frames(first, 2)) == {3: [1, 2]}


def test_a_refused_measurement_stores_nothing(opened):
    controller = with_frames(opened(), 6)
    for frame, words in ((2, "left the window.*3 to 6"), (7, "no frame 7"), (10**30, "no frame")):
        with pytest.raises(NotFoundError, match=words):
            controller.measure("ap", frame, HEARD)
    with pytest.raises(NotFoundError, match="no system"):
        controller.measure("other", 3, HEARD)
    with pytest.raises(InvalidInputError, match=r"snr_db.*2 users, got 3"):
        controller.measure("ap", 3, Measurement(snr_db=[1, 2, 3]))
    assert measured(controller) == {}


def test_a_system_that_cannot_be_calibrated_says_so(opened):
    controller = with_frames(opened(), 1, algorithm="reference")
    with pytest.raises(InvalidInputError, match=r"snr_db.*`algorithm`"):
        controller.measure("ap", 1, HEARD)
