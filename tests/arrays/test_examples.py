import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.support.general_model import GeneralModel

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_monte_carlo_study_ranks_the_modes_and_finds_more_outage_in_shadow(capsys):
    runpy.run_path(str(EXAMPLES / "monte_carlo.py"))["main"](60)
    rows = [line.rstrip("%").split()[1:] for line in capsys.readouterr().out.splitlines()[1:]]
    _, efficiency, _, outage = np.array(rows, float).reshape(3, 3, 4).T
    assert (np.diff(efficiency, axis=1) > 0).all()
    assert (outage[-1] > outage[0]).all()


def test_the_training_set_holds_layouts_with_their_channels(tmp_path, capsys):
    example = runpy.run_path(str(EXAMPLES / "training_set.py"))
    example["main"](str(tmp_path / "set.npz"), "150")
    assert "Nearest neighbour reaches" in capsys.readouterr().out
    with np.load(tmp_path / "set.npz") as saved:
        model = GeneralModel(example["CONFIG"])
        channel = model.channel(saved["users_m"][-1], saved["positions_m"][-1])
        assert saved["channel"].shape == (150, 3, 1)
        assert saved["channel"][-1] == pytest.approx(channel)


def test_the_study_finds_a_guide_for_each_user_best_where_circuits_are_dear(tmp_path, capsys):
    main = runpy.run_path(str(EXAMPLES / "how_many_guides.py"))["main"]
    options = ["--drops", "4", "--users", "2", "--guides", "2", "4", "--circuit-dbm", "20"]
    table = main([*options, "--out", str(tmp_path / "study.png")])
    assert [line.split()[-1] for line in capsys.readouterr().out.splitlines()[-2:]] == ["2", "2"]
    in_the_open, among_shelves = table[table.guides == 1].efficiency
    assert among_shelves < in_the_open
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")
