import numpy as np
import pytest

from tests.support.cases import MODEL_CASES
from tests.support.model import Model, amplitudes


@pytest.mark.parametrize("algorithm", ["fast", "reference"])
@pytest.mark.parametrize("case", MODEL_CASES, ids=lambda case: case["name"])
def test_known_cases(local, case, algorithm):
    fields = {name: case[name] for name in case.keys() - {"name", "expected", "config"}}
    config = case["config"]
    if not (config.get("min_rate") or case.get("min_rate")):
        config = config | {"algorithm": algorithm}
    decision = local.evaluate(config=config, **fields)
    for name, expected in case["expected"].items():
        assert getattr(decision, name) == pytest.approx(expected, rel=1e-8, abs=1e-15)


def test_one_element_is_free_space_propagation(local):
    config = {"num_elements": 1, "split": 0, "height_m": 3}
    decision = local.evaluate([[10, 4]], [10], config, powers_w=[0.002])
    path_gain = (Model().wavelength_m / (4 * np.pi * 5)) ** 2
    assert decision.snr == pytest.approx([0.002 * path_gain / 1e-12], rel=1e-12)


def test_equal_split_and_coupling_lengths(local):
    config = {"split": "equal", "num_elements": 4, "coupling_per_m": 100}
    design = local.system("ap", config).info().design
    assert amplitudes(design.split) ** 2 == pytest.approx([0.25] * 4)
    assert np.cos(100 * np.array(design.coupling_lengths_m)) == pytest.approx(design.split)


def test_a_layout_that_radiates_nothing_gets_no_power(local):
    decision = local.solve([[10, 4]], {"split": 1})
    assert (decision.powers_w, decision.energy_efficiency) == ([0.0], 0.0)
