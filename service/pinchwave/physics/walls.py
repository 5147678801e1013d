"""Keeping simulated users inside a room."""

import numpy as np

from pinchwave.physics.arrays import Floats


def mirrored_inside(points_m: Floats, low_m: Floats, size_m: Floats) -> Floats:
    """Points (..., 2), reflected at the walls of the rectangle whose low corner is `low_m`."""
    inside_m: Floats = low_m + size_m - np.abs((points_m - low_m) % (2 * size_m) - size_m)
    return inside_m
