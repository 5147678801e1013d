"""The static update in the dynamic modes: the split alone, judged by solving frames again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pinchwave.physics.coupling import equal_split, split_from_amplitudes
from pinchwave.solvers.problem import Checkpoint, Design, Proposal, Sample, Score, Setup
from pinchwave.solvers.updates.crowd import Crowd
from pinchwave.solvers.updates.holdout import split_window, thinned
from pinchwave.solvers.updates.refine import refine_amplitudes
from pinchwave.solvers.updates.rerun import mean_score, rerun

# Frames times users times elements, for fitting; twice as many are scored.
_MOST_TERMS = {"low": 2_000, "normal": 4_000, "high": 8_000}
_ROUNDS = 2
_ERROR_SAMPLES = 16
_STEPS = 30
# Solving again is itself a little noisy, and couplers should not be reset for that.
_NOISE_SHARE = 0.001


def tune_split(
    setup: Setup, design: Design, window: Sequence[Sample], checkpoint: Checkpoint
) -> Proposal:
    """Alternates layouts and amplitudes from the equal split, which is rarely far off."""
    terms_per_frame = max(len(design.split), 10) * sum(len(s.users) for s in window) / len(window)
    most = int(np.clip(_MOST_TERMS[setup.effort] / terms_per_frame, 2, 128))
    earlier, latest = split_window(window)
    fitting, scoring = thinned(earlier, most), thinned(latest, 2 * most)
    # Only the comparison matters here, so the highest effort would be wasted.
    setup = replace(setup, effort="low" if setup.effort == "low" else "normal")
    before = mean_score(rerun(setup, design, scoring, checkpoint))
    if not setup.tune_split:
        return Proposal(design, before, before, recommended=False)

    crowd = Crowd(setup, [sample.users for sample in fitting], _ERROR_SAMPLES)
    best = tried = replace(design, split=equal_split(len(design.split)))
    best_score: Score | None = None
    for rounds_left in range(_ROUNDS, -1, -1):
        outcomes = rerun(setup, tried, fitting, checkpoint)
        score = mean_score(outcomes)
        if best_score is None or score.beats(best_score, setup, _NOISE_SHARE):
            best, best_score = tried, score
        if rounds_left:
            rows = [np.broadcast_to(o.positions_m, (len(o.snr), len(best.split))) for o in outcomes]
            amplitudes = refine_amplitudes(
                crowd, np.vstack(rows), tried.amplitudes, _STEPS, checkpoint
            )
            tried = replace(design, split=split_from_amplitudes(amplitudes))
    after = mean_score(rerun(setup, best, scoring, checkpoint))
    return Proposal(best, before, after, after.beats(before, setup, _NOISE_SHARE))
