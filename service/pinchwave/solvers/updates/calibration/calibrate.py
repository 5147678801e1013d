"""From a window's measured SNRs to a new calibration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.problem import Calibration, Checkpoint, Sample, Setup
from pinchwave.solvers.updates.calibration.gathering import gather
from pinchwave.solvers.updates.calibration.model import GAIN, INDEX, OFFSETS, Measurements
from pinchwave.solvers.updates.calibration.verdict import weigh

# An element with less than this share of an average one's power leaves no trace in the SNRs.
_FAINT_SHARE = 0.01
# What a design can hold.
_INDICES, _MOST_GAIN_DB, _MOST_OFFSET_M = (1.0, 20.0), 100.0, 1.0


class Finding(NamedTuple):
    """A new calibration, or None to keep the old. The misses are held-out medians."""

    calibration: Calibration | None = None
    miss_db_before: float | None = None
    miss_db_after: float | None = None
    reasons: tuple[str, ...] = ()


def calibrate(
    setup: Setup, in_force: Calibration | None, window: Sequence[Sample], checkpoint: Checkpoint
) -> Finding:
    """Only a setup with one guide has measured frames."""
    samples = [sample for sample in window if sample.snr_db is not None]
    if not samples:
        return Finding()
    if in_force is None:
        in_force = Calibration(setup.guide.refractive_index, 0.0, np.zeros(len(samples[0].split)))
    measured = gather(setup.calibrated(in_force), in_force.offsets_m, samples, checkpoint)
    if measured is None:
        reason = "The calibration is kept: no user who had power reported an SNR."
        return Finding(reasons=(reason,))
    correction, before_db, after_db, reason = weigh(measured, checkpoint)
    if correction is None:
        return Finding(None, before_db, after_db, (reason,))
    return Finding(_corrected(in_force, correction), before_db, after_db, _faint_elements(measured))


def _corrected(old: Calibration, correction: Floats) -> Calibration:
    return Calibration(
        float(np.clip(old.refractive_index + correction[INDEX], *_INDICES)),
        float(np.clip(old.gain_db + correction[GAIN], -_MOST_GAIN_DB, _MOST_GAIN_DB)),
        np.clip(old.offsets_m + correction[OFFSETS], -_MOST_OFFSET_M, _MOST_OFFSET_M),
    )


def _faint_elements(measured: Measurements) -> tuple[str, ...]:
    shares = (np.abs(measured.fields) ** 2 / measured.incoherent_snr[:, None]).mean(axis=0)
    faint = np.flatnonzero(shares < _FAINT_SHARE / len(shares))
    if not len(faint):
        return ()
    return (
        f"{len(faint)} of the elements, the first of them element {faint[0] + 1}, radiated too "
        "little for their offsets to be fitted. Measure again under a more equal split.",
    )
