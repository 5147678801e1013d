"""Coordinates in metres, and whether they can be meant for this guide."""

from collections.abc import Mapping

import numpy as np

from pinchwave.lab.traces.cells import Column
from pinchwave.lab.traces.errors import TraceError
from pinchwave.lab.traces.numbers import read_numbers
from pinchwave.lab.traces.options import UNITS_PER_M, TraceOptions
from pinchwave.physics.arrays import Floats
from pinchwave_client import Config

_LARGEST_ROOM_M = 1000.0
_LEAST_REACH_M = 50.0
# A stated unit is believed up to this many times the reach.
_BENEFIT_OF_DOUBT = 10


def read_positions_m(
    axes: Mapping[str, Column],
    file_mark: str | None,
    options: TraceOptions,
    config: Config,
    notes: list[str],
) -> Floats:
    """Shape (rows, 3). Without a z column, users stand on the floor."""
    stated = _stated_unit(axes, options.unit, "x") or _stated_unit(axes, options.unit, "y")
    shifted, units_per_m = np.zeros((len(axes["x"].cells), 3)), np.ones(3)
    for index, axis in enumerate("xyz"):
        if axis in axes:
            units_per_m[index] = UNITS_PER_M[
                _stated_unit(axes, options.unit, axis) or stated or "m"
            ]
            values = read_numbers(axes[axis], file_mark, _LARGEST_ROOM_M * units_per_m[index])
            shifted[:, index] = values - options.origin[index]
    positions_m: Floats = shifted / units_per_m

    reach_m = max(config.length_m, _LEAST_REACH_M)
    distances_m = _distances_m(positions_m, config)
    refused = distances_m > reach_m * (_BENEFIT_OF_DOUBT if stated else 1)
    for row in np.flatnonzero(refused if refused.any() else distances_m > reach_m)[:1]:
        place = ", ".join(f"{axis} = {column.cells[row]}" for axis, column in axes.items())
        cause = f"Read in {stated or 'm'}, {place} is {distances_m[row]:.4g} m from the guide."
        cure = _cure(shifted, float(np.mean(distances_m > reach_m)), reach_m, config)
        if not stated and distances_m.max() <= reach_m * _BENEFIT_OF_DOUBT:
            cure += " If the positions are right, pass --unit m."
        error = TraceError(f"{cause} {cure}", int(axes["x"].lines[row]))
        if refused.any():
            raise error
        notes.append(str(error))

    extent_m = np.abs(positions_m[:, :2]).max()
    # Metres that were read as centimetres end up within this.
    if stated not in (None, "m") and 0 < extent_m <= config.length_m / 100:
        message = (
            f"Read in {stated}, this and every other position is within {extent_m:.2g} m of the "
            f"feed of a {config.length_m:g} m guide. If they are in metres, pass --unit m. For a "
            "shorter guide, set length_m in --config."
        )
        raise TraceError(message, int(axes["x"].lines[0]))
    return positions_m


def _stated_unit(axes: Mapping[str, Column], flag: str | None, axis: str) -> str | None:
    labelled = axes[axis].unit
    if labelled is None:
        return flag
    if labelled not in UNITS_PER_M:
        cure = "Convert it to m, cm or mm, and rename the column."
    elif flag not in (None, labelled):
        cure = f"Leave out --unit {flag}, or rename the column."
    else:
        return labelled
    raise axes[axis].error(0, f"in {labelled} by the header. {cure}")


def _distances_m(positions_m: Floats, config: Config) -> Floats:
    x_m, y_m, z_m = np.clip(positions_m, -1e100, 1e100).T
    beyond_m = x_m - np.clip(x_m, 0, config.length_m)
    distances_m: Floats = np.sqrt(beyond_m**2 + y_m**2 + (z_m - config.height_m) ** 2)
    return distances_m


def _cure(shifted: Floats, far_share: float, reach_m: float, config: Config) -> str:
    fitting = [
        f"--unit {unit}"
        for unit in ("mm", "cm")
        if _distances_m(shifted / UNITS_PER_M[unit], config).max() <= reach_m
    ]
    if far_share < 0.5:
        other = f", or pass {' or '.join(fitting)} if that is the unit" if fitting else ""
        return f"Most rows are near it. Correct this one{other}."
    origin = "give the feed's place with --origin X,Y, or the guide's length_m in --config."
    if fitting:
        return f"That looks like another unit: pass {' or '.join(fitting)}. Otherwise {origin}"
    return f"Check --unit, and {origin}"
