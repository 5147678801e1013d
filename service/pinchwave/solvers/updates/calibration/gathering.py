"""A window's measured SNRs, each with the paths that its decision gave it."""

from collections.abc import Sequence

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.physics.channel import responses
from pinchwave.physics.coupling import amplitudes_from_split
from pinchwave.solvers.problem import Checkpoint, Sample, Setup
from pinchwave.solvers.updates.calibration.model import Measurements
from pinchwave.solvers.updates.holdout import thinned

# Bounds on the measurements, on those times the elements, and on those times the pairs.
_MOST_MEASUREMENTS, _MOST_TERMS, _MOST_PAIRS = 3000, 150_000, 4_000_000
# A weaker prediction has no digits left to fit.
_FAINTEST_SNR = 1e-100


def gather(
    setup: Setup, offsets_m: Floats, samples: Sequence[Sample], checkpoint: Checkpoint
) -> Measurements | None:
    """Those of users who had power, thinned evenly to what the fit can afford. None if none."""
    guide, elements = setup.guide, len(offsets_m)
    heard = [
        (number, int(user))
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
        rows_m = np.broadcast_to(sample.positions_m, (len(sample.users), elements))
        true_m = rows_m[rows] + offsets_m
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
