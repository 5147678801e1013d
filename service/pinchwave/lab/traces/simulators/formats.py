"""Which simulator wrote a file, and its rows in the guide's coordinates."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TextIO

from pinchwave.lab.traces.errors import TraceError
from pinchwave.lab.traces.options import NO_COLUMN, TraceOptions
from pinchwave.lab.traces.periods import stated_period_s
from pinchwave.lab.traces.rows import Rows
from pinchwave.lab.traces.simulators import bonnmotion, ns2, ns3, sumo
from pinchwave.lab.traces.simulators.waypoints import Waypoint, sampled
from pinchwave.lab.traces.space import simulated_positions_m
from pinchwave_client import Config

_START_CHARACTERS = 1 << 18

_PathReader = Callable[[Iterable[str], list[str]], dict[str, list[Waypoint]]]


def read_simulation(
    file: TextIO, name: str, options: TraceOptions, config: Config, notes: list[str]
) -> Rows | None:
    """None for a file that is in no simulator's format."""
    start = file.read(_START_CHARACTERS)
    file.seek(0)
    read_paths: _PathReader | None
    if sumo.MARK.search(start):
        kind, read_paths = "SUMO's floating car data", None
    elif ns3.MARK.search(start):
        kind, read_paths = "an ns-3 mobility log", ns3.read_paths
    elif ns2.MARK.search(start):
        kind, read_paths = "an ns-2 movement file", ns2.read_paths
    elif "x" not in options.columns and bonnmotion.is_movements(
        name, start, whole=len(start) < _START_CHARACTERS
    ):
        kind, read_paths = "BonnMotion's movements", bonnmotion.read_paths
    else:
        return None
    _check_options(kind, options)
    notes.append(f"The file is read as {kind}.")
    if read_paths is None:
        rows = sumo.read_rows(file)
    elif period_s := stated_period_s(options, config):
        rows = sampled(read_paths(file, notes), period_s)
    else:
        raise TraceError(
            f"The file reads as {kind}, with waypoints instead of frames. Pass --frame-period "
            "SECONDS, such as 0.1, to sample the nodes along their way."
        )
    return replace(rows, positions_m=simulated_positions_m(rows, options, config, notes))


def _check_options(kind: str, options: TraceOptions) -> None:
    given = {
        "--unit": options.unit not in (None, "m"),
        "--time-unit": options.time_unit not in (None, "s"),
        "--frame-rate": options.frame_rate_hz is not None,
        "--column": dict(options.columns) not in ({}, {"z": NO_COLUMN}),
    }
    for flag in filter(given.get, given):
        raise TraceError(
            f"The file reads as {kind}, whose fields and units are fixed. Leave out {flag}."
        )
