"""A frame on one guide, in the form that kernels read."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Record: TypeAlias = Any
Records: TypeAlias = Any
Singles = NDArray[np.float32]

# Of one frame on one guide. Records hold their rows at these sizes, and pass as one pointer.
MOST_USERS = MOST_ELEMENTS = 256

CONSTANTS = np.dtype(
    [
        ("turns_per_m", "f8"),  # 1/λ
        ("index", "f8"),
        ("decay_per_m", "f8"),
        ("guide_y_m", "f8"),
        ("height_m", "f8"),
        ("gain", "f8"),  # a calibration's, in power
        ("band_share", "f8"),  # the band's width over the carrier
        ("spacing_m", "f8"),
        ("step_m", "f8"),
        ("power_limit_w", "f8"),
        ("circuit_power_w", "f8"),
        ("water_level_w", "f8"),  # 0 where the frame's own objective sets it
        ("counts_power", "?"),  # the objective is EE, not SE
        ("has_offsets", "?"),
    ],
    align=True,
)

USER = np.dtype(
    [
        ("along_m", "f8"),
        ("y_m", "f8"),
        ("z_m", "f8"),
        ("across_m", "f8"),  # y, from the guide
        ("offset_m2", "f8"),  # squared distance from the guide's axis
        ("link_factor", "f8"),
        ("min_snr", "f8"),
        ("error_m", "f8"),
    ],
    align=True,
)

# By rank from the feed. The range is that of the commanded position.
ELEMENT = np.dtype(
    [("amplitude", "f8"), ("offset_m", "f8"), ("low_m", "f8"), ("high_m", "f8")], align=True
)


class Scene(NamedTuple):
    constants: Record
    users: Records  # (K,)
    elements: Records  # (N,)
    boxes: Records  # of `physics.obstacles.BOX`
