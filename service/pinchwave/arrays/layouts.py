"""The layouts, powers and slots of many drops. The checks are the service's own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pinchwave.arrays.operands import CHUNK_NUMBERS, Operand, batch_shape, numbers
from pinchwave.arrays.scenes import read_per_user
from pinchwave.control import decisions, layouts, scenes
from pinchwave.control.configs import Plant
from pinchwave.physics.arrays import Floats
from pinchwave.solvers.limits import TOLERANCE_M
from pinchwave.solvers.problem import Setup
from pinchwave_client import InvalidInputError
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.requests import EvaluateRequest

_FIELD = "positions_m"
_ADD_ROWS = f" For one layout in each drop, add an axis: `{_FIELD}[..., None, :]`."


def read_allowed(plant: Plant, given: Any, users: int) -> Operand:
    """Layouts to score, which obey spacing, rails and step."""
    config, limits = plant.config, plant.setup.limits
    rows = _read_rows(plant, given, lambda row_m: layouts.allowed(_FIELD, row_m, config, limits))
    decisions.check_row_count(config.mode, rows.own[0], users, _ADD_ROWS)
    return rows


def read_on_guides(plant: Plant, given: Any, users: int) -> Operand:
    """Any layouts in order on the guides: one for all users, or one each."""
    rows = _read_rows(plant, given, lambda row_m: layouts.on_guide(_FIELD, row_m, plant.config))
    if rows.own[0] not in (1, users):
        message = f"Expected one row, or one for each of the {users} users; got {rows.own[0]}."
        raise invalid_field(_FIELD, message + _ADD_ROWS)
    return rows


def read_reported(plant: Plant, given: Any) -> Operand | None:
    """Where the elements are now."""
    if given is None:
        return None
    rows = _read_rows(plant, given, lambda row_m: scenes.read_reported(plant, row_m))
    if rows.own[0] != 1:
        raise invalid_field(_FIELD, f"Expected one row, got {rows.own[0]}.{_ADD_ROWS}")
    return rows


def read_powers(setup: Setup, given: Any, users: int) -> Operand | None:
    if (powers := _read_in_full("powers_w", given, users)) is not None:
        limit_w = setup.slot_count(users) * setup.power_limit_w * (1 + TOLERANCE_M)
        powers.check_drops(
            lambda powers_w: np.einsum("dk->d", powers_w) > limit_w,
            lambda powers_w: decisions.read_powers(setup, powers_w.tolist(), users),
        )
    return powers


def read_slots(setup: Setup, given: Any, users: int) -> Operand | None:
    def doubtful(slots: Floats) -> NDArray[np.bool_]:
        rising, streams = np.sort(slots), setup.streams
        crowded = (rising[:, streams:] == rising[:, :-streams]).any(axis=1)
        unknown = ((slots != slots.round()) | (slots >= setup.slot_count(users))).any(axis=1)
        return np.asarray(crowded | unknown)

    def check(slots: Floats) -> None:
        decisions.read_slots(setup, _request(slots=slots).slots, users)

    if (operand := _read_in_full("slots", given, users, round_values=True)) is not None:
        operand.check_drops(doubtful, check)
    return operand


def check_rows_of_slots(setup: Setup, rows: Operand, slots: Operand | None) -> None:
    """Users of one slot have the same row."""
    if setup.streams == 1 or (users := rows.own[0]) < 2:
        return
    slots = slots or Operand("slots", np.arange(users) // setup.streams, 1)
    batch = batch_shape([rows, slots])
    size, total = max(CHUNK_NUMBERS // (users * max(users, rows.own[1])), 1), math.prod(batch)
    for start in range(0, total, size):
        chunk = batch, start, min(start + size, total)
        rows_m, chosen = rows.take(*chunk), slots.take(*chunk)
        firsts = (chosen[:, :, None] == chosen[:, None]).argmax(axis=-1)
        apart = np.abs(rows_m - np.take_along_axis(rows_m, firsts[..., None], axis=1)) > TOLERANCE_M
        for drop in np.flatnonzero(apart.any(axis=(1, 2))):
            try:
                decisions.check_rows_of_slots(setup, rows_m[drop], chosen[drop].astype(np.intp))
            except InvalidInputError as error:
                places = np.arange(math.prod(rows.leading)).reshape(rows.leading)
                own = np.broadcast_to(places, batch).flat[start + drop]
                raise rows.with_index(int(own), error) from None


def _read_rows(plant: Plant, given: Any, check: Callable[[list[float]], object]) -> Operand:
    """(..., rows, M·N). A row within all limits passes every `check`, and so is spared it."""
    array, limits = np.atleast_1d(numbers(_FIELD, given)), plant.setup.limits
    layouts.check_count(_FIELD, array.shape[-1], plant.config)
    last_on_guide = np.arange(1, array.shape[-1] + 1) % plant.config.num_elements == 0
    least_gaps_m = np.where(last_on_guide, -np.inf, limits.spacing_m - TOLERANCE_M / 2)

    def off_limits(rows_m: Floats) -> NDArray[np.bool_]:
        # The gaps are taken along the flat array, since NumPy is slow on short rows.
        flat_m, gaps_m = rows_m.ravel(), np.zeros(rows_m.shape)
        np.subtract(flat_m[1:], flat_m[:-1], out=gaps_m.ravel()[:-1])
        flags = (gaps_m < least_gaps_m) | (rows_m < limits.low_m) | (rows_m > limits.high_m)
        if limits.step_m:
            flags |= np.abs(limits.settle(rows_m) - rows_m) > TOLERANCE_M / 2
        return np.asarray(flags)

    each_row = Operand(_FIELD, array, 1)
    each_row.check_values(lambda value: _request(positions_m=[[value]]))
    each_row.check_drops(off_limits, lambda row_m: check(row_m.tolist()))
    return Operand(_FIELD, np.atleast_2d(array), 2)


def _read_in_full(field: str, given: Any, users: int, round_values: bool = False) -> Operand | None:
    """(..., K), with every number in range."""
    if (operand := read_per_user(field, given, users)) is None:
        return None
    operand.check_values(
        lambda value: _request(**{field: [np.floor(value) if round_values else value]})
    )
    return Operand(field, np.broadcast_to(operand.array, (*operand.leading, users)), 1)


def _request(**fields: Any) -> EvaluateRequest:
    return EvaluateRequest._parse({"users_m": [], "positions_m": []} | fields)
