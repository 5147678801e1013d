"""Every optional field works with every other, through frames, batches and updates."""

import json

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from tests.support.checks import untimed
from tests.support.combinations import random_systems, run
from tests.support.general_model import GeneralModel


def assert_true_figures(config, calibration, frame, decision, now_m):
    """Returns where the elements are afterwards."""
    json.dumps(decision.model_dump(), allow_nan=False)
    assert (decision.predicted_users_m is not None) == ("lead_s" in config)
    assert (decision.objective_bound is not None) == config["report_bound"]
    assert (decision.precoders is not None) == (len(config.get("guides_y_m", [0])) > 1)
    rows_m = np.reshape(decision.positions_m, (-1, len(now_m)))
    if config["mode"] == "dynamic_per_slot":
        rows_m = rows_m[np.argsort(decision.slots).astype(int)]
    path_m = np.vstack([frame.get("positions_m", now_m), rows_m])
    moves_m = np.abs(np.diff(path_m, axis=0))
    assert decision.travel_m == approx(moves_m.sum(), abs=1e-8)
    assert moves_m.max(initial=0) <= config.get("max_move_m", np.inf) + 1e-9
    if len(frame["users_m"]):
        model = GeneralModel(config, calibration, band_points=1001)
        links = {name: frame[name] for name in ("shadowing_db", "obstacles") if name in frame}
        users_m = decision.predicted_users_m or frame["users_m"]
        rates = model.received_rates(users_m, decision, **links)
        share = 0.005 if "bandwidth_hz" in config else 1e-5
        assert decision.rates == approx(rates, rel=share, abs=1e-7)
        efficiency = model.energy_efficiency(rates, decision.powers_w, decision.travel_m)
        assert decision.energy_efficiency == approx(efficiency, rel=share, abs=1e-5)
        assert sum(decision.powers_w) <= model.slot_count(len(rates)) * model.limit_w * (1 + 1e-9)
        floor = frame.get("min_rate", config.get("min_rate", 0))
        assert decision.unserved == np.flatnonzero(np.less(decision.rates, floor)).tolist()
    return now_m if config["mode"] == "static" else path_m[-1]


def check(client, config, design, frames):
    system, decisions = run(client, config, design, frames)
    calibration, now_m = design and design["calibration"], system.info().design.positions_m
    for frame, decision in zip(frames, decisions, strict=True):
        now_m = assert_true_figures(config, calibration, frame, decision, now_m)
    batched, _ = run(client, config, design, [])
    assert untimed(batched.frames(frames)) == untimed(decisions)
    if sum(len(frame["users_m"]) > 0 for frame in frames) >= 4:
        assert system.static_update().status in ("applied", "kept")
        system.frame(**frames[-1])


@pytest.mark.parametrize(("config", "design", "frames"), list(random_systems(seed=0, count=12)))
def test_a_random_mix_of_fields_is_honoured(local, config, design, frames):
    check(local, config, design, frames)
