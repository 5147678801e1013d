"""Past frames, decided again under another design."""

from collections.abc import Sequence

import numpy as np

from pinchwave.solvers.frame import decide
from pinchwave.solvers.motion.situation import Situation
from pinchwave.solvers.problem import Checkpoint, Design, Outcome, Sample, Score, Setup


def rerun(
    setup: Setup, design: Design, samples: Sequence[Sample], checkpoint: Checkpoint
) -> list[Outcome]:
    """Slow elements start from where they were in that frame, since they could be nowhere else."""
    outcomes = []
    for sample in samples:
        checkpoint()
        then_m = None if setup.max_move_m is None else sample.positions_m[0]
        outcomes.append(decide(setup, design, sample.users, Situation(last_layout_m=then_m))[0])
    return outcomes


def mean_score(outcomes: Sequence[Outcome]) -> Score:
    figures = [
        (o.expected_energy_efficiency, o.expected_spectral_efficiency, len(o.unserved))
        for o in outcomes
    ]
    return Score(*np.mean(figures, axis=0).tolist())
