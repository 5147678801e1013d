"""Starts that keep their gain under position error or a band: one narrow cluster on each guide.

A cluster stays in phase up to a width of about λ·D/(2π·σ), and of about c/(2·B·i_ref). Inside that
width, uneven gaps give it a beam for each of several users, and a search needs no samples.
"""

import math
from functools import lru_cache

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.guides import seatings
from pinchwave.solvers.layouts.guides.effort import Round
from pinchwave.solvers.layouts.guides.search import Candidates, Search
from pinchwave.solvers.problem import Setup, Users

# How far elements may leave a packed row, in coherent widths. Starts take these in turn.
_RADII = (0.7, 1.2, 0.4)
# Middles are drawn in proportion to this power of what a place gives a guide's users.
_SHARPNESS = 6


@lru_cache(maxsize=64)
def _shares(starts: int, guides: int) -> Floats:
    """(starts, M): even steps through (0, 1), in an order of each guide's own."""
    even = np.tile((np.arange(starts)[:, None] + 0.5) / starts, guides)
    return np.random.default_rng(0).permuted(even, axis=0)


def _coherent_width_m(setup: Setup, users: Users) -> float:
    guide = setup.guide
    across_m = np.abs(users.positions_m[:, 1, None] - [each.y_m for each in setup.guides])
    distances_m = np.hypot(across_m.min(axis=1), users.positions_m[:, 2] - guide.height_m)
    by_error = users.error_m.mean() / (1.5 * distances_m.mean())
    by_band = setup.bandwidth_hz / guide.carrier_hz * guide.refractive_index / math.sqrt(12)
    return guide.wavelength_m / (2 * math.pi * math.hypot(by_error, by_band) + 1e-12)


def clusters(setup: Setup, users: Users, exact: Search, effort: Round) -> Candidates:
    """`exact` is a search for these users that has no samples."""
    peaks, guides = exact.peaks[0], np.arange(len(setup.guides))
    # A guide answers for a user as far as it is the one that can give that user most.
    duties = (peaks / np.maximum(peaks.max(axis=0), 1e-30)) ** 2 * users.link_factors**0.25
    worths = np.einsum("mk,mkc->mc", duties, np.sqrt(exact.magnitudes)) + 1e-300
    summed = ((worths / worths.max(axis=1, keepdims=True)) ** _SHARPNESS).cumsum(axis=1)
    wanted = _shares(effort.candidates, len(guides)) * summed[:, -1]
    cells = (summed < wanted[:, :, None]).sum(axis=2)
    aims = (exact.magnitudes[guides, :, cells] * duties).argmax(axis=2)
    layouts_m = exact.rows(aims, exact.middles_m(cells))

    radii_m = np.resize(_RADII, len(aims)) * _coherent_width_m(setup, users)
    if step_m := setup.limits.step_m:
        radii_m = np.ceil(radii_m / step_m) * step_m
    starts = Candidates.seated(layouts_m, seatings.dealt(setup, users, peaks))
    return exact.improved(starts, effort.stage, radii_m)
