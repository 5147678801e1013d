"""How `--frame-period`, the config's `frame_period_s` and the log's own pace fit together."""

import math

import numpy as np

from pinchwave.lab.traces.errors import TraceError
from pinchwave.lab.traces.options import US_PER_S, TraceOptions
from pinchwave.lab.traces.rows import Rows
from pinchwave_client import Config

# A log within this factor of the config's period has that period, with jitter.
_SAME_PACE = 1.25


def stated_period_s(options: TraceOptions, config: Config) -> float | None:
    flag_s, config_s = options.frame_period_s, config.frame_period_s
    if flag_s and config_s and not math.isclose(flag_s, config_s, rel_tol=1e-3):
        raise TraceError(
            f"--frame-period is {flag_s:g} s, but the config's frame_period_s is {config_s:g} s. "
            "Both are the time between frames: leave one out."
        )
    return flag_s or config_s


def gathering_period_s(
    rows: Rows, options: TraceOptions, config: Config, notes: list[str]
) -> float | None:
    """The flag's, or the config's if the log's own frames come faster than that."""
    period_s = stated_period_s(options, config)
    if options.frame_period_s or not period_s or not (own_s := _own_period_s(rows)):
        return options.frame_period_s
    cause = f"The log's times are {own_s:.3g} s apart, and frame_period_s is {period_s:g}."
    if own_s * _SAME_PACE < period_s:
        notes.append(f"{cause} A frame is made of each user's last row in each period.")
        return period_s
    if own_s > period_s * _SAME_PACE:
        notes.append(f"{cause} The frames between them count as lost.")
    return None


def system_period_s(
    rows: Rows, options: TraceOptions, config: Config, notes: list[str]
) -> float | None:
    """The config's. Where it needs one and has none: the flag's, or else the log's own."""
    if config.frame_period_s or not (config.lead_s or config.move_energy_j_per_m):
        return config.frame_period_s
    if options.frame_period_s:
        return options.frame_period_s
    if own_s := _own_period_s(rows):
        notes.append(f"frame_period_s is taken to be {own_s:g}, the log's usual step.")
        return own_s
    raise TraceError("The log has one time only, so it shows no frame period. Pass --frame-period.")


def _own_period_s(rows: Rows) -> float | None:
    gaps_us = np.diff(np.sort(rows.times_us)).astype(float)
    return float(np.median(gaps_us[gaps_us > 0])) / US_PER_S if gaps_us.any() else None
