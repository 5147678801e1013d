"""What given layouts and slots achieve on several guides.

Under position error or a band, the precoder follows the true channel; layout and powers are held.
"""

from functools import lru_cache

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats, Indices
from pinchwave.physics.channel import fields
from pinchwave.solvers.kernels.jit import allocating_entry
from pinchwave.solvers.kernels.lanes import WIDTH, padded
from pinchwave.solvers.problem import Outcome, Setup, Users
from pinchwave.solvers.scoring import inputs
from pinchwave.solvers.scoring.figures import Figures, Scorer, allocate, report
from pinchwave.solvers.scoring.gains import PATHS
from pinchwave.solvers.scoring.guides.fields import place
from pinchwave.solvers.scoring.guides.slot_gains import (
    band_cycles,
    new_slot,
    set_exact,
    set_sampled,
)
from pinchwave.solvers.scoring.inputs import Drops, load_drop, new_scene
from pinchwave.solvers.scoring.means import new_gains
from pinchwave.solvers.scoring.samples import FULL, frequency_count, unit_errors

# Figures are never means over the samples that a search has seen.
REPORTING, SEARCHING = range(2)
_MOST_ERRORS = 1024
# Bounds on a frame's samples times paths, for errors and for frequencies, and on its samples.
_MOST_ERROR_TERMS, _MOST_BAND_TERMS, _MOST_STORED = 2**20, 2**26, 2**22
_TERM_S = 4e-9
_NO_ERRORS = np.empty((1, 3, 0))


@lru_cache(maxsize=32)
def independent_errors(count: int, users: int, purpose: int) -> Floats:
    """(users, 3, count): unit errors in x and y, and places in the band from -½ to ½.

    Each user's errors cover the Gaussian evenly, in an order and a rotation of their own.
    """
    random = np.random.default_rng(purpose)
    orders = random.permuted(np.tile(np.arange(count), (users, 1)), axis=1)
    x, y = unit_errors(count)
    errors = (x + 1j * y)[orders] * np.exp(2j * np.pi * random.random((users, 1)))
    places = np.broadcast_to((np.arange(count) + 0.5) / count - 0.5, orders.shape)
    return np.stack([errors.real, errors.imag, places], axis=1)


@allocating_entry
def assess_on_guides(
    drops: Drops,
    guides_y_m: Floats,
    order: Indices,
    sizes: Indices,
    errors: Floats,
    most_frequencies: int,
    powers_given: bool,
    figures: Figures,
    beams: Complexes,
) -> None:
    """Fills `figures` and `beams` for one drop. `order` lists the users, slot after slot."""
    scene, count, uncertain = new_scene(drops), len(order), errors.shape[2] > 0
    load_drop(drops, 0, scene)
    reported = new_gains(count, most_frequencies)
    expected = new_gains(count, errors.shape[2]) if uncertain else reported
    unused = np.empty(1, PATHS)
    scorer = Scorer(unused[0], reported, expected, np.empty(count), figures.powers_w[0], unused)
    slot = new_slot(guides_y_m, len(scene.elements) // len(guides_y_m), len(guides_y_m))
    layouts_m, end = figures.positions_m[0], 0
    for size in sizes:
        members = order[end : end + size]
        if size and (end == 0 or len(layouts_m) > 1):
            layout_m = layouts_m[members[0] if len(layouts_m) > 1 else 0]
            place(scene.constants, scene.elements, layout_m, slot.positions_m, slot.amplitudes)
        end += size
        set_exact(scene, slot, members, reported, beams)
        if most_frequencies:
            frequencies = frequency_count(band_cycles(scene, slot, members), FULL, most_frequencies)
            set_sampled(scene, slot, members, frequencies, errors, False, reported)
        if uncertain:
            set_sampled(scene, slot, members, errors.shape[2], errors, True, expected)
    if not powers_given:
        allocate(scene, scorer)
    for k in range(count if uncertain else 0):
        # Even a user whose own position is exact is reported under the errors of its slot.
        scene.users[k].error_m = 1.0
    report(scene, scorer, figures, 0)


def _errors(setup: Setup, users: Users) -> Floats:
    """Fewer in large frames, where the users' errors average out."""
    if not users.uncertain:
        return _NO_ERRORS
    paths = len(users) * (len(setup.limits.low_m) + len(setup.guides) * len(users.obstacles))
    count = min(max(_MOST_ERROR_TERMS // paths // WIDTH * WIDTH, WIDTH), _MOST_ERRORS)
    return independent_errors(count, len(setup.guides), REPORTING)


def _most_frequencies(setup: Setup, users: Users) -> int:
    if not setup.bandwidth_hz:
        return 0
    return padded(min(_MOST_BAND_TERMS // len(setup.limits.low_m), _MOST_STORED) // len(users))


def assessing_s(setup: Setup, users: Users) -> float:
    """About the longest that `assess_guides` takes, for a search to leave time for it."""
    elements, boxes = len(setup.limits.low_m), len(setup.guides) * len(users.obstacles)
    errors = _errors(setup, users).shape[2]
    laps = setup.guide.length_m * (setup.guide.refractive_index + 1) / setup.guide.wavelength_m
    laps *= setup.bandwidth_hz / setup.guide.carrier_hz
    frequencies = min(_most_frequencies(setup, users), 48 + 20 * laps)
    terms = (2 + errors) * (elements + boxes) + frequencies * elements
    return len(users) * terms * _TERM_S


def _precoders(
    setup: Setup, amplitudes: Floats, users: Users, outcome: Outcome, beams: Complexes
) -> Complexes:
    """Of unit length. A user without gain gets one that no user of its slot hears."""
    lengths = np.sqrt((beams.real**2 + beams.imag**2).sum(axis=1, keepdims=True))
    if not lengths.all():
        layouts_m = (
            outcome.positions_m
            if setup.offsets_m is None
            else outcome.positions_m + setup.offsets_m
        )
        for slot in np.unique(outcome.slots[lengths[:, 0] == 0]):
            members = np.flatnonzero(outcome.slots == slot)
            layout_m = layouts_m[members[0] % len(layouts_m)]
            rows = fields(
                setup.guides, users.positions_m[members], layout_m, amplitudes, users.obstacles
            )
            rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-150)
            silent = members[lengths[members, 0] == 0]
            beams[silent], lengths[silent] = np.linalg.svd(rows)[2][-1].conj(), 1.0
    return beams / lengths


def assess_guides(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    layouts_m: Floats,
    powers_w: Floats | None = None,
    slots: Indices | None = None,
) -> Outcome:
    """For `layouts_m` (1 or K rows), with optimal powers and slots in order unless given.

    No slot may hold more than `streams` users. A slot has the layout of its first user.
    """
    count = len(users)
    slots = np.arange(count) // setup.streams if slots is None else slots
    figures = inputs.empty_figures(1, len(layouts_m), count, len(amplitudes))
    figures.positions_m[0] = layouts_m
    if powers_w is not None:
        figures.powers_w[0] = powers_w
    drops, share = inputs.drops_of(setup, amplitudes, users), setup.slot_count(count) / count
    # Powers are shared out as if each user had a slot, with its part of the budget and circuits.
    constants = drops.constants.copy()
    constants["power_limit_w"] *= share
    constants["circuit_power_w"] *= share
    beams = np.zeros((count, len(setup.guides)), complex)
    assess_on_guides(
        drops._replace(constants=constants),
        np.array([guide.y_m for guide in setup.guides]),
        slots.argsort(kind="stable"),
        np.bincount(slots),
        _errors(setup, users),
        _most_frequencies(setup, users),
        powers_w is not None,
        figures,
        beams,
    )
    outcome = inputs.outcome_of(figures)
    outcome.spectral_efficiency /= share
    outcome.expected_spectral_efficiency /= share
    outcome.slots = slots
    outcome.precoders = _precoders(setup, amplitudes, users, outcome, beams)
    return outcome
