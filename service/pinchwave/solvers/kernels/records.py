"""The memory that kernels work on. Python allocates it; kernels only fill it."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pinchwave.physics.arrays import Floats

Record: TypeAlias = Any
Records: TypeAlias = Any
Singles = NDArray[np.float32]

SITE = np.dtype(
    [
        ("turns_per_m", "f8"),  # 1/λ
        ("index", "f8"),
        ("decay_per_m", "f8"),
        ("spacing_m", "f8"),
        ("step_m", "f8"),
        ("power_limit_w", "f8"),
        ("circuit_power_w", "f8"),  # 0 asks for spectral efficiency
        ("deadline_s", "f8"),
        ("sample_step_m", "f8"),
        # The rest starts at zero.
        ("work", "i8"),
        ("timed_out", "?"),
        ("floored", "?"),  # some user's floor is in force
        ("phase_free", "?"),  # responses are magnitudes: the relaxed problem
        ("points", "i8"),  # of the survey grid
        ("cells", "i8"),
        ("cell_samples", "i8"),
    ],
    align=True,
)

USER = np.dtype(
    [
        ("along_m", "f8"),
        ("across_m", "f8"),
        ("offset_m2", "f8"),
        ("link_factor", "f8"),
        ("min_snr", "f8"),
        ("blur", "f8"),  # (2π σ/λ)², 0 for a user whose position is exact
        ("focus_along", "f8"),  # direction cosines of the element that sets the user's phase
        ("focus_across", "f8"),
        ("active_floor", "f8"),  # min_snr, or 0 once the user is given up
        ("pull_re", "f8"),  # the objective's gradient with respect to the user's field
        ("pull_im", "f8"),
    ],
    align=True,
)

ELEMENT = np.dtype(
    [("amplitude", "f8"), ("low_m", "f8"), ("high_m", "f8"), ("pending", "?")], align=True
)

# Rows of Search.rows, each with one float32 for every user.
FIELD_RE, FIELD_IM, REST_RE, REST_IM, WEIGHT, BASE, SLOPE = range(7)
# Rows of Search.power.
SNR_PER_W, FLOOR_W, POWER_W = range(3)
# Rows of Cells.survey.
POINT_M, JOINED = range(2)


class Search(NamedTuple):
    """A layout being improved. K users, N elements; a prime marks padding to whole vectors."""

    site: Record
    users: Records  # (K,)
    elements: Records  # (N,) by rank from the feed
    positions_m: Floats  # (N',)
    responses: Singles  # (N, 2, K') real and imaginary parts
    rows: Singles  # (7, K')
    power: Floats  # (3, K)


class Pool(NamedTuple):
    """P candidate positions in ascending order, and each user's response to them."""

    positions_m: Floats  # (P',)
    responses: Singles  # (P'/WIDTH, K, 2, WIDTH)
    losses: Singles  # (P',) written by a move on request: what going there would cost


class Cells(NamedTuple):
    """C short stretches of guide, over each of which every user's phase is nearly linear."""

    survey: Floats  # (2, points') a coarse grid over all that the elements can reach
    starts_m: Floats  # (C',)
    waves: Singles  # (C'/WIDTH, K, 4, WIDTH) response before the first sample; turn per sample
    scores: Singles  # (samples + 3, WIDTH)
