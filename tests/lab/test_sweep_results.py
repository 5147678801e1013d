"""What a sweep computes, held to the model and to a system driven by hand."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

import pinchwave
from pinchwave.lab.sweeps.plot import plot_sweep
from pinchwave.lab.sweeps.points import Point
from pinchwave.lab.sweeps.scores import Score
from pinchwave.lab.sweeps.tables import summarised
from pinchwave.lab.sweeps.trial import run_trial
from pinchwave.lab.sweeps.users import Trial, simulate

ANTENNA = {"mode": "static", "num_elements": 1, "split": 0, "objective": "spectral_efficiency"}


def users(stream=0, frames=5, seed=3, number=0, **fields):
    return simulate(Trial(Point(**fields), (0,), seed, number), stream, frames).reported_m


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out, reports = tmp_path_factory.mktemp("swept"), []
    vary = {"power_limit_dbm": np.array([0, 10]), "num_users": range(2, 4), "updates": 0}
    table = pinchwave.sweep(
        vary, ANTENNA, trials=4, frames=5, seed=3, out=out, progress=lambda *r: reports.append(r)
    )
    return table, out, reports


def test_one_antenna_follows_the_free_space_formula(swept):
    table, _, _ = swept
    assert table[["power_limit_dbm", "num_users", "trial"]].to_numpy().tolist() == [
        [power, count, trial] for power in (0, 10) for count in (2, 3) for trial in range(4)
    ]
    for row in table.itertuples():
        xy_m = users(number=row.trial, num_users=row.num_users)
        squares = (xy_m[..., 0] - 25) ** 2 + xy_m[..., 1] ** 2 + 3**2
        snr_per_w = (299_792_458 / 28e9 / (4 * np.pi)) ** 2 / squares / 1e-12
        power_w = 1e-3 * 10 ** (row.power_limit_dbm / 10)
        # Water-filling, by bisection on each frame's level.
        low, high = np.zeros((5, 1)), np.ones((5, 1))
        for _ in range(80):
            level = (low + high) / 2
            powers_w = np.maximum(level - 1 / snr_per_w, 0)
            over = powers_w.mean(axis=1, keepdims=True) > power_w
            low, high = np.where(over, low, level), np.where(over, level, high)
        rate = np.log2(1 + snr_per_w * powers_w).mean()
        assert row.spectral_efficiency == pytest.approx(rate)
        assert row.energy_efficiency == pytest.approx(rate / (power_w + 1e-3))
        assert row.power_w == pytest.approx(power_w)
        assert row.overall_energy_efficiency == pytest.approx(rate / (power_w + 1e-3))
        assert row.travel_m == 0


def test_the_files_hold_the_table_and_its_student_intervals(swept):
    table, out, _ = swept
    pd.testing.assert_frame_equal(pd.read_csv(out / "trials.csv"), table, rtol=1e-12, atol=0)
    groups = table.groupby(["power_limit_dbm", "num_users"]).energy_efficiency
    summary = pd.read_csv(out / "summary.csv")
    for row, (_, values) in zip(summary.itertuples(), groups, strict=True):
        low, high = stats.ttest_1samp(values, 0).confidence_interval(0.95)
        assert row.energy_efficiency - row.energy_efficiency_ci95 == pytest.approx(low)
        assert row.energy_efficiency + row.energy_efficiency_ci95 == pytest.approx(high)


def test_progress_counts_every_trial(swept):
    assert swept[2] == [(done, 16) for done in range(17)]


def test_a_design_is_fitted_to_some_users_and_scored_on_others(local):
    config = {"mode": "static", "algorithm": "reference", "num_elements": 3, "window_frames": 6}
    before, after = run_trial(Trial(Point(**config, frames=5), (0, 1), 3, 0))

    system = local.system("by-hand", config | {"static_update": "manual"})
    designs = [system.info().design]
    system.frames(users(stream=1, frames=6))
    designs.append(system.static_update().design)
    assert not np.isin(users(), users(stream=1, frames=6)).any()
    for score, design in zip((before, after), designs, strict=True):
        tuned = config | {"split": design.split}
        decisions = [local.evaluate(frame, design.positions_m, tuned) for frame in users()]
        assert score.energy_efficiency == pytest.approx(
            np.mean([decision.energy_efficiency for decision in decisions])
        )
    assert before != after


def test_scoring_on_the_way_changes_nothing_later():
    point = Point(algorithm="reference", num_elements=3, window_frames=4, frames=2)
    assert run_trial(Trial(point, (0, 1, 2), 0, 0))[2:] == run_trial(Trial(point, (2,), 0, 0))


def test_a_time_limit_in_the_config_cuts_nothing_short():
    hurried, plain = (Point(frames=3, time_limit_ms=limit) for limit in (1e-6, 1000))
    assert run_trial(Trial(hurried, (0,), 0, 0)) == run_trial(Trial(plain, (0,), 0, 0))


def test_floors_out_of_reach_count_as_unserved():
    (score,) = run_trial(Trial(Point(frames=2, min_rate=40), (0,), 0, 0))
    assert score.unserved_share == 1


def test_points_share_their_users():
    assert np.array_equal(users(num_elements=2, noise_dbm=-80), users())
    assert np.array_equal(users(num_users=9, frames=8)[:5, :6], users())
    assert users(length_m=100, room_width_m=10) == pytest.approx(users() * [2, 0.5])
    for other in (users(seed=4), users(number=1)):
        assert not np.isin(other, users()).any()


def test_walking_users_take_small_steps():
    steps_m = np.linalg.norm(np.diff(users(scenario="walking", frames=50), axis=0), axis=-1)
    assert np.median(steps_m) == pytest.approx(0.14)


@pytest.mark.parametrize(
    ("values", "curves"),
    [([0.5, "equal"], 2), ([None, 0.01], 1), ([1e-3, 1.0], 40), ([4], 1)],
)
def test_any_kind_of_axis_is_plotted_even_from_one_trial(tmp_path, values, curves):
    rows = [
        {"a": value, "b": b, "trial": 0, **Score(1, b, 3, 4, 0)._asdict()}
        for value in values
        for b in range(curves)
    ]
    summary = summarised(rows, 1)
    assert summary[0]["energy_efficiency_ci95"] is None
    plot_sweep(tmp_path / "plot.png", summary, ["a", "b"])
    pixels = np.asarray(Image.open(tmp_path / "plot.png").convert("RGB"))
    assert (pixels == [0x00, 0x72, 0xB2]).all(axis=-1).any()
