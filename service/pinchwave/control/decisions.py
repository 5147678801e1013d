"""Solving one frame, with or without a stored system."""

import time

import numpy as np

from pinchwave.control import layouts
from pinchwave.control.configs import Plant, plant_from_config
from pinchwave.control.scenes import read_reported, read_users
from pinchwave.physics.arrays import Floats
from pinchwave.solvers.frame import decide
from pinchwave.solvers.problem import Design, Outcome, Setup, Situation, Users
from pinchwave.solvers.scoring.assess import assess
from pinchwave_client import Decision
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.requests import EvaluateRequest, SolveRequest

_BUDGET_ROUNDING = 1e-9


def solve_frame(
    setup: Setup,
    design: Design,
    users: Users,
    situation: Situation,
    design_version: int | None = None,
    frame: int | None = None,
) -> Decision:
    started_s = time.perf_counter()
    outcome = decide(setup, design, users, situation)
    return _decision(outcome, design, started_s, design_version, frame)


def solve(request: SolveRequest) -> Decision:
    plant = plant_from_config(request.config, "config.")
    users, reported_m = read_users(plant, request), read_reported(plant, request.positions_m)
    return solve_frame(plant.setup, plant.initial_design, users, Situation(reported_m))


def evaluate(request: EvaluateRequest) -> Decision:
    plant = plant_from_config(request.config, "config.")
    users, design = read_users(plant, request), plant.initial_design
    layouts_m = _read_layouts(plant, request.positions_m, len(users))
    powers_w = _read_powers(plant.setup, request.powers_w, len(users))
    started_s = time.perf_counter()
    outcome = assess(plant.setup, design.amplitudes, users, layouts_m, powers_w)
    return _decision(outcome, design, started_s, None, None)


def _read_layouts(plant: Plant, rows: list[list[float]], users: int) -> Floats:
    config, per_slot = plant.config, plant.config.mode == "dynamic_per_slot"
    if per_slot and config.num_elements == 1 and len(rows) == 1:
        # MATLAB sends a matrix of one column as a flat list.
        rows = [[position_m] for position_m in rows[0]]
    if len(rows) != 1 and not (per_slot and len(rows) == users):
        expected = f"one row, or one for each of the {users} users" if per_slot else "one row"
        message = f'In mode "{config.mode}", expected {expected}; got {len(rows)}.'
        raise invalid_field("positions_m", message)
    checked = [
        layouts.allowed(f"positions_m[{index}]", row, config, plant.setup.limits)
        for index, row in enumerate(rows)
    ]
    layouts_m = np.reshape(checked, (len(rows), config.num_elements))
    return np.repeat(layouts_m, users, axis=0) if per_slot and len(rows) == 1 else layouts_m


def _read_powers(setup: Setup, values_w: list[float] | None, users: int) -> Floats | None:
    if values_w is None:
        return None
    if len(values_w) != users:
        message = f"Expected one power for each of the {users} users, got {len(values_w)}."
        raise invalid_field("powers_w", message)
    powers_w = np.array(values_w)
    if powers_w.mean() > setup.power_limit_w * (1 + _BUDGET_ROUNDING):
        raise invalid_field(
            "powers_w",
            f"Their mean is {powers_w.mean():.6g} W, but `power_limit_dbm` allows "
            f"{setup.power_limit_w:.6g} W. Are they in watts?",
        )
    return powers_w


def _decision(
    outcome: Outcome, design: Design, started_s: float, version: int | None, frame: int | None
) -> Decision:
    solve_ms = 1000 * (time.perf_counter() - started_s)
    return Decision(
        positions_m=outcome.positions_m.tolist(),
        powers_w=outcome.powers_w.tolist(),
        rates=outcome.rates.tolist(),
        snr=outcome.snr.tolist(),
        spectral_efficiency=outcome.spectral_efficiency,
        energy_efficiency=outcome.energy_efficiency,
        expected_energy_efficiency=outcome.expected_energy_efficiency,
        split=design.split.tolist(),
        design_version=version,
        frame=frame,
        status="infeasible" if outcome.unserved else "time_limit" if outcome.timed_out else "ok",
        unserved=outcome.unserved,
        solve_ms=solve_ms,
    )
