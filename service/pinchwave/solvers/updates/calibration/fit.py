"""From a window's measured SNRs to a new calibration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import responses
from pinchwave.physics.coupling import amplitudes_from_split
from pinchwave.solvers.problem import Calibration, Checkpoint, Sample, Setup
from pinchwave.solvers.updates.calibration.model import GAIN, INDEX, OFFSETS, Measurements
from pinchwave.solvers.updates.calibration.verdict import weigh
from pinchwave.solvers.updates.holdout import thinned

# Bounds on the measurements, on those times the elements, and on those times the pairs.
_MOST_MEASUREMENTS, _MOST_TERMS, _MOST_PAIRS = 3000, 150_000, 4_000_000
# A weaker prediction has no digits left to fit.
_FAINTEST_SNR = 1e-100
# What a design can hold.
_INDICES, _MOST_GAIN_DB, _MOST_OFFSET_M = (1.0, 20.0), 100.0, 1.0


class Finding(NamedTuple):
    """A new calibration, or None to keep the old. The misses are held-out medians."""

    calibration: Calibration | None
    miss_db_before: float | None
    miss_db_after: float | None
    reasons: tuple[str, ...]


def calibrate(
    setup: Setup, in_force: Calibration | None, window: Sequence[Sample], checkpoint: Checkpoint
) -> Finding | None:
    """None if no frame was measured. The setup has one guide."""
    samples = [sample for sample in window if sample.snr_db is not None]
    if not samples:
        return None
    if in_force is None:
        in_force = Calibration(setup.guide.refractive_index, 0.0, np.zeros(len(samples[0].split)))
    measured = _measurements(setup.calibrated(in_force), in_force.offsets_m, samples, checkpoint)
    if measured is None:
        reason = "The calibration is kept: no user who had power reported an SNR."
        return Finding(None, None, None, (reason,))
    correction, before_db, after_db, reason = weigh(measured, checkpoint)
    calibration = None if correction is None else _corrected(in_force, correction)
    return Finding(calibration, before_db, after_db, (reason,) if reason else ())


def _corrected(old: Calibration, correction: Floats) -> Calibration:
    return Calibration(
        float(np.clip(old.refractive_index + correction[INDEX], *_INDICES)),
        float(np.clip(old.gain_db + correction[GAIN], -_MOST_GAIN_DB, _MOST_GAIN_DB)),
        np.clip(old.offsets_m + correction[OFFSETS], -_MOST_OFFSET_M, _MOST_OFFSET_M),
    )


def _measurements(
    setup: Setup, offsets_m: Floats, samples: Sequence[Sample], checkpoint: Checkpoint
) -> Measurements | None:
    """Those of users who had power, thinned evenly to what the fit can afford."""
    guide, elements = setup.guide, len(offsets_m)
    heard = [
        (number, user)
        for number, sample in enumerate(samples)
        if sample.snr_db is not None
        for user in np.flatnonzero(np.isfinite(sample.snr_db) & (sample.powers_w > 0))
    ]
    most = min(_MOST_MEASUREMENTS, _MOST_TERMS // elements)
    if setup.bandwidth_hz or any(sample.users.uncertain for sample in samples):
        most = min(most, _MOST_PAIRS // elements**2)
    chosen: dict[int, list[int]] = {}
    for number, user in thinned(heard, most):
        chosen.setdefault(number, []).append(user)
    parts, layouts = [], dict[bytes, int]()
    for number, own in chosen.items():
        checkpoint()
        sample, rows = samples[number], np.array(own)
        users, snr_db = sample.users[rows], np.asarray(sample.snr_db)[rows]
        true_m = np.broadcast_to(sample.positions_m + offsets_m, (len(sample.users), elements))[
            rows
        ]
        fields = responses(guide, users.positions_m, true_m, users.obstacles)
        fields *= amplitudes_from_split(sample.split) * 10 ** (setup.gain_db / 20)
        fields *= np.sqrt(users.link_factors * sample.powers_w[rows])[:, None]
        layout = layouts.setdefault(sample.positions_m.tobytes(), len(layouts))
        parts.append(
            (snr_db, fields, true_m, users.positions_m, users.error_m, np.full(len(rows), layout))
        )
    if not parts:
        return None
    snr_db, fields, true_m, users_m, error_m, numbers = map(
        np.concatenate, zip(*parts, strict=True)
    )
    ways_m = np.stack(np.broadcast_arrays(true_m, guide.y_m, guide.height_m), -1) - users_m[:, None]
    distances_m = np.linalg.norm(ways_m, axis=-1)
    paths_m = distances_m + guide.refractive_index * true_m
    directions = ways_m[..., :2] / distances_m[..., None]
    measured = Measurements(
        guide, setup.bandwidth_hz, snr_db, fields, true_m, paths_m, directions, error_m, numbers
    )
    usable = np.flatnonzero(measured.incoherent_snr > _FAINTEST_SNR)
    return measured[usable] if len(usable) else None
