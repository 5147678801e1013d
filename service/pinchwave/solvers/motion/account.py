"""A run's recent bits and joules, whose ratio is what a joule is worth.

All bits over all joules is highest when every frame maximises its nats less its joules over the
run's water level (Dinkelbach). That level sets the powers, and turns the motors' price into nats.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.solvers.problem import Outcome, Setup, Users

_MEMORY_S, _LEAST_MEMORY_FRAMES = 60.0, 20
# A first move is paid once, so it is spread over at least this time.
_LEAST_PAYING_S = 30.0
_LEAST_NATS = 1e-30


class Account(NamedTuple):
    """Sums over the run, in which old frames fade."""

    nats_s: float = 0.0
    radio_j: float = 0.0
    motors_j: float = 0.0
    age_s: float = 0.0  # does not fade
    width_m: float = 0.0  # the farthest that a user has been beside the guides

    @property
    def level_w(self) -> float:
        motors_j = self.motors_j * min(self.age_s / _LEAST_PAYING_S, 1.0)
        return (self.radio_j + motors_j) / max(self.nats_s, _LEAST_NATS)

    def widened(self, setup: Setup, users: Users) -> "Account":
        beside_m = np.abs(users.positions_m[:, 1, None] - [guide.y_m for guide in setup.guides])
        return self._replace(width_m=max(self.width_m, float(beside_m.min(axis=1).max())))

    def after(self, setup: Setup, outcome: Outcome, travel_m: float) -> "Account":
        """`outcome` leaves the motors out."""
        period_s = setup.frame_period_s
        assert period_s is not None
        kept = math.exp(-min(period_s / _MEMORY_S, 1 / _LEAST_MEMORY_FRAMES))
        return self._replace(
            nats_s=kept * self.nats_s + nats(outcome) * period_s,
            radio_j=kept * self.radio_j + radio_w(setup, outcome) * period_s,
            motors_j=kept * self.motors_j + setup.move_energy_j_per_m * travel_m,
            age_s=self.age_s + period_s,
        )


def nats(outcome: Outcome) -> float:
    return outcome.expected_spectral_efficiency * math.log(2)


def radio_w(setup: Setup, outcome: Outcome) -> float:
    powers_w = outcome.powers_w
    return float(powers_w.sum()) / setup.slot_count(len(powers_w)) + setup.circuit_power_w
