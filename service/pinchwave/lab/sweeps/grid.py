"""From the values to vary to every combination of them."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping

from pinchwave.lab.sweeps.points import UNTIMED, Case, Point, described
from pinchwave_client import Config, InvalidInputError, Obstacle
from pinchwave_client.wire.arrays import plain
from pinchwave_client.wire.errors import invalid_field

MAX_POINTS = 10_000
_NOT_VARIED = {
    "static_update": "A sweep runs the static updates itself. Vary `updates` instead.",
    "time_limit_ms": "Results would depend on the machine's speed. Vary `effort` instead.",
    "frames": "It is an option of its own, the same for all points.",
}


def expand(vary: Mapping[str, object], config: Config, frames: int) -> list[Case]:
    """The grid's points, the last field changing fastest. Raises InvalidInputError."""
    if not (isinstance(vary, Mapping) and vary):
        raise invalid_field("vary", "Name at least one field, with the values to give it.")
    base = Point(**config.model_dump() | UNTIMED, frames=frames).model_dump()
    axes = {name: _axis(str(name), values) for name, values in vary.items()}
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise invalid_field("vary", f"The grid has {count} points. The most is {MAX_POINTS}.")
    points = (
        Point(**base | dict(zip(axes, values, strict=True)))
        for values in itertools.product(*axes.values())
    )
    return [Case({name: _cell(getattr(point, name)) for name in axes}, point) for point in points]


def _axis(name: str, given: object) -> list[object]:
    """One field's values, in the form that validation gives them: 10 and 10.0 are one sweep."""
    if name in _NOT_VARIED:
        raise invalid_field(name, _NOT_VARIED[name])
    if isinstance(given, set | frozenset):
        raise invalid_field(name, "A set has no order. Give the values as a list.")
    given = plain(given)
    lone = isinstance(given, str | Mapping | Obstacle) or not isinstance(given, Iterable)
    many = [given] if lone else given
    values: dict[str, object] = {}
    for sent in itertools.islice(many, MAX_POINTS + 1):
        value = getattr(Point._parse({name: sent}), name)
        if repr(value) in values:
            raise InvalidInputError(f"{described({name: _cell(value)})} is listed twice.")
        values[repr(value)] = value
    if not values:
        raise invalid_field(name, "Give at least one value.")
    return list(values.values())


def _cell(value: object) -> object:
    """Tables cannot be grouped by lists."""
    return json.dumps(value, default=dict) if isinstance(value, list) else value
