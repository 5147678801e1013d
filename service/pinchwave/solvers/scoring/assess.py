"""What given layouts achieve."""

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.kernels.jit import allocating_entry
from pinchwave.solvers.problem import Outcome, Setup, Users
from pinchwave.solvers.scoring import inputs
from pinchwave.solvers.scoring.figures import Figures, allocate, new_scorer, report, sample_layouts
from pinchwave.solvers.scoring.guides.assess import assess_guides
from pinchwave.solvers.scoring.inputs import Drops, any_uncertain, load_drop, new_scene
from pinchwave.solvers.scoring.samples import FULL


@allocating_entry
def assess_on_one_guide(drops: Drops, powers_given: bool, figures: Figures) -> None:
    """Fills `figures` from its own layouts, and its own powers if they are given."""
    scene = new_scene(drops)
    scorer = new_scorer(scene, any_uncertain(drops))
    for drop in range(len(figures.totals)):
        load_drop(drops, drop, scene)
        sample_layouts(scene, figures.positions_m[drop], scorer, FULL)
        if powers_given:
            for k in range(len(scene.users)):
                scorer.powers_w[k] = figures.powers_w[drop, k]
        else:
            allocate(scene, scorer)
        report(scene, scorer, figures, drop)


def assess(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    layouts_m: Floats,
    powers_w: Floats | None = None,
    slots: Indices | None = None,
) -> Outcome:
    """For `layouts_m` (1 or K rows), with optimal powers and slots in order unless given."""
    if not len(users):
        nothing = np.empty(0)
        outcome = Outcome(layouts_m, nothing, nothing, nothing, 0.0, 0.0, 0.0, 0.0)
        if len(setup.guides) > 1:
            outcome.slots = np.empty(0, np.intp)
            outcome.precoders = np.empty((0, len(setup.guides)), complex)
        return outcome
    if len(setup.guides) > 1:
        return assess_guides(setup, amplitudes, users, layouts_m, powers_w, slots)
    figures = inputs.empty_figures(1, len(layouts_m), len(users), len(amplitudes))
    figures.positions_m[0] = layouts_m
    if powers_w is not None:
        figures.powers_w[0] = powers_w
    assess_on_one_guide(inputs.drops_of(setup, amplitudes, users), powers_w is not None, figures)
    outcome = inputs.outcome_of(figures)
    outcome.slots = slots
    return outcome
