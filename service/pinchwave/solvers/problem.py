"""What the solvers take and return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.physics.channel import Guide
from pinchwave.physics.coupling import amplitudes_from_split
from pinchwave.solvers.limits import Limits

# Called often during a static update, which it stops by raising.
Checkpoint = Callable[[], None]
# Elements stay where they are rather than move for less than this share of the objective.
NEGLIGIBLE_GAIN = 0.005


@dataclass(frozen=True)
class Setup:
    """One system's hardware and choices: all that never changes."""

    guide: Guide
    limits: Limits
    power_limit_w: float
    circuit_power_w: float
    mode: Literal["dynamic", "dynamic_per_slot", "static"]
    objective: Literal["energy_efficiency", "spectral_efficiency"]
    algorithm: Literal["fast", "reference"]
    effort: Literal["low", "normal", "high"]
    time_limit_s: float
    tune_split: bool
    max_move_m: float | None


@dataclass(frozen=True)
class Users:
    """One frame's K users."""

    positions_m: Floats  # (K, 3)
    link_factors: Floats  # (K,) Γ_k in m²/W
    min_snr: Floats  # (K,) linear, 0 for no floor
    error_m: Floats  # (K,) σ of the reported x and y

    @classmethod
    def joined(cls, frames: Sequence["Users"]) -> "Users":
        columns = ((f.positions_m, f.link_factors, f.min_snr, f.error_m) for f in frames)
        return cls(*map(np.concatenate, zip(*columns, strict=True)))

    def __len__(self) -> int:
        return len(self.positions_m)

    def __getitem__(self, chosen: slice | Indices) -> "Users":
        return Users(
            self.positions_m[chosen],
            self.link_factors[chosen],
            self.min_snr[chosen],
            self.error_m[chosen],
        )

    @cached_property
    def uncertain(self) -> bool:
        return any(self.error_m.tolist())

    @cached_property
    def have_floors(self) -> bool:
        return any(self.min_snr.tolist())


@dataclass(frozen=True)
class Design:
    """What changes slowly."""

    split: Floats  # (N,) δ
    positions_m: Floats  # (N,)

    @cached_property
    def amplitudes(self) -> Floats:
        return amplitudes_from_split(self.split)


@dataclass(frozen=True)
class Situation:
    """What a frame knows of the moment before it."""

    reported_m: Floats | None = None  # (N,) where the controller says the elements are
    last_layout_m: Floats | None = None  # (N,) where they were last sent
    last_users_m: Floats | None = None  # (K', 3)

    @property
    def known_layout_m(self) -> Floats | None:
        return self.last_layout_m if self.reported_m is None else self.reported_m


class Found(NamedTuple):
    """The result of a search."""

    layouts_m: Floats  # (1, N), or (K, N) with a layout per slot
    timed_out: bool


@dataclass
class Outcome:
    """A frame's layout and powers, and what they achieve."""

    positions_m: Floats  # (1, N), or (K, N) with a layout per slot
    powers_w: Floats
    snr: Floats
    rates: Floats
    spectral_efficiency: float
    energy_efficiency: float
    expected_spectral_efficiency: float
    expected_energy_efficiency: float
    unserved: list[int] = field(default_factory=list)
    timed_out: bool = False

    def objective(self, setup: Setup) -> float:
        if setup.objective == "energy_efficiency":
            return self.expected_energy_efficiency
        return self.expected_spectral_efficiency

    def standing(self, setup: Setup, handicap: float = 0.0) -> tuple[int, float]:
        """Orders outcomes: floors met first, then the objective less the share `handicap`."""
        return -len(self.unserved), self.objective(setup) * (1 - handicap)


@dataclass(frozen=True)
class Sample:
    """A past frame, as a static update sees it."""

    users: Users
    positions_m: Floats  # (1, N) or (K, N)
    powers_w: Floats


@dataclass(frozen=True)
class Score:
    """A design's means over frames that it was not fitted to."""

    energy_efficiency: float
    spectral_efficiency: float
    unserved_users: float

    def objective(self, setup: Setup) -> float:
        if setup.objective == "energy_efficiency":
            return self.energy_efficiency
        return self.spectral_efficiency

    def beats(self, other: "Score", setup: Setup, margin: float) -> bool:
        """Whether the objective is higher by the share `margin`, with no more floors missed."""
        higher = self.objective(setup) > other.objective(setup) * (1 + margin)
        return higher and self.unserved_users <= other.unserved_users


@dataclass(frozen=True)
class Proposal:
    """The result of a static update."""

    design: Design
    before: Score
    after: Score
    recommended: bool
