"""What a static update returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pinchwave.solvers.problem import Design, Outcome, Sample, Setup


@dataclass(frozen=True)
class Score:
    """A design's means over frames that it was not fitted to."""

    energy_efficiency: float
    spectral_efficiency: float
    unserved_users: float

    @classmethod
    def of(cls, setup: Setup, outcomes: Sequence[Outcome], motors_w: float = 0.0) -> "Score":
        """`motors_w` is a steady power that the outcomes do not count."""
        figures = [
            (
                outcome.expected_energy_efficiency * radio_share(setup, outcome, motors_w),
                outcome.expected_spectral_efficiency,
                len(outcome.unserved),
            )
            for outcome in outcomes
        ]
        return cls(*np.mean(figures, axis=0).tolist())

    def objective(self, setup: Setup) -> float:
        if setup.objective == "energy_efficiency":
            return self.energy_efficiency
        return self.spectral_efficiency

    def beats(self, other: "Score", setup: Setup, margin: float) -> bool:
        """Whether the objective is higher by the share `margin`, with no more floors missed."""
        higher = self.objective(setup) > other.objective(setup) * (1 + margin)
        return higher and self.unserved_users <= other.unserved_users


def radio_share(setup: Setup, outcome: Outcome, motors_w: float) -> float:
    """The share of the energy that does not go to the motors."""
    if not motors_w:
        return 1.0
    radio_w = outcome.powers_w.sum() / setup.slot_count(len(outcome.powers_w))
    return float(1 / (1 + motors_w / (radio_w + setup.circuit_power_w)))


@dataclass(frozen=True)
class Proposal:
    design: Design
    before: Score
    after: Score
    recommended: bool
    held_out: Sequence[Sample] = ()  # the frames that the scores are for
    reasons: tuple[str, ...] = ()  # why parts of the design stay as they are
    snr_error_db_before: float | None = None
    snr_error_db_after: float | None = None
