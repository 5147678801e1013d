"""Every layout of a problem whose positioners have few steps."""

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.limits import Limits

MOST_LAYOUTS = 10_000


def all_layouts(limits: Limits) -> Floats | None:
    """(layouts, M, N), or None if there are more than MOST_LAYOUTS."""
    if not limits.step_m:
        return None
    lows, highs = np.rint(np.array([limits.low_m, limits.high_m]) / limits.step_m).astype(int)
    gap, elements = round(limits.spacing_m / limits.step_m), len(lows) // limits.guide_count
    if (highs - lows).max() >= MOST_LAYOUTS:
        return None
    # The ranges leave room for the later elements, so the count never falls as they are added.
    steps, parents = [np.zeros(1, int)], []
    for element, (low, high) in enumerate(zip(lows, highs, strict=True)):
        firsts = np.maximum(steps[-1] + gap if element % elements else 0 * steps[-1], low)
        counts = high + 1 - firsts
        if counts.sum() > MOST_LAYOUTS:
            return None
        parents.append(np.arange(len(counts)).repeat(counts))
        steps.append(np.arange(counts.sum()) + (firsts + counts - counts.cumsum())[parents[-1]])
    layouts_m, chosen = np.empty((len(steps[-1]), len(lows))), np.arange(len(steps[-1]))
    for element in reversed(range(len(lows))):
        layouts_m[:, element] = steps[element + 1][chosen] * limits.step_m
        chosen = parents[element][chosen]
    return layouts_m.reshape(-1, limits.guide_count, elements)
