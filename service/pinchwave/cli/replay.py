"""`pinchwave replay`."""

import json
import math
import os
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pinchwave.cli.failure import INTERRUPTED, fail
from pinchwave_client import AuthenticationError, Client, Config

if TYPE_CHECKING:
    from pinchwave import LocalClient
    from pinchwave.lab.replays.summary import Summary
    from pinchwave.lab.traces import Trace, TraceOptions

_API_KEY = "PINCHWAVE_API_KEY"
_SHORTEST_PERIOD_S = 1e-6  # Times are read to the microsecond.


class Unit(StrEnum):
    M = "m"
    CM = "cm"
    MM = "mm"


def replay(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of time, id, x, y and optionally z.")
    ],
    unit: Annotated[
        Unit | None, typer.Option(help="Of the coordinates.", show_default="the header's, or m")
    ] = None,
    origin: Annotated[
        str,
        typer.Option(
            metavar="X,Y[,Z]", help="The floor under the guide's feed, in the file's coordinates."
        ),
    ] = "0,0",
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME",
            help="The column for time, id, x, y or z: a name, a number from 1, or none. Repeat it.",
        ),
    ] = None,
    frame_period: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Make a frame of each user's last row in each period.",
            show_default="a frame for each timestamp",
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The system's config, as JSON.")
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(
            "--url",
            metavar="URL",
            help=f"A server, whose key comes from {_API_KEY}.",
            show_default="in process",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="For the tables and the plot.", show_default="NAME-replay"
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Feed a position log to a system, and write a summary, tables and a plot."""
    folder = out or Path(f"{file.stem}-replay")
    try:
        from pinchwave.cli.config_file import read_config
        from pinchwave.lab.replays.feed import repeatable
        from pinchwave.lab.traces import TraceError, TraceOptions

        options = TraceOptions(
            unit and unit.value, _period_s(frame_period), _origin(origin), _columns(column or [])
        )
        settings = repeatable(read_config(config))
        try:
            trace = _load(file, options, settings)
            summary = _run(trace, settings, url, folder, [file, *([config] if config else [])])
        except TraceError as error:
            fail(f"{file}: {error}")
    except KeyboardInterrupt:
        typer.echo("Stopped.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    typer.echo(json.dumps(asdict(summary)) if as_json else _described(summary))


def _period_s(period_s: float | None) -> float | None:
    if period_s is not None and not _SHORTEST_PERIOD_S <= period_s < math.inf:
        fail(f"--frame-period takes seconds, from {_SHORTEST_PERIOD_S:f} up; got {period_s:g}.")
    return period_s


def _origin(text: str) -> tuple[float, float, float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (2, 3) or not all(map(math.isfinite, values)):
        fail(f"--origin takes X,Y or X,Y,Z with decimal points, such as 12.5,-3; got {text!r}.")
    x, y, z = [*values, 0.0][:3]
    return x, y, z


def _columns(texts: list[str]) -> dict[str, str]:
    from pinchwave.lab.traces.options import NO_COLUMN, ROLES

    chosen: dict[str, str] = {}
    for text in texts:
        role, _, name = map(str.strip, text.partition("="))
        role = role.lower()
        if role not in ROLES or not name or role in chosen:
            fail(f"--column takes ROLE=NAME, once for each of {', '.join(ROLES)}; got {text!r}.")
        if name == NO_COLUMN and role not in ("id", "z"):
            fail(f"Only id and z can do without a column; got --column {text}.")
        chosen[role] = name
    return chosen


def _load(file: Path, options: "TraceOptions", config: Config) -> "Trace":
    from pinchwave.lab.traces import load_trace

    try:
        trace = load_trace(file, options, config)
    except OSError as failure:
        fail(f"Cannot read {file}: {failure.strerror}.")
    for note in trace.notes:
        typer.echo(f"Note: {note}", err=True)
    return trace


def _run(
    trace: "Trace", config: Config, url: str | None, folder: Path, inputs: list[Path]
) -> "Summary":
    from pinchwave.cli.progress import progress
    from pinchwave.lab.replays.feed import scratch_system
    from pinchwave.lab.replays.files import FILES, replay_into, staged

    try:
        with (
            staged(folder, inputs) as stage,
            _client(url) as client,
            scratch_system(client, config) as system,
            progress("Frames") as report,
        ):
            summary = replay_into(stage, system, trace, report)
    except OSError as failure:
        fail(f"Cannot write to {folder}: {failure.strerror}. Choose another folder with --out.")
    except AuthenticationError as error:
        cure = f" Put the server's key in {_API_KEY}." if error.status == 401 else ""
        fail(error.detail + cure)
    typer.echo(f"Wrote {', '.join(FILES)} to {folder}", err=True)
    return summary


def _client(url: str | None) -> "Client | LocalClient":
    if url is not None:
        return Client(url, api_key=os.environ.get(_API_KEY))
    typer.echo("Loading the solvers. The first run on a machine compiles them.", err=True)
    from pinchwave import LocalClient

    return LocalClient()


def _described(summary: "Summary") -> str:
    lines = {
        "Frames": f"{summary.frames} over {summary.duration_s:g} s",
        "Users": str(summary.users),
        "Mean energy efficiency": f"{summary.energy_efficiency:.1f} bit/J/Hz",
    }
    if summary.expected_energy_efficiency != summary.energy_efficiency:
        lines["  under position error"] = f"{summary.expected_energy_efficiency:.1f} bit/J/Hz"
    lines["Mean spectral efficiency"] = f"{summary.spectral_efficiency:.3f} bit/s/Hz"
    lines["Design changes"] = str(summary.design_changes)
    if summary.infeasible_frames:
        lines["Frames below min_rate"] = str(summary.infeasible_frames)
    if summary.time_limit_frames:
        lines["Frames cut short"] = f"{summary.time_limit_frames}, so results may not repeat"
    return "\n".join(f"{name:<26}{value}" for name, value in lines.items())
