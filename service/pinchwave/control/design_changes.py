"""A design that a user sets."""

from dataclasses import replace

from pinchwave.control import layouts, records
from pinchwave.control.configs import Plant, calibration_values, plant_from_json, split_values
from pinchwave.control.situations import without_layout
from pinchwave.solvers.problem import Design
from pinchwave.store import systems
from pinchwave.store.session import Session
from pinchwave.store.systems import SystemRow
from pinchwave_client.wire.requests import DesignChange


def store(session: Session, locked: SystemRow, change: DesignChange) -> SystemRow:
    plant, situation = plant_from_json(locked.config), locked.situation
    design = _changed(plant, records.design_from_json(locked.design), change)
    if change.positions_m is not None:
        situation = without_layout(situation)
    return systems.redesign(session, locked, records.design_json(design), situation)


def _changed(plant: Plant, design: Design, change: DesignChange) -> Design:
    config = plant.config
    if change.split is not None:
        design = replace(design, split=split_values("split", change.split, config))
    if change.positions_m is not None:
        layout_m = layouts.allowed("positions_m", change.positions_m, config, plant.setup.limits)
        design = replace(design, positions_m=layout_m)
    if change.calibration is not None:
        return replace(
            design, calibration=calibration_values("calibration", change.calibration, config)
        )
    return replace(design, calibration=None) if change.sets_calibration else design
