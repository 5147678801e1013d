"""`pinchwave reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from pinchwave.cli.sweep import Scheduler, Seed, Workers, resumable


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points and users: a rough first look.")
    ] = False,
    trials: Annotated[
        int | None, typer.Option(help="Repeats of each point. More narrow the intervals.")
    ] = None,
    seed: Seed = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="For the results.", show_default="paper, paper-quick"),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the paper's four experiments, to CSV, PNG and PDF.

    The same command resumes a run that was interrupted.
    """
    from pinchwave.lab.paper import experiments, reproduction
    from pinchwave.lab.sweeps.study import Options

    size = experiments.QUICK if quick else experiments.FULL
    trials = size.trials if trials is None else trials
    options = Options(trials=trials, seed=seed, workers=workers, scheduler=scheduler)
    folder = out or Path("paper-quick" if quick else "paper")
    with resumable(folder, reproduction.RESULTS) as report:
        reproduction.reproduce(size, options, folder, report)
