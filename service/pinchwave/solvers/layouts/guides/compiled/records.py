"""The memory of a search over several guides. Python allocates it; kernels only fill it.

M guides of N elements serve T slots of S seats. Empty seats hold users without a channel, so
there are always K = T·S. Each of Q samples is a set of true positions and a frequency; sample 0
is the reported positions at the carrier. A prime marks padding to whole vectors.
"""

from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats, Indices
from pinchwave.solvers.kernels.records import Record, Records, Singles

SITE = np.dtype(
    [
        ("index", "f8"),
        ("decay_per_m", "f8"),
        ("spacing_m", "f8"),
        ("step_m", "f8"),
        ("budget_w", "f8"),  # of all slots together
        ("fixed_w", "f8"),  # what the objective adds to Σ P; 0 asks for spectral efficiency
        ("water_level_w", "f8"),  # the setup's, or 0
        ("cell_m", "f8"),  # the survey's step
        ("given_level_w", "f8"),  # a water level set by the rest of the frame, or 0
    ],
    align=True,
)

PROGRESS = np.dtype(
    [
        ("random", "i8"),
        ("level_w", "f8"),
        ("surplus", "f8"),  # the users' sum
        ("best_gain", "f8"),  # of the move being chosen
        ("best_rank", "i8"),
    ],
    align=True,
)

# The weights sum to 1 over the samples that the objective, or a floor, is a mean of.
SAMPLE = np.dtype([("turns_per_m", "f8"), ("weight", "f8"), ("floor_weight", "f8")], align=True)

USER = np.dtype(
    [
        ("link_factor", "f8"),  # 0 for an empty seat
        ("min_snr", "f8"),
        ("snr_per_w", "f8"),  # the one value that gives the same rate as the samples
        ("floor_snr_per_w", "f8"),
        ("surplus", "f8"),
        ("pull", "c16"),  # the surplus's gradient with respect to the field from one guide
        ("interest", "f8"),  # about what a unit of that field is worth, whatever its phase
    ],
    align=True,
)

LINK = np.dtype(
    [
        ("along_m", "f8"),
        ("offset_m2", "f8"),
        ("first_shadow", "i8"),
        ("end_shadow", "i8"),
        ("field", "c16"),
    ],
    align=True,
)

# A row of H. `lever` is (H·Hᴴ)⁻¹·c for the column c being changed, and `slack` is 1 − cᴴ·lever.
ROW = np.dtype([("scale", "f8"), ("lever", "c16"), ("slack", "f8")], align=True)

ELEMENT = np.dtype([("amplitude", "f8"), ("low_m", "f8"), ("high_m", "f8")], align=True)


class Paths(NamedTuple):
    """All that a response depends on."""

    site: Record
    samples: Records  # (Q,)
    links: Records  # (Q, M, K)
    shadows: Floats  # (shadows, 3) from, to, and the share of the amplitude that gets through


class Slots(NamedTuple):
    """Who shares a slot, and the state of zero forcing there."""

    progress: Record
    clock: Record
    users: Records  # (K,)
    seats: Indices  # (T, S)
    worths: Floats  # (T,) the summed surplus of each slot's users
    rows: Records  # (Q, K)
    inverses: Complexes  # (Q, T, S, S) of H·Hᴴ, with H's rows scaled to unit length


class Layout(NamedTuple):
    rails: Records  # (M, N) by rank from the feed
    elements: Records  # (M, N) the same, narrowed to the present candidate's radius
    positions_m: Floats  # (M, N')
    responses: Singles  # (Q, K, 2, N') of the guide being changed: real and imaginary parts


class Trials(NamedTuple):
    """WIDTH ways to place a run of neighbouring elements, one in each lane."""

    positions_m: Floats  # (N, WIDTH)
    amplitudes: Singles  # (N, WIDTH) less the guide's loss
    changes: Singles  # (N',) what each present element's amplitude gains by the move
    terms: Singles  # (S, 6, WIDTH)
    best_m: Floats  # (N',) the best run so far


class Survey(NamedTuple):
    """Magnitudes on a coarse grid of C cells, which say where trials are worth making."""

    magnitudes: Singles  # (M, K, C')
    appeal: Singles  # (C',)


class Stage(NamedTuple):
    """How much each candidate is improved. A trial is one vector of them."""

    run_sweeps: int = 0
    run_trials: int = 0
    element_sweeps: int = 0
    element_trials: int = 0
    partners: int = 0  # how many others each user tries to change slots with
