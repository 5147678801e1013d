"""The static update, in any mode and by either algorithm."""

from collections.abc import Sequence
from dataclasses import replace

from pinchwave.solvers.problem import Checkpoint, Design, Sample, Setup
from pinchwave.solvers.updates.calibration.fit import calibrate
from pinchwave.solvers.updates.proposal import Proposal
from pinchwave.solvers.updates.published import tune_as_published
from pinchwave.solvers.updates.rerun import Rerun
from pinchwave.solvers.updates.split import tune_split
from pinchwave.solvers.updates.static import tune_static


def propose(
    setup: Setup,
    design: Design,
    window: Sequence[Sample],
    checkpoint: Checkpoint,
    earlier_frames: int = 0,
) -> Proposal:
    """A design fitted to `window`: at least `holdout.MIN_FRAMES` frames with users, in order.

    `earlier_frames` is how long the design had served before the window. A layout that has lasted
    is taken to be followed by one that lasts as long, which gives a move time to repay itself.
    """
    if setup.algorithm == "reference":
        return tune_as_published(setup, design, window, checkpoint)
    found = calibrate(setup, design.calibration, window, checkpoint)
    recalibrated = found is not None and found.calibration is not None
    start = replace(design, calibration=found.calibration) if found and recalibrated else design
    if setup.mode == "static":
        proposal = tune_static(setup, start, window, earlier_frames + len(window), checkpoint)
    else:
        proposal = tune_split(setup, start, window, checkpoint)
    if found is None:
        return proposal
    proposal = replace(
        proposal,
        reasons=proposal.reasons + found.reasons,
        snr_error_db_before=found.miss_db_before,
        snr_error_db_after=found.miss_db_after,
    )
    if not recalibrated:
        return proposal
    if not proposal.recommended:
        proposal = replace(proposal, design=start, after=proposal.before, recommended=True)
    # The old design promised more than its users got.
    received = Rerun(setup, window, checkpoint).received(
        design, start.calibration, proposal.held_out
    )
    return replace(proposal, before=received)
