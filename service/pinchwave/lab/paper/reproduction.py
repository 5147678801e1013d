"""Runs the experiments and writes their files."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from pinchwave.lab.paper.experiments import EXPERIMENTS, Size, all_cases
from pinchwave.lab.paper.figures import plot_experiment
from pinchwave.lab.sweeps.journal import Journal, writing
from pinchwave.lab.sweeps.points import Case, unset_later_fields
from pinchwave.lab.sweeps.study import Options, Progress, run_study
from pinchwave.lab.sweeps.tables import summarised, write_csv

_TRIALS = "trials.csv"
_SUFFIXES = ("csv", "png", "pdf")
RESULTS = (*(f"{name}.{suffix}" for name in EXPERIMENTS for suffix in _SUFFIXES), _TRIALS)


def fingerprint(cases: Sequence[Case]) -> str:
    """What a journal knows the experiments by."""
    texts = (point.model_dump_json(exclude=unset_later_fields(point)) for _, point in cases)
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]


def reproduce(size: Size, options: Options, folder: Path, progress: Progress | None) -> None:
    # One study for all four, since they have points in common.
    cases = all_cases(size)
    settings = {"experiments": fingerprint(cases), "trials": options.trials, "seed": options.seed}
    rows = run_study(cases, options, Journal(folder, settings, RESULTS), progress)
    summary = summarised(rows, options.trials)
    with writing(folder):
        write_csv(folder / _TRIALS, rows)
        for name, experiment in EXPERIMENTS.items():
            table, png, pdf = (folder / f"{name}.{suffix}" for suffix in _SUFFIXES)
            own = [row for row in summary if row["experiment"] == name]
            write_csv(table, own)
            plot_experiment(png, pdf, experiment, own)
