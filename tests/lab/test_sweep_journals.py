"""Journals that the release wrote still resume."""

from pathlib import Path

import pandas as pd
import pytest

import pinchwave
from pinchwave.lab.paper import experiments
from pinchwave.lab.paper.reproduction import fingerprint
from pinchwave_client import ConflictError

JOURNALS = Path(__file__).parent / "journals"
VARY = {"algorithm": ["reference"], "num_elements": [2, 3], "updates": [0, 1]}
OPTIONS = {"trials": 2, "frames": 3, "seed": 5, "workers": 1}


def test_a_released_journal_keeps_its_trials_and_runs_the_rest(tmp_path):
    *kept, _ = (JOURNALS / "format_1.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_bytes(b"".join(kept))
    with pytest.raises(ConflictError, match=r"other settings \(config\)"):
        pinchwave.sweep(VARY, {"window_frames": 4, "bandwidth_hz": 1e6}, **OPTIONS, out=tmp_path)
    table = pinchwave.sweep(VARY, {"window_frames": 4}, **OPTIONS, out=tmp_path)

    released = pd.read_csv(JOURNALS / "format_1.csv")
    assert list(table) == [*released, "overall_energy_efficiency", "travel_m"]
    pd.testing.assert_frame_equal(table[list(released)], released, rtol=1e-6)
    assert (tmp_path / "journal.jsonl").read_bytes().splitlines(keepends=True)[:-1] == kept
    overall = table.spectral_efficiency / (table.power_w + 1e-3)
    assert table.overall_energy_efficiency.tolist() == pytest.approx(overall.tolist())
    ran_now = (table.num_elements == 3) & (table.trial == 1)
    assert (table.travel_m > 0).tolist() == table.travel_m.notna().tolist() == ran_now.tolist()
    assert pd.read_csv(tmp_path / "summary.csv").travel_m.isna().all()


def test_the_papers_experiments_are_known_by_their_released_fingerprints():
    sizes = experiments.QUICK, experiments.FULL
    known = [fingerprint(experiments.all_cases(size)) for size in sizes]
    assert known == ["8f5d9b92b10cba28", "2b1465ceb5bf1e34"]
