"""Checks on layouts that users send."""

from typing import TypeVar

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.limits import TOLERANCE_M, Limits
from pinchwave_client import Config
from pinchwave_client.wire.errors import invalid_field

_Entry = TypeVar("_Entry")


def element_count(config: Config) -> int:
    return len(config.guides_y_m) * config.num_elements


def check_count(field: str, count: int, config: Config) -> None:
    if count != element_count(config):
        expected = f"one entry for each of the {config.num_elements} elements (`num_elements`)"
        if (guides := len(config.guides_y_m)) > 1:
            expected += (
                f" on each of {guides} guides (`guides_y_m`), {element_count(config)} in all"
            )
        raise invalid_field(field, f"Expected {expected}, got {count}.")


def for_each_guide(field: str, values: list[_Entry], config: Config) -> list[_Entry]:
    """M·N entries, from that many or from N for all guides alike."""
    if len(values) == config.num_elements:
        return values * len(config.guides_y_m)
    check_count(field, len(values), config)
    return values


def rails_m(config: Config) -> list[list[float]] | None:
    ranges_m = config.element_ranges_m
    return None if ranges_m is None else for_each_guide("element_ranges_m", ranges_m, config)


def _gaps_m(layout_m: Floats, config: Config) -> Floats:
    """From each element to the next. A guide's last has no next."""
    gaps_m = np.diff(layout_m)
    gaps_m[config.num_elements - 1 :: config.num_elements] = np.inf
    return gaps_m


def on_guide(field: str, values_m: list[float], config: Config) -> Floats:
    """M·N positions in order on each guide: all that can be asked of a measured layout."""
    check_count(field, len(values_m), config)
    layout_m = np.array(values_m)
    _check_within(field, layout_m, 0.0, config.length_m, "the guide")
    if (backwards := _gaps_m(layout_m, config) < 0).any():
        index = int(backwards.argmax()) + 1
        raise invalid_field(
            f"{field}[{index}]",
            f"Positions must ascend from the feed, but {layout_m[index]} m follows "
            f"{layout_m[index - 1]} m.",
        )
    np.clip(layout_m, 0.0, config.length_m, out=layout_m)
    return layout_m


def allowed(field: str, values_m: list[float], config: Config, limits: Limits) -> Floats:
    """A layout that obeys spacing, rails and step, with its rounding error removed."""
    layout_m = on_guide(field, values_m, config)
    if (ranges_m := rails_m(config)) is not None:
        low_m, high_m = np.array(ranges_m).T
        _check_within(field, layout_m, low_m, high_m, "its rail (`element_ranges_m`)")
    if step_m := config.position_step_m:
        between = np.abs(layout_m - np.round(layout_m / step_m) * step_m) > TOLERANCE_M
        if between.any():
            index = int(between.argmax())
            message = f"Must be a multiple of `position_step_m`, {step_m} m; got {layout_m[index]}."
            raise invalid_field(f"{field}[{index}]", message)
    if not limits.allows(layout_m):
        gaps_m = _gaps_m(layout_m, config)
        index = int(gaps_m.argmin())
        raise invalid_field(
            f"{field}[{index + 1}]",
            f"It is {gaps_m[index]:.9g} m from the element before it; `min_spacing_m` asks for at "
            f"least {config.min_spacing_m:.9g} m.",
        )
    return limits.settle(layout_m)


def _check_within(
    field: str, layout_m: Floats, low_m: Floats | float, high_m: Floats | float, what: str
) -> None:
    outside = (layout_m < low_m - TOLERANCE_M) | (layout_m > high_m + TOLERANCE_M)
    if outside.any():
        index = int(outside.argmax())
        low, high = (np.broadcast_to(end_m, layout_m.shape)[index] for end_m in (low_m, high_m))
        message = f"Must be on {what}, from {low:g} to {high:g} m; got {layout_m[index]}."
        raise invalid_field(f"{field}[{index}]", message)
