"""From a config, in users' units, to the solvers' setup."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from pinchwave.control import layouts
from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import SPEED_OF_LIGHT_M_PER_S, Guide
from pinchwave.physics.coupling import equal_split
from pinchwave.solvers.limits import TOLERANCE_M, Limits, NoRoomError
from pinchwave.solvers.problem import Design, Setup
from pinchwave_client import Config
from pinchwave_client.wire.errors import invalid_field

_Level = TypeVar("_Level", float, Floats)
_FAST_ONLY = ("position_error_m", "min_rate", "element_ranges_m", "max_move_m", "position_step_m")


@dataclass(frozen=True)
class Plant:
    """A config that can be honoured, with its defaults filled in."""

    config: Config
    setup: Setup
    initial_design: Design


def watts(level_dbm: _Level) -> _Level:
    power_w: _Level = 1e-3 * 10.0 ** (level_dbm / 10)
    return power_w


def refuse_for_reference(field: str) -> Exception:
    return invalid_field(
        field,
        'The published algorithms have no such option. Leave it out, or set `algorithm` to "fast".',
    )


@lru_cache(maxsize=1024)
def plant_from_json(config_json: str, prefix: str = "") -> Plant:
    return _build(Config.model_validate_json(config_json), prefix)


def plant_from_config(config: Config, prefix: str = "") -> Plant:
    """Raises InvalidInputError, with `prefix` before the names of fields."""
    return plant_from_json(config.model_dump_json(), prefix)


def split_values(field: str, split: float | list[float] | str, config: Config) -> Floats:
    if isinstance(split, str):
        return equal_split(config.num_elements)
    if isinstance(split, list):
        layouts.check_count(field, len(split), config)
    return np.full(config.num_elements, split, dtype=float)


def differences(stored: Plant, sent: Plant) -> list[str]:
    """The fields in which two configs mean different things."""

    def same(field: str) -> bool:
        if field == "split":
            values = stored.initial_design.split, sent.initial_design.split
        elif field in ("positions_m", "min_spacing_m"):
            values = getattr(stored.config, field), getattr(sent.config, field)
        else:
            return bool(getattr(stored.config, field) == getattr(sent.config, field))
        # These are computed when left out, and may come back through an encoder that rounds.
        return np.shape(values[0]) == np.shape(values[1]) and np.allclose(*values, 0, TOLERANCE_M)

    return [field for field in Config.model_fields if not same(field)]


def _build(config: Config, prefix: str) -> Plant:
    _check_combinations(config, prefix)
    wavelength_m = SPEED_OF_LIGHT_M_PER_S / config.carrier_hz
    spacing_m = config.min_spacing_m or wavelength_m / 2
    config = config.model_copy(update={"min_spacing_m": spacing_m})
    limits = _limits(config, spacing_m, prefix)
    if config.positions_m is None:
        layout_m = _spread_out(config, limits)
    else:
        layout_m = layouts.allowed(f"{prefix}positions_m", config.positions_m, config, limits)
    setup = Setup(
        guide=Guide(
            config.length_m,
            config.height_m,
            wavelength_m,
            config.refractive_index,
            config.attenuation_db_per_m,
        ),
        limits=limits,
        power_limit_w=watts(config.power_limit_dbm),
        circuit_power_w=watts(config.circuit_power_dbm),
        mode=config.mode,
        objective=config.objective,
        algorithm=config.algorithm,
        effort=config.effort,
        time_limit_s=config.time_limit_ms / 1000,
        tune_split=config.tune_split,
        max_move_m=config.max_move_m,
    )
    design = Design(split_values(f"{prefix}split", config.split, config), layout_m)
    return Plant(config.model_copy(update={"positions_m": layout_m.tolist()}), setup, design)


def _check_combinations(config: Config, prefix: str) -> None:
    for field in _FAST_ONLY:
        if config.algorithm == "reference" and getattr(config, field):
            raise refuse_for_reference(prefix + field)
    if config.max_move_m is None:
        return
    if config.mode != "dynamic":
        message = (
            f'It limits travel between frames, so `mode` must be "dynamic", not "{config.mode}".'
        )
        raise invalid_field(f"{prefix}max_move_m", message)
    if config.max_move_m < (config.position_step_m or 0):
        message = "It is less than `position_step_m`, so no element could ever move."
        raise invalid_field(f"{prefix}max_move_m", message)


def _limits(config: Config, spacing_m: float, prefix: str) -> Limits:
    count, step_m = config.num_elements, config.position_step_m or 0.0
    low_m, high_m = np.zeros(count), np.full(count, config.length_m)
    gaps = f"{spacing_m:.6g} m apart (`min_spacing_m`)"
    if step_m:
        gaps += f" on steps of {step_m:g} m (`position_step_m`)"
    try:
        limits = Limits.build(low_m, high_m, spacing_m, step_m)
    except NoRoomError:
        message = f"{count} elements cannot fit {gaps} on {config.length_m:g} m (`length_m`)."
        raise invalid_field(f"{prefix}num_elements", message) from None
    if config.element_ranges_m is None:
        return limits
    field = f"{prefix}element_ranges_m"
    layouts.check_count(field, len(config.element_ranges_m), config)
    for index, (low, high) in enumerate(config.element_ranges_m):
        if not -TOLERANCE_M <= low <= high <= config.length_m + TOLERANCE_M:
            message = f"Expected 0 ≤ low ≤ high ≤ {config.length_m:g} m, got [{low}, {high}]."
            raise invalid_field(f"{field}[{index}]", message)
    low_m, high_m = np.clip(config.element_ranges_m, 0.0, config.length_m).T.copy()
    try:
        return Limits.build(low_m, high_m, spacing_m, step_m)
    except NoRoomError as failure:
        message = f"The element cannot fit on this rail: elements stay in order, {gaps}."
        raise invalid_field(f"{field}[{failure.element}]", message) from None


def _spread_out(config: Config, limits: Limits) -> Floats:
    count = config.num_elements
    even_m = (
        np.linspace(0, config.length_m, count) if count > 1 else np.array([config.length_m / 2])
    )
    return even_m if limits.allows(even_m) and limits.bare else limits.project(even_m)
