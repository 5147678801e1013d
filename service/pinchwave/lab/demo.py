"""The demo's first story: users walk, and a static update lifts the efficiency."""

from collections.abc import Callable, Iterator
from itertools import count, cycle

import numpy as np

from pinchwave.lab import scenarios
from pinchwave.physics.arrays import Floats
from pinchwave_client import Config, StaticUpdate, System

FRAMES_PER_S = 10
# The story repeats within the window, so whoever opens the view later still sees a lift.
ROUND_FRAMES = 400
UNTUNED_FRAMES = 40
UNTUNED_SPLIT = 0.5
CONFIG = Config(split=UNTUNED_SPLIT, window_frames=600, static_update="manual")
SEED = 1
_WALK_FRAMES = 6000


def play(system: System) -> Iterator[str | None]:
    """Sends one frame at each step, without end. Yields the news, if there is any."""

    def undo() -> str:
        system.set_design(split=UNTUNED_SPLIT)
        return f"The split is back at {UNTUNED_SPLIT}, to show the update again."

    opening = f"{scenarios.PAPER_USERS} users are walking. Each element's split is {UNTUNED_SPLIT}."
    all_news = update_rounds(system, UNTUNED_FRAMES, opening, _lift, undo)
    for news, users_m in zip(all_news, endless_walk(), strict=True):
        system.frame(users_m)
        yield news


def endless_walk() -> Iterator[Floats]:
    random = np.random.default_rng(SEED)
    walk_m = scenarios.walking(random, scenarios.Room(), _WALK_FRAMES, scenarios.PAPER_USERS)
    # There and back again, so that nobody jumps when the walk starts over.
    return cycle([*walk_m, *walk_m[::-1]])


def update_rounds(
    system: System,
    frames_before_update: int,
    opening: str,
    describe: Callable[[StaticUpdate], str | None],
    undo: Callable[[], str],
) -> Iterator[str | None]:
    """One step for each frame. Each round has a static update, which the next round undoes."""
    yield opening
    update: StaticUpdate | None = None
    for step in count(1):
        news = None
        if step % ROUND_FRAMES == 0:
            news = undo()
        elif step % ROUND_FRAMES == frames_before_update:
            update = system.static_update(wait_s=0)
        elif update is not None and (update := system.get_static_update(update.id)).ended:
            said = describe(update) if update.status == "applied" else None
            news = said or f"Static update {update.id}: {update.status}. {update.reason or ''}"
            update = None
        yield news


def _lift(update: StaticUpdate) -> str | None:
    before, after = update.energy_efficiency_before, update.energy_efficiency_after
    if not before or not after:
        return None
    return (
        f"Static update {update.id} lifted the energy efficiency from {before:.0f} to {after:.0f} "
        f"bit/J/Hz ({100 * (after / before - 1):+.0f} %) on held-out frames."
    )
