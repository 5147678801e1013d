"""A proven ceiling on one guide's objective. docs/algorithms.md has the argument."""

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.layouts.bound.cells import Cells
from pinchwave.solvers.layouts.bound.dual import Budget, lowest_ceiling
from pinchwave.solvers.problem import Setup, Users

# For rounding, both here and in the figures that are compared with the bound.
_MARGIN = 1e-6


def bounding_time_s(user_count: int) -> float:
    """About the longest that `objective_bound` takes, among many boxes and rails."""
    return 0.004 + 0.0007 * user_count


def objective_bound(setup: Setup, amplitudes: Floats, users: Users) -> float:
    """No layout on the rails, with any powers, does better at the users' given positions."""
    if not (count := len(users)):
        return 0.0
    per_joule = setup.objective == "energy_efficiency"
    circuit_w = count * setup.circuit_power_w if per_joule else None
    budget = Budget(count, count * setup.power_limit_w, circuit_w)
    shared = count > 1 and setup.mode != "dynamic_per_slot"
    return lowest_ceiling(budget, Cells(setup, amplitudes, users), shared) * (1 + _MARGIN)
