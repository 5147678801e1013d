"""The static update, in any mode and by either algorithm."""

from collections.abc import Sequence

from pinchwave.solvers.problem import Checkpoint, Design, Proposal, Sample, Setup
from pinchwave.solvers.updates.published import tune_as_published
from pinchwave.solvers.updates.split import tune_split
from pinchwave.solvers.updates.static import tune_static


def propose(
    setup: Setup, design: Design, window: Sequence[Sample], checkpoint: Checkpoint
) -> Proposal:
    """A design fitted to `window`: at least `holdout.MIN_FRAMES` frames with users, in order."""
    if setup.algorithm == "reference":
        return tune_as_published(setup, design, window, checkpoint)
    if setup.mode == "static":
        return tune_static(setup, design, [sample.users for sample in window], checkpoint)
    return tune_split(setup, design, window, checkpoint)
