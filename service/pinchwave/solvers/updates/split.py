"""The static update in the dynamic modes: the split alone, judged by solving frames again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pinchwave.solvers.problem import Checkpoint, Design, Sample, Setup
from pinchwave.solvers.updates.holdout import split_window, thinned
from pinchwave.solvers.updates.proposal import Proposal, Score
from pinchwave.solvers.updates.rerun import Rerun
from pinchwave.solvers.updates.window.ascent import equal_amplitudes, refine_amplitudes, split_of
from pinchwave.solvers.updates.window.objective import WindowObjective

# Frames times users times elements, for fitting; twice as many are scored.
_MOST_TERMS = {"low": 2_000, "normal": 4_000, "high": 8_000}
_ROUNDS = 2
_SAMPLES = 16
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
    modest = replace(setup, effort="normal") if setup.effort == "high" else setup
    rerun = Rerun(replace(modest, report_bound=False), window, checkpoint)
    before = rerun.score(rerun.outcomes(design, scoring))
    if not setup.tune_split:
        return Proposal(design, before, before, recommended=False, held_out=scoring)

    hardware, frames = setup.calibrated(design.calibration), [sample.users for sample in fitting]
    best = tried = replace(design, split=split_of(setup, equal_amplitudes(setup)))
    best_score: Score | None = None
    for rounds_left in range(_ROUNDS, -1, -1):
        outcomes = rerun.outcomes(tried, fitting)
        score = rerun.score(outcomes)
        if best_score is None or score.beats(best_score, setup, _NOISE_SHARE):
            best, best_score = tried, score
        if rounds_left:
            slots = [outcome.slots for outcome in outcomes if outcome.slots is not None]
            objective = WindowObjective(hardware, frames, _SAMPLES, slots)
            rows = [np.broadcast_to(o.positions_m, (len(o.snr), len(best.split))) for o in outcomes]
            amplitudes = refine_amplitudes(
                objective, np.vstack(rows), tried.amplitudes, _STEPS, checkpoint
            )
            tried = replace(design, split=split_of(setup, amplitudes))
    after = rerun.score(rerun.outcomes(best, scoring))
    return Proposal(best, before, after, after.beats(before, setup, _NOISE_SHARE), scoring)
