"""Ceilings on the objective by weak duality, and the search for low ones.

Every price of power, with any weights ≥ 0 on the users, proves a ceiling. So the search may stop
anywhere, and its accuracy decides only how tight the result is.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.bound.cells import Cells
from pinchwave.solvers.layouts.bound.surplus import Envelope, conjugate, surplus

_PRICES = np.linspace(0, 1, 33)
_PER_USER_ZOOMS, _SHARED_ZOOMS = 7, 4
_ROUNDS, _STEPS = 3, 12
_STEP_SIZES = 0.7 ** np.arange(20)[:, None]
# Below this SNR, ln(1 + SNR) is SNR to within the bound's margin for rounding.
_LINEAR_SNR = 1e-8


class Budget(NamedTuple):
    """A frame's powers, summed over its slots."""

    slots: int
    limit_w: float
    circuit_w: float | None  # None where the objective is spectral efficiency

    def ceiling(self, surpluses: Floats, prices: Floats) -> Floats:
        """The most that the objective can be, if Σ rates ≤ surplus + price · Σ powers, in nats."""
        at_limit = surpluses + prices * self.limit_w
        if self.circuit_w is None:
            return at_limit / (self.slots * math.log(2))
        # The ratio of two linear functions peaks at an end: at no power, or at all of it.
        ends = surpluses / self.circuit_w, at_limit / (self.circuit_w + self.limit_w)
        return np.maximum(*ends) / math.log(2)


def lowest_ceiling(budget: Budget, cells: Cells, shared: bool) -> float:
    """`shared`: whether one layout serves all users."""
    highest = cells.highest()
    best_snr_per_w = highest.max() ** 2
    # At this price nobody has a surplus.
    best = float(budget.ceiling(np.zeros(()), best_snr_per_w))
    if best_snr_per_w * budget.limit_w < _LINEAR_SNR:
        return best

    def each_alone(scales: Floats) -> Floats:
        totals: Floats = surplus(highest * scales).sum(axis=-1)
        return totals

    best = min(best, _best_price(budget, best_snr_per_w, each_alone, _PER_USER_ZOOMS)[1])
    return min(best, _shared_ceiling(budget, cells, highest)) if shared else best


def _shared_ceiling(budget: Budget, cells: Cells, highest: Floats) -> float:
    """Frank-Wolfe on the concave relaxation, whose gradients are the weights."""
    lowest, best = cells.lowest(), math.inf
    strengths = cells.spread_out()

    def relaxed(scales: Floats) -> Floats:
        return Envelope(lowest * scales, highest * scales).total(strengths * scales)

    for _ in range(_ROUNDS):
        price, _ = _best_price(budget, highest.max() ** 2, relaxed, _SHARED_ZOOMS)
        scale = price**-0.5
        envelope, levels = Envelope(lowest * scale, highest * scale), strengths * scale
        weights, favoured = np.empty((2, _STEPS, len(levels)))
        for step in range(_STEPS):
            weights[step] = envelope.slopes(levels)
            favoured[step] = cells.best_for(weights[step]) * scale
            tried = levels + _STEP_SIZES * (favoured[step] - levels)
            levels = tried[envelope.total(tried).argmax()]
        totals = conjugate(weights, lowest * scale, highest * scale) + weights * favoured
        best = min(best, float(budget.ceiling(totals.sum(axis=1), np.array(price)).min()))
        strengths = levels / scale
    return best


def _best_price(
    budget: Budget, best_snr_per_w: float, totals: Callable[[Floats], Floats], zooms: int
) -> tuple[float, float]:
    """The price with the lowest ceiling, which is convex in it, and that ceiling.

    `totals` gives the users' summed surplus for a column of 1 / sqrt(price). Prices are searched
    by the logarithm of the SNR that the best user would buy, so that low SNRs are resolved too.
    """
    low, high = math.log(_LINEAR_SNR / 10), math.log(1e3 * (1 + best_snr_per_w * budget.limit_w))
    for _ in range(zooms):
        log_snrs = low + (high - low) * _PRICES
        prices = best_snr_per_w / (1 + np.exp(log_snrs))
        ceilings = budget.ceiling(totals(prices[:, None] ** -0.5), prices)
        best = int(ceilings.argmin())
        low, high = log_snrs[max(best - 1, 0)], log_snrs[min(best + 1, len(log_snrs) - 1)]
    return float(prices[best]), float(ceilings[best])
