"""A run's bits and joules, whose ratio is what a joule is worth.

All bits over all joules is highest when every frame maximises its nats less its joules over the
run's water level (Dinkelbach). That level sets the powers, and turns the motors' price into nats.
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.solvers.problem import Outcome, Setup, Users

_MEMORY_S, _LEAST_MEMORY_FRAMES = 60.0, 20
# The first moves are paid once, so they are spread over at least this time.
_LEAST_PAYING_S = 30.0
_LEAST_NATS = 1e-30


class Account(NamedTuple):
    age_s: float = 0.0  # the periods of all frames with users
    # Recent means, since users come and go.
    nats: float = 0.0
    radio_w: float = 0.0
    # Of the whole run, or one dear move would make joules seem cheap for minutes.
    motors_j: float = 0.0
    width_m: float = 0.0  # the farthest that a user has been beside the guides

    @property
    def level_w(self) -> float:
        motors_w = self.motors_j / max(self.age_s, _LEAST_PAYING_S)
        return (self.radio_w + motors_w) / max(self.nats, _LEAST_NATS)

    def widened(self, setup: Setup, users: Users) -> "Account":
        beside_m = np.abs(users.positions_m[:, 1, None] - [guide.y_m for guide in setup.guides])
        return self._replace(width_m=max(self.width_m, float(beside_m.min(axis=1).max())))

    def after(self, setup: Setup, outcome: Outcome, travel_m: float) -> "Account":
        period_s = setup.frame_period_s
        assert period_s is not None
        age_s = self.age_s + period_s
        weight = period_s / min(age_s, max(_MEMORY_S, _LEAST_MEMORY_FRAMES * period_s))
        return self._replace(
            age_s=age_s,
            nats=self.nats + weight * (nats(outcome) - self.nats),
            radio_w=self.radio_w + weight * (radio_w(setup, outcome) - self.radio_w),
            motors_j=self.motors_j + setup.move_energy_j_per_m * travel_m,
        )


def nats(outcome: Outcome) -> float:
    """The expected spectral efficiency, in nat/s/Hz."""
    return outcome.expected_spectral_efficiency * math.log(2)


def radio_w(setup: Setup, outcome: Outcome) -> float:
    """All that a frame draws but for the motors."""
    powers_w = outcome.powers_w
    return float(powers_w.sum()) / setup.slot_count(len(powers_w)) + setup.circuit_power_w
