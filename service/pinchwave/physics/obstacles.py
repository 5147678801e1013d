"""Boxes that weaken the paths through them."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pinchwave.physics.arrays import Floats

BOX = np.dtype([("min_m", "f8", (3,)), ("max_m", "f8", (3,)), ("loss_db", "f8")], align=True)
Boxes: TypeAlias = NDArray[np.void]
NO_BOXES: Boxes = np.empty(0, BOX)


def boxes_from(rows: Iterable[tuple[Sequence[float], Sequence[float], float]]) -> Boxes:
    """From each box's low corner, high corner and loss."""
    return np.array(list(rows), BOX)


def blocked_db(boxes: Boxes, starts_m: Sequence[Floats], ends_m: Sequence[Floats]) -> Floats:
    """The summed loss of the boxes whose inside each straight path crosses.

    `starts_m` and `ends_m` each hold x, y and z, as arrays that broadcast together.
    """
    loss_db = np.zeros(np.broadcast_shapes(*map(np.shape, (*starts_m, *ends_m))))
    ways_m = [end_m - start_m for start_m, end_m in zip(starts_m, ends_m, strict=True)]
    for box in boxes:
        enters, leaves = np.zeros(()), np.ones(())
        for axis, (start_m, way_m) in enumerate(zip(starts_m, ways_m, strict=True)):
            # A path along a face gives NaN, which no comparison passes.
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                low, high = ((box[corner][axis] - start_m) / way_m for corner in ("min_m", "max_m"))
            enters = np.maximum(enters, np.minimum(low, high))
            leaves = np.minimum(leaves, np.maximum(low, high))
        loss_db += box["loss_db"] * (enters < leaves)
    return loss_db
