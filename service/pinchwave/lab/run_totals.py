"""A run's bits over its joules, as promised and as the users received them.

A mean of the frames' efficiencies would hide one frame's dear move. Each frame lasts one period,
so bits and joules are summed as spectral efficiencies and powers.
"""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from pinchwave.control.configs import watts
from pinchwave.control.decisions import evaluate
from pinchwave_client import Config, Decision
from pinchwave_client.wire.requests import EvaluateRequest

# What is left describes the radio alone, for users whose places are known.
_EXACT = {"lead_s": 0.0, "position_error_m": 0.0, "move_energy_j_per_m": 0.0, "report_bound": False}


def drawn_power_w(config: Config, decision: Decision) -> float:
    """The mean over a frame of what the transmitters, the circuits and the motors draw."""
    num_slots = max(math.ceil(len(decision.powers_w) / config.streams), 1)
    circuits_w = len(config.guides_y_m) * watts(config.circuit_power_dbm)
    motors_j = config.move_energy_j_per_m * (decision.travel_m or 0.0)
    motors_w = motors_j / config.frame_period_s if config.frame_period_s else 0.0
    return sum(decision.powers_w) / num_slots + circuits_w + motors_w


def delivered(config: Config, decision: Decision, arrived_m: ArrayLike) -> Decision:
    """The rates of the decision's layout, slots and powers, for users at `arrived_m`."""
    fields = {
        "users_m": arrived_m,
        "config": config.model_copy(update=_EXACT | {"split": decision.split}),
        "positions_m": decision.positions_m,
        "powers_w": decision.powers_w,
        "slots": decision.slots,
    }
    return evaluate(EvaluateRequest._parse(fields))


@dataclass
class _Sums:
    frames: int = 0
    spectral_efficiency: float = 0.0
    power_w: float = 0.0
    energy_efficiency: float = 0.0

    def add(self, spectral_efficiency: float, power_w: float) -> None:
        self.frames += 1
        self.spectral_efficiency += spectral_efficiency
        self.power_w += power_w
        self.energy_efficiency += spectral_efficiency / power_w


class RunTotals:
    """Efficiencies are in bit/J/Hz. The delivered ones cover the frames given `arrived_m`."""

    def __init__(self, config: Config) -> None:
        self.travel_m = 0.0
        self._config = config
        self._promised, self._delivered = _Sums(), _Sums()

    def add(self, decision: Decision, arrived_m: ArrayLike | None = None) -> Decision | None:
        """`arrived_m` is where the users were `lead_s` later. Returns what they received there."""
        power_w = drawn_power_w(self._config, decision)
        self.travel_m += decision.travel_m or 0.0
        self._promised.add(decision.spectral_efficiency, power_w)
        if arrived_m is None:
            return None
        received = delivered(self._config, decision, arrived_m)
        self._delivered.add(received.spectral_efficiency, power_w)
        energy_efficiency = received.spectral_efficiency / power_w
        return received.model_copy(update={"energy_efficiency": energy_efficiency})

    @property
    def overall_energy_efficiency(self) -> float:
        sums = self._promised
        return sums.spectral_efficiency / sums.power_w if sums.frames else 0.0

    @property
    def delivered_frames(self) -> int:
        return self._delivered.frames

    @property
    def delivered_energy_efficiency(self) -> float | None:
        """The mean over frames."""
        sums = self._delivered
        return sums.energy_efficiency / sums.frames if sums.frames else None

    @property
    def delivered_overall_energy_efficiency(self) -> float | None:
        sums = self._delivered
        return sums.spectral_efficiency / sums.power_w if sums.frames else None
