"""Checks on layouts that users send."""

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.limits import TOLERANCE_M, Limits
from pinchwave_client import Config
from pinchwave_client.wire.errors import invalid_field


def check_count(field: str, count: int, config: Config) -> None:
    if count != config.num_elements:
        expected = f"Expected one entry for each of the {config.num_elements} elements"
        raise invalid_field(field, f"{expected} (`num_elements`), got {count}.")


def on_guide(field: str, values_m: list[float], config: Config) -> Floats:
    """N positions in order on the guide: all that can be asked of a measured layout."""
    check_count(field, len(values_m), config)
    layout_m = np.array(values_m)
    _check_within(field, layout_m, 0.0, config.length_m, "the guide")
    if (backwards := np.diff(layout_m) < 0).any():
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
    if config.element_ranges_m is not None:
        low_m, high_m = np.array(config.element_ranges_m).T
        _check_within(field, layout_m, low_m, high_m, "its rail (`element_ranges_m`)")
    if step_m := config.position_step_m:
        between = np.abs(layout_m - np.round(layout_m / step_m) * step_m) > TOLERANCE_M
        if between.any():
            index = int(between.argmax())
            message = f"Must be a multiple of `position_step_m`, {step_m} m; got {layout_m[index]}."
            raise invalid_field(f"{field}[{index}]", message)
    if not limits.allows(layout_m):
        gaps_m = np.diff(layout_m)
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
