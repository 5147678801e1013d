"""The paper's experiments, at the smallest size that shows their shape."""

import itertools

import pandas as pd
import pytest
from typer.testing import CliRunner

from pinchwave.cli.commands import _app
from pinchwave.lab.paper import experiments

TINY = experiments.Size(
    trials=2,
    values={"updates": (0, 1), "power_limit_dbm": (10,), "num_elements": (10,), "length_m": (50,)},
    converging_elements=(10,),
    dynamic={"window_frames": 4, "frames": 2},
    static={"window_frames": 4, "frames": 2},
)
NAMES = ("convergence", "power", "elements", "length")


def reproduce(out, *options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(experiments, "QUICK", TINY)
        return CliRunner().invoke(_app, ["reproduce", "--quick", "--out", str(out), *options])


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    ran = reproduce(folder)
    assert ran.exit_code == 0, ran.exception
    return folder


@pytest.mark.parametrize("size", [experiments.QUICK, experiments.FULL])
def test_every_curve_is_planned_with_the_settings_that_its_labels_say(size):
    cases = experiments.all_cases(size)
    power = {
        (point.mode, point.algorithm, point.objective, point.tune_split)
        for labels, point in cases
        if labels["experiment"] == "power" and labels["design"] != "centre"
    }
    designs = ("energy_efficiency", True), ("energy_efficiency", False), ("spectral_efficiency", 1)
    ways = itertools.product(("dynamic", "dynamic_per_slot", "static"), ("fast", "reference"))
    assert power == {(*way, *design) for way in ways for design in designs}
    for labels, point in cases:
        ignored = ("experiment", "design")
        if labels["design"] == "centre":
            ignored += ("mode", "algorithm", "num_elements", "updates")
            assert (point.num_elements, point.split, point.updates) == (1, 0, 0)
        assert all(getattr(point, k) == v for k, v in labels.items() if k not in ignored)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_each_experiment_has_a_table_and_two_figures(out, name):
    table = pd.read_csv(out / f"{name}.csv")
    assert set(table.experiment) == {name}
    assert {"tunable", "centre"} <= set(table.design)
    assert (table.energy_efficiency_ci95 > 0).all()
    assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    pdf = (out / f"{name}.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf


@pytest.mark.slow
def test_the_curves_lie_in_the_order_that_the_model_demands(out):
    table = pd.read_csv(out / "power.csv").fillna("any")
    rows = table.set_index(["algorithm", "design", "mode"])
    centre = rows.energy_efficiency["any", "centre", "any"]
    for algorithm in ("fast", "reference"):
        ee = rows.energy_efficiency.sort_index()[algorithm]
        assert ee["tunable", "dynamic_per_slot"] > ee["tunable", "dynamic"] > 1.5 * centre
        assert ee["tunable", "dynamic"] > ee["tunable", "static"]
        assert ee["tunable", "dynamic"] > ee["fixed_coupling", "dynamic"]
        assert ee["tunable", "dynamic"] > ee["se_oriented", "dynamic"]
    assert table[table.design == "se_oriented"].power_w.tolist() == pytest.approx([0.01] * 6)


@pytest.mark.slow
def test_a_second_run_writes_the_same_bytes_and_another_seed_is_refused(out):
    before = {path: path.read_bytes() for path in out.iterdir()}
    (out / "power.pdf").unlink()
    assert reproduce(out).exit_code == 0
    assert "other settings (seed)" in str(reproduce(out, "--seed", "1").exception)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
