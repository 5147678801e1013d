"""From a config, in users' units, to the solvers' setup."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from pinchwave.control import layouts
from pinchwave.control.combinations import check_combinations, refuse_for_reference
from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import SPEED_OF_LIGHT_M_PER_S, Guide
from pinchwave.physics.coupling import equal_split
from pinchwave.physics.obstacles import Boxes, boxes_from
from pinchwave.solvers.limits import TOLERANCE_M, Limits, NoRoomError
from pinchwave.solvers.problem import Calibration, Design, Setup
from pinchwave_client import Config
from pinchwave_client.wire.calibration import Calibration as SentCalibration
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.obstacles import Obstacle

_Level = TypeVar("_Level", float, Floats)


@dataclass(frozen=True, eq=False)
class Plant:
    """A config that can be honoured, with its defaults filled in."""

    config: Config
    setup: Setup
    initial_design: Design
    obstacles: Boxes


def watts(level_dbm: _Level) -> _Level:
    power_w: _Level = 1e-3 * 10.0 ** (level_dbm / 10)
    return power_w


@lru_cache(maxsize=1024)
def plant_from_json(config_json: str, prefix: str = "") -> Plant:
    return _build(Config.model_validate_json(config_json), prefix)


def plant_from_config(config: Config, prefix: str = "") -> Plant:
    """Raises InvalidInputError, with `prefix` before the names of fields."""
    return plant_from_json(config.model_dump_json(), prefix)


def split_values(field: str, split: float | list[float] | str, config: Config) -> Floats:
    if isinstance(split, str):
        return np.tile(equal_split(config.num_elements), len(config.guides_y_m))
    if isinstance(split, list):
        return np.array(layouts.for_each_guide(field, split, config), dtype=float)
    return np.full(layouts.element_count(config), split, dtype=float)


def calibration_values(field: str, sent: SentCalibration, config: Config) -> Calibration:
    if config.algorithm == "reference":
        raise refuse_for_reference(field)
    if len(config.guides_y_m) > 1:
        message = f"A calibration is for one guide, and `guides_y_m` has {len(config.guides_y_m)}."
        raise invalid_field(field, message)
    layouts.check_count(f"{field}.offsets_m", len(sent.offsets_m), config)
    return Calibration(sent.refractive_index, sent.gain_db, np.array(sent.offsets_m, dtype=float))


def boxes_of(obstacles: Sequence[Obstacle] | None) -> Boxes:
    return boxes_from((box.min_m, box.max_m, box.loss_db) for box in obstacles or ())


def differences(stored: Plant, sent: Plant) -> list[str]:
    """The fields in which two configs mean different things."""

    def same(field: str) -> bool:
        if field == "split":
            values = stored.initial_design.split, sent.initial_design.split
        elif field == "element_ranges_m":
            return layouts.rails_m(stored.config) == layouts.rails_m(sent.config)
        elif field in ("positions_m", "min_spacing_m"):
            values = getattr(stored.config, field), getattr(sent.config, field)
        else:
            return bool(getattr(stored.config, field) == getattr(sent.config, field))
        # These are computed when left out, and may come back through an encoder that rounds.
        return np.shape(values[0]) == np.shape(values[1]) and np.allclose(*values, 0, TOLERANCE_M)

    return [field for field in Config.model_fields if not same(field)]


def _build(config: Config, prefix: str) -> Plant:
    check_combinations(config, prefix)
    wavelength_m = SPEED_OF_LIGHT_M_PER_S / config.carrier_hz
    spacing_m = config.min_spacing_m or wavelength_m / 2
    config = config.model_copy(update={"min_spacing_m": spacing_m})
    limits = _limits(config, spacing_m, prefix)
    if config.positions_m is None:
        layout_m = _spread_out(config, limits)
    else:
        field = f"{prefix}positions_m"
        values_m = layouts.for_each_guide(field, config.positions_m, config)
        layout_m = layouts.allowed(field, values_m, config, limits)
    guide = Guide(
        config.length_m,
        config.height_m,
        wavelength_m,
        config.refractive_index,
        config.attenuation_db_per_m,
    )
    setup = Setup(
        guides=tuple(replace(guide, y_m=y_m) for y_m in config.guides_y_m),
        limits=limits,
        power_limit_w=watts(config.power_limit_dbm),
        circuit_power_w=limits.guide_count * watts(config.circuit_power_dbm),
        mode=config.mode,
        objective=config.objective,
        algorithm=config.algorithm,
        effort=config.effort,
        time_limit_s=config.time_limit_ms / 1000,
        tune_split=config.tune_split,
        max_move_m=config.max_move_m,
        streams=config.streams,
        bandwidth_hz=config.bandwidth_hz,
        report_bound=config.report_bound,
        frame_period_s=config.frame_period_s,
        lead_s=config.lead_s,
        move_energy_j_per_m=config.move_energy_j_per_m,
    )
    design = Design(
        split_values(f"{prefix}split", config.split, config), layout_m, limits.guide_count
    )
    return Plant(
        config.model_copy(update={"positions_m": layout_m.tolist()}),
        setup,
        design,
        boxes_of(config.obstacles),
    )


def _limits(config: Config, spacing_m: float, prefix: str) -> Limits:
    count, step_m = config.num_elements, config.position_step_m or 0.0
    guides = len(config.guides_y_m)
    low_m, high_m = np.zeros(guides * count), np.full(guides * count, config.length_m)
    gaps = f"{spacing_m:.6g} m apart (`min_spacing_m`)"
    if step_m:
        gaps += f" on steps of {step_m:g} m (`position_step_m`)"
    try:
        limits = Limits.build(low_m, high_m, spacing_m, step_m, guides)
    except NoRoomError:
        message = f"{count} elements cannot fit {gaps} on {config.length_m:g} m (`length_m`)."
        raise invalid_field(f"{prefix}num_elements", message) from None
    if config.element_ranges_m is None:
        return limits
    field = f"{prefix}element_ranges_m"
    ranges_m = layouts.for_each_guide(field, config.element_ranges_m, config)
    for index, (low, high) in enumerate(config.element_ranges_m):
        if not -TOLERANCE_M <= low <= high <= config.length_m + TOLERANCE_M:
            message = f"Expected 0 ≤ low ≤ high ≤ {config.length_m:g} m, got [{low}, {high}]."
            raise invalid_field(f"{field}[{index}]", message)
    low_m, high_m = np.clip(ranges_m, 0.0, config.length_m).T.copy()
    try:
        return Limits.build(low_m, high_m, spacing_m, step_m, guides)
    except NoRoomError as failure:
        message = f"The element cannot fit on this rail: elements stay in order, {gaps}."
        raise invalid_field(f"{field}[{failure.element}]", message) from None


def _spread_out(config: Config, limits: Limits) -> Floats:
    count = config.num_elements
    even_m = (
        np.linspace(0, config.length_m, count) if count > 1 else np.array([config.length_m / 2])
    )
    even_m = np.tile(even_m, limits.guide_count)
    return even_m if limits.allows(even_m) and limits.bare else limits.project(even_m)
