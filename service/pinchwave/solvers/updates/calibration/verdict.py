"""Fits a correction to some measurements, and lets the others decide on it."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.problem import Checkpoint
from pinchwave.solvers.updates.calibration.evidence import loss_at_risk, simplest_fit
from pinchwave.solvers.updates.calibration.model import Measurements
from pinchwave.solvers.updates.calibration.regression import FINE_FILL, descend, judge
from pinchwave.solvers.updates.calibration.search import find_fits
from pinchwave.solvers.updates.calibration.starts import INDEX_REACH

# The layouts are cut into this many blocks, of which every fifth is held out.
_BLOCKS = 20
_LEAST_MEASUREMENTS = 40
_LEAST_LAYOUTS = 3
# Beyond this, the measurements that a fit can afford are too few for the offsets.
_MOST_ELEMENTS = 64
_MOST_LOSS_AT_RISK = 0.15
# A fit has found no phases if it leaves this much noise, and this share of what the gain leaves.
_RANDOM_PHASES_DB, _EXPLAINED_SHARE = 3.0, 0.85
_STANDARD_ERRORS = 2.0
# Less than this for each held-out measurement is not worth a new design.
_LEAST_GAIN_NATS = 0.02
_ADVICE = (
    "Measure several users at a time, in many places, in `dynamic` mode. The `calibration` found "
    "there can be set in a design of any mode."
)


class Verdict(NamedTuple):
    """A correction, or the reason why there is none. The misses are held-out medians."""

    correction: Floats | None
    miss_db_before: float
    miss_db_after: float
    reason: str = ""


def weigh(measured: Measurements, checkpoint: Checkpoint) -> Verdict:
    layouts = len(np.unique(measured.layout_numbers))
    fitting, held_out = _hold_out(measured) if layouts >= _LEAST_LAYOUTS else (measured, measured)
    before_db = _median_miss_db(held_out, measured.no_correction)

    def kept(why: str, after_db: float = before_db) -> Verdict:
        return Verdict(None, before_db, after_db, f"The calibration is kept: {why}")

    if measured.fields.shape[1] > _MOST_ELEMENTS:
        return kept(f"the fit takes at most {_MOST_ELEMENTS} elements (`num_elements`).")
    if layouts < _LEAST_LAYOUTS:
        return kept(
            f"measurements under {'one fixed layout' if layouts == 1 else 'two layouts'} cannot "
            f"tell the index, the gain and the offsets apart. {_ADVICE}"
        )
    if len(measured) < _LEAST_MEASUREMENTS:
        return kept(
            f"a fit needs {_LEAST_MEASUREMENTS} measured SNRs of users who had power, and the "
            f"window holds {len(measured)}."
        )
    fits = find_fits(fitting, checkpoint)
    if loss_at_risk(fitting, fits, checkpoint) > _MOST_LOSS_AT_RISK:
        return kept(
            "the measurements cannot tell the index, the gain and the offsets apart, since very "
            f"different values explain them equally well. {_ADVICE}"
        )
    correction, prior = simplest_fit(fitting, fits[0], checkpoint)
    after_db = _median_miss_db(held_out, correction)
    fitted, unfitted = judge(held_out, correction), judge(held_out, measured.no_correction)
    by_gain_alone = judge(held_out, measured.no_correction, fit_gain=True)
    if fitted.noise_db > max(_RANDOM_PHASES_DB, _EXPLAINED_SHARE * by_gain_alone.noise_db):
        return kept(
            f"the best fit still misses held-out measurements by {after_db:.1f} dB. The index may "
            f"be off by more than {INDEX_REACH}, or the positions worse than `position_error_m` "
            "says, or the reports not those of their frames.",
            after_db,
        )
    gains = unfitted.costs - fitted.costs
    needed = max(_STANDARD_ERRORS * gains.std() / math.sqrt(len(gains)), _LEAST_GAIN_NATS)
    if not (gains.mean() > needed and after_db < before_db):
        return kept("no other was clearly better on the held-out measurements.", after_db)
    final = descend(measured, correction, FINE_FILL, checkpoint, prior)
    return Verdict(final, before_db, after_db)


def _hold_out(measured: Measurements) -> tuple[Measurements, Measurements]:
    """Whole layouts are held out, since a calibration must hold on new ones.

    They come from all over the window: slow elements may form clusters, which tell the most, only
    near its end.
    """
    layouts, ranks = np.unique(measured.layout_numbers, return_inverse=True)
    blocks = ranks * min(len(layouts), _BLOCKS) // len(layouts)
    held_out = (blocks.max() - blocks) % 5 == 0
    return measured[np.flatnonzero(~held_out)], measured[np.flatnonzero(held_out)]


def _median_miss_db(measured: Measurements, correction: Floats) -> float:
    return float(np.median(np.abs(measured.snr_db - measured.predicted_db(correction))))
