"""Halls with several guides, and boxes to put in them."""

import numpy as np


def hall(guides, streams, width_m=20.0, **options):
    """A config whose guides divide the width evenly."""
    guides_y_m = ((np.arange(guides) + 0.5) / guides - 0.5) * width_m
    usual = {"num_elements": 4, "length_m": 20.0, "split": "equal"}
    return usual | {"guides_y_m": guides_y_m.tolist(), "streams": streams} | options


def boxes(seed, count, length_m=20.0, width_m=20.0, largest_m=2.0, loss_db=20.0):
    """Boxes that stand on the floor, and are lower than the default guide."""
    random = np.random.default_rng(seed)
    corners_m = random.uniform([0, -width_m / 2, 0], [length_m, width_m / 2, 0], (count, 3))
    sizes_m = random.uniform([0.1, 0.1, 1.0], [largest_m, largest_m, 2.8], (count, 3))
    return [
        {"min_m": corner_m.tolist(), "max_m": (corner_m + size_m).tolist(), "loss_db": loss_db}
        for corner_m, size_m in zip(corners_m, sizes_m, strict=True)
    ]
