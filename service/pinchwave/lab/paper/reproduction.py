"""Runs the experiments and writes their files."""

import hashlib
from pathlib import Path

from pinchwave.lab.paper.experiments import EXPERIMENTS, Size, all_cases
from pinchwave.lab.paper.figures import plot_experiment
from pinchwave.lab.sweeps.journal import Journal, writing
from pinchwave.lab.sweeps.study import Options, Progress, run_study
from pinchwave.lab.sweeps.tables import summarised, write_csv

_TRIALS = "trials.csv"
_SUFFIXES = ("csv", "png", "pdf")
RESULTS = (*(f"{name}.{suffix}" for name in EXPERIMENTS for suffix in _SUFFIXES), _TRIALS)


def reproduce(size: Size, options: Options, folder: Path, progress: Progress | None) -> None:
    # One study for all four, since they have points in common.
    cases = all_cases(size)
    points = "".join(case.point.model_dump_json() for case in cases)
    settings = {
        "experiments": hashlib.sha256(points.encode()).hexdigest()[:16],
        "trials": options.trials,
        "seed": options.seed,
    }
    rows = run_study(cases, options, Journal(folder, settings, RESULTS), progress)
    summary = summarised(rows, options.trials)
    with writing(folder):
        write_csv(folder / _TRIALS, rows)
        for name, experiment in EXPERIMENTS.items():
            table, png, pdf = (folder / f"{name}.{suffix}" for suffix in _SUFFIXES)
            own = [row for row in summary if row["experiment"] == name]
            write_csv(table, own)
            plot_experiment(png, pdf, experiment, own)
