"""Fields that are each valid, and cannot work together."""

import numpy as np

from pinchwave.physics.channel import SPEED_OF_LIGHT_M_PER_S
from pinchwave_client import Config
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.forms import MAX_TOTAL_ELEMENTS

_FAST_ONLY = (
    *("position_error_m", "min_rate", "element_ranges_m", "max_move_m", "position_step_m"),
    *("bandwidth_hz", "lead_s", "move_energy_j_per_m"),
)
# The model takes the path loss and the guide's index to be the same across the band.
_MOST_BAND_SHARE = 0.5


def refuse_for_reference(field: str) -> Exception:
    return invalid_field(
        field,
        'The published algorithms have no such option. Leave it out, or set `algorithm` to "fast".',
    )


def check_combinations(config: Config, prefix: str) -> None:
    for field in _FAST_ONLY:
        if config.algorithm == "reference" and getattr(config, field):
            raise refuse_for_reference(prefix + field)
    for field in "lead_s", "move_energy_j_per_m":
        if getattr(config, field) and config.frame_period_s is None:
            raise invalid_field(
                prefix + field, "It needs `frame_period_s`, the time between frames."
            )
    if config.bandwidth_hz > (most_hz := _MOST_BAND_SHARE * config.carrier_hz):
        message = f"It can be at most half of `carrier_hz`: {most_hz:g}."
        raise invalid_field(f"{prefix}bandwidth_hz", message)
    _check_guides(config, prefix)
    if config.max_move_m is not None:
        _check_travel(config, config.max_move_m, f"{prefix}max_move_m")


def _check_guides(config: Config, prefix: str) -> None:
    count, field = len(config.guides_y_m), f"{prefix}guides_y_m"
    if config.streams > count:
        message = f"Each stream needs a guide: got {config.streams}, and `guides_y_m` has {count}."
        raise invalid_field(f"{prefix}streams", message)
    if count == 1:
        return
    if config.algorithm == "reference":
        message = 'The published algorithms are for one guide. Set `algorithm` to "fast".'
        raise invalid_field(field, message)
    if config.report_bound:
        message = f"The bound is proven for one guide, and `guides_y_m` has {count}."
        raise invalid_field(f"{prefix}report_bound", message)
    if count * config.num_elements > MAX_TOTAL_ELEMENTS:
        message = (
            f"{count} guides of {config.num_elements} elements (`num_elements`) are more than "
            f"{MAX_TOTAL_ELEMENTS} elements in all."
        )
        raise invalid_field(field, message)
    least_m = SPEED_OF_LIGHT_M_PER_S / config.carrier_hz / 2
    for index, y_m in enumerate(config.guides_y_m[1:], start=1):
        gaps_m = np.abs(np.subtract(config.guides_y_m[:index], y_m))
        if gaps_m.min() < least_m * (1 - 1e-6):
            message = (
                f"It coincides with guide {gaps_m.argmin()}. Guides must be half a wavelength "
                f"apart, {least_m:.3g} m."
            )
            raise invalid_field(f"{field}[{index}]", message)


def _check_travel(config: Config, max_move_m: float, field: str) -> None:
    if config.mode != "dynamic":
        message = (
            f'It limits travel between frames, so `mode` must be "dynamic", not "{config.mode}".'
        )
        raise invalid_field(field, message)
    if max_move_m < (config.position_step_m or 0):
        raise invalid_field(
            field, "It is less than `position_step_m`, so no element could ever move."
        )
