"""Static updates with a band, obstacles, several guides and a price on travel."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from tests.support.general_model import GeneralModel
from tests.support.model import drops

SMALL = {"static_update": "manual", "num_elements": 4, "effort": "low", "split": "equal"}
STATIC = SMALL | {"mode": "static"}
GUIDES = {"guides_y_m": [-5, 5], "streams": 2}


def tuned(client, config, frames_m, **frame):
    system = client.system("ap", config)
    system.frames([{"users_m": users_m, **frame} for users_m in frames_m])
    update = system.static_update()
    system.delete()
    return update


def received(client, config, design, frames_m, **frame):
    """The mean EE that users get under a design, by the plain model."""
    config = config | {"split": design.split, "positions_m": design.positions_m}
    model = GeneralModel(config, band_points=101)
    return np.mean(
        [model.received_efficiency(m, client.solve(m, config, **frame), **frame) for m in frames_m]
    )


def test_a_layout_for_users_who_sit_holds_over_the_band(local):
    users_m, wide = drops(4, 1), STATIC | {"bandwidth_hz": 400e6}
    aware, unaware = (tuned(local, config, users_m.repeat(8, axis=0)) for config in (wide, STATIC))
    got = received(local, wide, aware.design, users_m)
    assert got > 1.05 * received(local, wide, unaware.design, users_m)
    assert aware.energy_efficiency_after == approx(got, rel=0.01)


@pytest.mark.parametrize("algorithm", ["fast", "reference"])
def test_a_layout_keeps_clear_of_each_frames_own_obstacles(local, algorithm):
    # A casing hides the guide near the users from all of them.
    casing = [{"min_m": [15, -0.5, 2.5], "max_m": [35, 0.5, 3.5], "loss_db": 40}]
    config, frames_m = STATIC | {"algorithm": algorithm}, drops(0, 10, users=2) / 5 + [20, 0]
    update = tuned(local, config, frames_m, obstacles=casing)
    unaware = tuned(local, config, frames_m)
    got = received(local, config, update.design, frames_m, obstacles=casing)
    assert got > 10 * received(local, config, unaware.design, frames_m, obstacles=casing)


def test_the_published_split_favours_the_elements_that_obstacles_leave_clear(local):
    casing = [{"min_m": [-1, -0.5, 2.5], "max_m": [49.993, 0.5, 3.5], "loss_db": 60}]
    config = SMALL | {"algorithm": "reference", "num_elements": 2, "min_spacing_m": 1}
    split = tuned(local, config, drops(0, 5, users=1) / 50 + [55, 0], obstacles=casing).design.split
    assert GeneralModel(config).amplitudes(split).max() > 0.99


def test_one_update_reaches_the_equal_split_on_every_guide(local):
    config = SMALL | GUIDES
    update, fresh_m = tuned(local, config | {"split": 0.2}, drops(0, 20)), drops(1, 20)
    equal = local.system("equal", config).info().design
    assert update.status == "applied"
    assert (GeneralModel(config).amplitudes(update.design.split) ** 2).sum(1) == approx([1, 1])
    reached = received(local, config, update.design, fresh_m)
    assert reached >= 0.99 * received(local, config, equal, fresh_m)


def test_a_static_layout_on_several_guides_holds_on_new_users(local):
    config, fresh_m = STATIC | GUIDES, drops(1, 150)
    update, first = tuned(local, config, drops(0, 40)), local.system("first", config).info().design
    got = received(local, config, update.design, fresh_m)
    assert got > 1.05 * received(local, config, first, fresh_m)
    assert update.energy_efficiency_after == approx(got, rel=0.15)


def priced(price_j_per_m):
    return STATIC | {
        "tune_split": False,
        "frame_period_s": 0.1,
        "move_energy_j_per_m": price_j_per_m,
    }


def run_efficiency(client, config, design, users_m, frames):
    """All the bits of so many frames over all their joules, with the move to the design."""
    model = GeneralModel(config)
    decision = client.solve(users_m, STATIC | {"positions_m": design.positions_m})
    first_m = client.system("first", config).info().design.positions_m
    travel_m = np.abs(np.subtract(design.positions_m, first_m)).sum()
    rates = model.received_rates(users_m, decision)
    return model.energy_efficiency(rates, decision.powers_w, travel_m / frames)


@pytest.mark.parametrize("price_j_per_m", [1e-5, 0.01, 1000])
def test_elements_move_only_as_far_as_the_gain_repays(local, price_j_per_m):
    users_m, config = drops(4, 1), priced(price_j_per_m)
    update, free = (tuned(local, c, users_m.repeat(8, axis=0)) for c in (config, priced(0)))
    parked = local.system("first", config).info().design
    got, *others = (
        run_efficiency(local, config, design, users_m[0], 8)
        for design in (update.design, free.design, parked)
    )
    assert got >= 0.99 * max(others)
    if price_j_per_m == 1000:
        assert (update.status, update.design.positions_m) == ("kept", parked.positions_m)
        assert "move_energy_j_per_m" in update.reason
    else:
        assert update.energy_efficiency_after == approx(got, rel=0.02)


def test_a_layout_that_has_lasted_gives_a_move_longer_to_repay(local):
    system = local.system("ap", priced(1000) | {"window_frames": 4})
    reasons = []
    for _ in range(2):
        system.frames(drops(4, 1).repeat(10, axis=0))
        reasons.append(system.static_update().reason)
    system.set_design(positions_m=[10, 20, 30, 40])
    reasons.append(system.static_update().reason)
    system.frames(drops(4, 1).repeat(7, axis=0))
    reasons.append(system.static_update().reason)
    for reason, frames in zip(reasons, [10, 20, 4, 7], strict=True):
        assert f"within {frames} frames" in reason
