"""What a replay keeps of its decisions, and the figures that it reports."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pinchwave.lab.run_totals import RunTotals
from pinchwave.lab.traces import Trace
from pinchwave_client import Config, Decision


@dataclass(frozen=True)
class Summary:
    """Efficiencies are means over frames, unless overall. The names are the keys of `--json`."""

    frames: int
    users: int
    duration_s: float
    energy_efficiency: float
    expected_energy_efficiency: float
    spectral_efficiency: float
    design_changes: int
    infeasible_frames: int
    time_limit_frames: int
    overall_energy_efficiency: float
    travel_m: float
    # These three are None without `lead_s`.
    delivered_frames: int | None
    delivered_energy_efficiency: float | None
    delivered_overall_energy_efficiency: float | None

    def described(self) -> str:
        """For a person to read."""
        lines = [
            ("Frames", f"{self.frames} over {self.duration_s:g} s"),
            ("Users", str(self.users)),
            ("Mean energy efficiency", _per_joule(self.energy_efficiency)),
        ]
        if self.expected_energy_efficiency != self.energy_efficiency:
            lines.append(("  under position error", _per_joule(self.expected_energy_efficiency)))
        if self.delivered_frames is not None:
            figure = _per_joule(self.delivered_energy_efficiency)
            lines.append(
                ("  where users really were", f"{figure}, in {self.delivered_frames} frames")
            )
        lines.append(("All bits over all joules", _per_joule(self.overall_energy_efficiency)))
        if self.delivered_frames:
            figure = _per_joule(self.delivered_overall_energy_efficiency)
            lines.append(("  where users really were", figure))
        lines += [
            ("Mean spectral efficiency", f"{self.spectral_efficiency:.3f} bit/s/Hz"),
            ("Elements' travel", f"{self.travel_m:.3f} m"),
            ("Design changes", str(self.design_changes)),
        ]
        if self.infeasible_frames:
            lines.append(("Frames below min_rate", str(self.infeasible_frames)))
        if self.time_limit_frames:
            lines.append(
                ("Frames cut short", f"{self.time_limit_frames}, so results may not repeat")
            )
        return "\n".join(f"{name:<25} {value}" for name, value in lines)


def _per_joule(efficiency: float | None) -> str:
    return "unknown" if efficiency is None else f"{efficiency:.1f} bit/J/Hz"


class History:
    """A few numbers for each frame, so that a long replay stays small."""

    def __init__(self, trace: Trace, config: Config) -> None:
        self.trace = trace
        self.energy_efficiency = np.zeros(len(trace))
        self.expected_energy_efficiency = np.zeros(len(trace))
        self.delivered_energy_efficiency = np.full(len(trace), np.nan)
        self.travel_m = np.zeros(len(trace))
        self.redesigned_frames: list[int] = []  # The first frames under new designs, from 0.
        self.last: Decision | None = None
        self._spectral_efficiency = np.zeros(len(trace))
        self._statuses: Counter[str] = Counter()
        self._totals = RunTotals(config)

    def add(self, frame: int, decision: Decision) -> Decision | None:
        """Returns what the users received, if the log tells where all of them were by then."""
        self.energy_efficiency[frame] = decision.energy_efficiency
        self.expected_energy_efficiency[frame] = decision.expected_energy_efficiency
        self.travel_m[frame] = decision.travel_m or 0.0
        self._spectral_efficiency[frame] = decision.spectral_efficiency
        self._statuses[decision.status] += 1
        if self.last is not None and decision.design_version != self.last.design_version:
            self.redesigned_frames.append(frame)
        self.last = decision
        received = self._totals.add(decision, self.trace.arrived(frame))
        if received is not None:
            self.delivered_energy_efficiency[frame] = received.energy_efficiency
        return received

    def summary(self) -> Summary:
        totals = self._totals
        return Summary(
            frames=len(self.trace),
            users=len(self.trace.rows.ids),
            duration_s=float(self.trace.times_s[-1]),
            energy_efficiency=float(self.energy_efficiency.mean()),
            expected_energy_efficiency=float(self.expected_energy_efficiency.mean()),
            spectral_efficiency=float(self._spectral_efficiency.mean()),
            design_changes=len(self.redesigned_frames),
            infeasible_frames=self._statuses["infeasible"],
            time_limit_frames=self._statuses["time_limit"],
            overall_energy_efficiency=totals.overall_energy_efficiency,
            travel_m=totals.travel_m,
            delivered_frames=None if self.trace.arrived_m is None else totals.delivered_frames,
            delivered_energy_efficiency=totals.delivered_energy_efficiency,
            delivered_overall_energy_efficiency=totals.delivered_overall_energy_efficiency,
        )
