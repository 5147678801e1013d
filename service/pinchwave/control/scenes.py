"""From a frame's fields to the solvers' arrays."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pinchwave.control import layouts
from pinchwave.control.combinations import refuse_for_reference
from pinchwave.control.configs import Plant, boxes_of, watts
from pinchwave.physics import channel
from pinchwave.physics.arrays import Floats
from pinchwave.physics.efficiency import snr_for_rates
from pinchwave.physics.obstacles import BOX, Boxes
from pinchwave.solvers.limits import NoRoomError
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Users
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.requests import Frame, Scene, SolveRequest

_LINK_FIELDS = ("shadowing_db", "noise_dbm", "min_rate", "position_error_m")


def points_m(rows: Sequence[Sequence[float]]) -> Floats:
    """(K, 3), from rows with or without z."""
    if rows and len(rows[0]) == 3:
        return np.array(rows)
    return np.array([(*row, 0.0) for row in rows]).reshape(-1, 3)


def read_users(plant: Plant, scene: Scene, prefix: str = "") -> Users:
    """Raises InvalidInputError, with `prefix` before the names of fields."""
    guide, count = plant.setup.guide, len(scene.users_m)
    positions_m = points_m(scene.users_m)
    # Few users are at the guides' height, so this spares most frames the exact check.
    if any(abs(z_m - guide.height_m) < guide.wavelength_m for z_m in positions_m[:, 2].tolist()):
        for each_guide in plant.setup.guides:
            _check_clearance(each_guide, positions_m, prefix)
    check_user_ids(scene.user_ids, count, prefix)
    if scene.model_fields_set.isdisjoint(_LINK_FIELDS):
        links = _usual_links(plant, count).copy()
    else:
        links = _read_links(plant, scene, count, prefix)
    return Users(positions_m, links[0], links[1], links[2], all_obstacles(plant, scene))


@lru_cache(maxsize=1024)
def _usual_links(plant: Plant, count: int) -> Floats:
    return _read_links(plant, Scene(users_m=[]), count, "")


def _read_links(plant: Plant, scene: Scene, count: int, prefix: str) -> Floats:
    """(3, K): link factors, SNR floors and position errors."""
    config = plant.config

    def each(field: str, default: float) -> Any:
        """One number, or an array of K."""
        value: float | list[float] | None = getattr(scene, field)
        if not isinstance(value, list):
            return default if value is None else value
        if len(value) != count:
            message = (
                f"Expected one number, or one for each of the {count} users; got {len(value)}."
            )
            raise invalid_field(prefix + field, message)
        return np.array(value)

    rates = each("min_rate", config.min_rate)
    errors_m = each("position_error_m", config.position_error_m)
    if config.algorithm == "reference" and (np.any(rates) or np.any(errors_m)):
        raise refuse_for_reference(prefix + ("min_rate" if np.any(rates) else "position_error_m"))
    links = np.empty((3, count))
    links[0] = link_factors(plant, each("noise_dbm", config.noise_dbm), each("shadowing_db", 0.0))
    links[1], links[2] = rates, errors_m
    links[1] = snr_for_rates(links[1])
    return links


def link_factors(plant: Plant, noise_dbm: Floats, shadowing_db: Floats) -> Floats:
    return channel.link_factors(plant.setup.guide, watts(noise_dbm), 10.0 ** (shadowing_db / 10))


def all_obstacles(plant: Plant, scene: Scene) -> Boxes:
    if not scene.obstacles:
        return plant.obstacles
    return np.concatenate([plant.obstacles, boxes_of(scene.obstacles)], dtype=BOX)


def check_user_ids(user_ids: list[str] | None, count: int, prefix: str = "") -> None:
    if user_ids is not None and len(user_ids) != count:
        message = f"Expected one id for each of the {count} users, got {len(user_ids)}."
        raise invalid_field(f"{prefix}user_ids", message)


def _check_clearance(guide: channel.Guide, positions_m: Floats, prefix: str) -> None:
    clearances_m = channel.clearances_m(guide, positions_m)
    if clearances_m.min() < guide.wavelength_m:
        index = int(clearances_m.argmin())
        raise invalid_field(
            f"{prefix}users_m[{index}]",
            f"The user is {clearances_m[index]:.3g} m from the guide, which runs at "
            f"y = {guide.y_m:g}, z = {guide.height_m:g}. The model needs one wavelength, "
            f"{guide.wavelength_m:.3g} m.",
        )


def read_situation(plant: Plant, scene: Frame | SolveRequest, prefix: str = "") -> Situation:
    """What the frame itself says of it."""
    user_ids = None if scene.user_ids is None else tuple(scene.user_ids)
    return Situation(read_reported(plant, scene.positions_m, prefix), user_ids, scene.time_s)


def read_reported(plant: Plant, values_m: list[float] | None, prefix: str = "") -> Floats | None:
    """Where a frame says that the elements are."""
    if values_m is None:
        return None
    field, setup = f"{prefix}positions_m", plant.setup
    if setup.mode == "static":
        # The decision returns this layout, and every returned layout obeys the limits.
        return layouts.allowed(field, values_m, plant.config, setup.limits)
    layout_m = layouts.on_guide(field, values_m, plant.config)
    if setup.max_move_m is not None:
        try:
            setup.limits.around(layout_m, setup.max_move_m)
        except NoRoomError as failure:
            message = "From here, no position within `max_move_m` obeys spacing, rails and step."
            raise invalid_field(f"{field}[{failure.element}]", message) from None
    return layout_m
