"""Where users are between the times that a log gives: on a straight line."""

import numpy as np

from pinchwave.lab.traces.cells import Integers
from pinchwave.lab.traces.frames import Trace
from pinchwave.lab.traces.options import US_PER_S
from pinchwave.lab.traces.rows import Rows, grouped
from pinchwave.lab.traces.space import guide_distances_m
from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import SPEED_OF_LIGHT_M_PER_S
from pinchwave_client import Config

# A user is lost for a gap that is longer than both of these.
_BRIDGED_US = 2 * US_PER_S
_BRIDGED_STEPS = 3


def along(times: Floats, places_m: Floats, at: Floats) -> tuple[Floats, Integers]:
    """The places at `at`, and the point of the path that each one follows.

    Two points at one time are a jump. Before the first and after the last, the path stands still.
    """
    start = np.maximum(np.searchsorted(times, at, "right") - 1, 0)
    end = np.minimum(start + 1, len(times) - 1)
    spans = times[end] - times[start]
    shares = np.divide(at - times[start], spans, out=np.zeros(len(at)), where=spans > 0).clip(0, 1)
    return places_m[start] + shares[:, None] * (places_m[end] - places_m[start]), start


def arrived_m(logged: Rows, trace: Trace, config: Config) -> Floats:
    """For each row of `trace`, where `logged` has its user `lead_s` after the frame, or NaN."""
    due_us = np.rint((trace.fix_times_s() + config.lead_s) * US_PER_S).repeat(np.diff(trace.starts))
    logged = logged.take(np.argsort(logged.times_us, kind="stable"))
    places_m = np.full_like(trace.rows.positions_m, np.nan)
    for known, asked in zip(_by_user(logged), _by_user(trace.rows), strict=True):
        times_us = logged.times_us[known].astype(float)
        found_m, start = along(times_us, logged.positions_m[known], due_us[asked])
        gaps_us = np.diff(times_us, append=np.inf)
        step_us = np.median(gaps_us[:-1]) if len(known) > 1 else 0
        bridged = gaps_us[start] <= max(_BRIDGED_US, _BRIDGED_STEPS * step_us)
        present = bridged | (times_us[start] >= due_us[asked])
        places_m[asked[present]] = found_m[present]
    # The model does not hold within a wavelength of a guide.
    places_m[guide_distances_m(places_m, config) < SPEED_OF_LIGHT_M_PER_S / config.carrier_hz] = (
        np.nan
    )
    return places_m


def _by_user(rows: Rows) -> list[Integers]:
    return np.split(grouped(rows.users), np.cumsum(np.bincount(rows.users))[:-1])
