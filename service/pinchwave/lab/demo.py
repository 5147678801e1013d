"""The demo's story: users walk, and a static update lifts the efficiency."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from pinchwave.lab import scenarios
from pinchwave_client import Config, StaticUpdate, System

FRAMES_PER_S = 10
# The story repeats within the window, so whoever opens the view later still sees a lift.
ROUND_FRAMES = 400
UNTUNED_FRAMES = 40
UNTUNED_SPLIT = 0.5
CONFIG = Config(split=UNTUNED_SPLIT, window_frames=600, static_update="manual")
_WALK_FRAMES = 6000
_SEED = 1


def play(system: System) -> Iterator[str | None]:
    """Sends one frame at each step, without end. Yields the news, if there is any."""
    random = np.random.default_rng(_SEED)
    walk_m = scenarios.walking(random, scenarios.Room(), _WALK_FRAMES, scenarios.PAPER_USERS)
    update: StaticUpdate | None = None
    # There and back again, so that nobody jumps when the walk starts over.
    for step, users_m in enumerate(cycle([*walk_m, *walk_m[::-1]])):
        news = None
        if step == 0:
            news = f"{len(users_m)} users are walking. Each element's split is {UNTUNED_SPLIT}."
        elif step % ROUND_FRAMES == 0:
            system.set_design(split=UNTUNED_SPLIT)
            news = f"The split is back at {UNTUNED_SPLIT}, to show the update again."
        elif step % ROUND_FRAMES == UNTUNED_FRAMES:
            update = system.static_update(wait_s=0)
        elif update is not None:
            update = system.get_static_update(update.id)
            if update.ended:
                news, update = _outcome(update), None
        system.frame(users_m)
        yield news


def _outcome(update: StaticUpdate) -> str:
    before, after = update.energy_efficiency_before, update.energy_efficiency_after
    if update.status != "applied" or not before or not after:
        return f"Static update {update.id}: {update.status}. {update.reason}"
    return (
        f"Static update {update.id} lifted the energy efficiency from {before:.0f} to {after:.0f} "
        f"bit/J/Hz ({100 * (after / before - 1):+.0f} %) on held-out frames."
    )
