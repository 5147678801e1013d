"""What the solvers take and return. M guides of N elements serve K users in T slots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats, Indices
from pinchwave.physics.channel import Guide
from pinchwave.physics.coupling import amplitudes_from_split
from pinchwave.physics.obstacles import NO_BOXES, Boxes
from pinchwave.solvers.limits import Limits

# Called often during a static update, which it stops by raising.
Checkpoint = Callable[[], None]
# Elements stay where they are rather than move for less than this share of the objective.
NEGLIGIBLE_GAIN = 0.005


@dataclass(frozen=True, eq=False)
class Calibration:
    """How the hardware differs from its config."""

    refractive_index: float
    gain_db: float
    offsets_m: Floats  # (N,) where each element is, less where it was sent


@dataclass(frozen=True, eq=False)
class Setup:
    """One system's hardware and choices: all that never changes."""

    guides: tuple[Guide, ...]
    limits: Limits
    power_limit_w: float
    circuit_power_w: float  # of all guides together, in every slot
    mode: Literal["dynamic", "dynamic_per_slot", "static"]
    objective: Literal["energy_efficiency", "spectral_efficiency"]
    algorithm: Literal["fast", "reference"]
    effort: Literal["low", "normal", "high"]
    time_limit_s: float
    tune_split: bool
    max_move_m: float | None = None
    streams: int = 1
    bandwidth_hz: float = 0.0
    report_bound: bool = False
    frame_period_s: float | None = None
    lead_s: float = 0.0
    move_energy_j_per_m: float = 0.0
    # Replaces the water level that is best for this frame's EE, where a run's EE is what counts.
    water_level_w: float | None = None
    # These two come from a calibration.
    gain_db: float = 0.0
    offsets_m: Floats | None = None

    @property
    def guide(self) -> Guide:
        """The first guide. The others differ only in `y_m`."""
        return self.guides[0]

    def slot_count(self, users: int) -> int:
        return -(-users // self.streams)

    def calibrated(self, calibration: Calibration | None) -> "Setup":
        """The hardware as measured. Layouts and limits remain those of commanded positions."""
        return self if calibration is None else _calibrated(self, calibration)


@lru_cache(maxsize=256)
def _calibrated(setup: Setup, calibration: Calibration) -> Setup:
    index = calibration.refractive_index
    guides = tuple(replace(guide, refractive_index=index) for guide in setup.guides)
    return replace(
        setup, guides=guides, gain_db=calibration.gain_db, offsets_m=calibration.offsets_m
    )


@dataclass(frozen=True)
class Users:
    """One frame's K users, and what stands between them and the guides.

    For many drops, the four arrays have one more leading axis.
    """

    positions_m: Floats  # (K, 3)
    link_factors: Floats  # (K,) Γ_k in m²/W
    min_snr: Floats  # (K,) linear, 0 for no floor
    error_m: Floats  # (K,) σ of the reported x and y
    obstacles: Boxes = field(default_factory=lambda: NO_BOXES)  # the config's and the frame's

    @classmethod
    def joined(cls, frames: Sequence["Users"]) -> "Users":
        """The frames' users as one frame, among the obstacles of the last."""
        columns = ((f.positions_m, f.link_factors, f.min_snr, f.error_m) for f in frames)
        positions_m, factors, min_snr, error_m = map(np.concatenate, zip(*columns, strict=True))
        return cls(positions_m, factors, min_snr, error_m, frames[-1].obstacles)

    def __len__(self) -> int:
        return len(self.positions_m)

    def __getitem__(self, chosen: int | slice | Indices | None) -> "Users":
        return Users(
            self.positions_m[chosen],
            self.link_factors[chosen],
            self.min_snr[chosen],
            self.error_m[chosen],
            self.obstacles,
        )

    @cached_property
    def uncertain(self) -> bool:
        return bool(np.count_nonzero(self.error_m))

    @cached_property
    def have_floors(self) -> bool:
        return bool(np.count_nonzero(self.min_snr))


@dataclass(frozen=True)
class Design:
    """What changes slowly."""

    split: Floats  # (M·N,) δ
    positions_m: Floats  # (M·N,)
    guide_count: int = 1
    calibration: Calibration | None = None

    @cached_property
    def amplitudes(self) -> Floats:
        return amplitudes_from_split(self.split.reshape(self.guide_count, -1)).ravel()


@dataclass
class Outcome:
    """A frame's layout and powers, and what they achieve. Figures are means over the band."""

    positions_m: Floats  # (1, M·N), or (K, M·N) with a layout per slot
    powers_w: Floats
    snr: Floats
    rates: Floats
    spectral_efficiency: float
    energy_efficiency: float
    expected_spectral_efficiency: float
    expected_energy_efficiency: float
    unserved: list[int] = field(default_factory=list)
    timed_out: bool = False
    slots: Indices | None = None  # (K,); None where user k has slot k
    precoders: Complexes | None = None  # (K, M); None with one guide
    travel_m: float = 0.0
    predicted_users_m: Floats | None = None
    objective_bound: float | None = None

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
    positions_m: Floats  # (1, M·N) or (K, M·N)
    powers_w: Floats
    split: Floats  # (M·N,) the δ of its decision
    snr_db: Floats | None = None  # (K,) as measured; NaN where nothing was heard
