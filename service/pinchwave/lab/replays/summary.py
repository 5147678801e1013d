"""What a replay keeps of its decisions, and the figures that it reports."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pinchwave.lab.traces import Trace
from pinchwave_client import Decision


@dataclass(frozen=True)
class Summary:
    """Efficiencies are means over the frames. The names are the keys of `--json`."""

    frames: int
    users: int
    duration_s: float
    energy_efficiency: float
    expected_energy_efficiency: float
    spectral_efficiency: float
    design_changes: int
    infeasible_frames: int
    time_limit_frames: int


class History:
    """A few numbers for each frame, so that a long replay stays small."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.energy_efficiency = np.zeros(len(trace))
        self._expected_energy_efficiency = np.zeros(len(trace))
        self._spectral_efficiency = np.zeros(len(trace))
        self._statuses: Counter[str] = Counter()
        self._last: Decision | None = None
        self.redesigned_frames: list[int] = []  # The first frames under new designs, from 0.

    def add(self, frame: int, decision: Decision) -> None:
        self.energy_efficiency[frame] = decision.energy_efficiency
        self._expected_energy_efficiency[frame] = decision.expected_energy_efficiency
        self._spectral_efficiency[frame] = decision.spectral_efficiency
        self._statuses[decision.status] += 1
        if self._last is not None and decision.design_version != self._last.design_version:
            self.redesigned_frames.append(frame)
        self._last = decision

    def last_elements_m(self) -> list[float]:
        return [] if self._last is None else [x for row in self._last.positions_m for x in row]

    def summary(self) -> Summary:
        return Summary(
            frames=len(self.trace),
            users=len(self.trace.rows.ids),
            duration_s=float(self.trace.times_s[-1]),
            energy_efficiency=float(self.energy_efficiency.mean()),
            expected_energy_efficiency=float(self._expected_energy_efficiency.mean()),
            spectral_efficiency=float(self._spectral_efficiency.mean()),
            design_changes=len(self.redesigned_frames),
            infeasible_frames=self._statuses["infeasible"],
            time_limit_frames=self._statuses["time_limit"],
        )
