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
    slots: Indices,
    orders: Indices,
    errors: Floats,
    most_frequencies: int,
    powers_given: bool,
    figures: Figures,
    beams: Complexes,
) -> None:
    """Fills `figures` and `beams`. `orders` lists each drop's users, slot after slot."""
    scene, count, samples = new_scene(drops), slots.shape[1], errors.shape[2]
    reported, displaced = new_gains(count, most_frequencies), new_gains(count, samples)
    unused, floors_w = np.empty(1, PATHS), np.empty(count)
    slot = new_slot(guides_y_m, len(scene.elements) // len(guides_y_m), len(guides_y_m))
    for drop in range(len(slots)):
        load_drop(drops, drop, scene)
        uncertain = False
        for k in range(count):
            uncertain |= scene.users[k].error_m > 0.0
        expected = displaced if uncertain else reported
        scorer = Scorer(unused[0], reported, expected, floors_w, figures.powers_w[drop], unused)
        layouts_m, order, first = figures.positions_m[drop], orders[drop], 0
        for end in range(1, count + 1):
            if end < count and slots[drop, order[end]] == slots[drop, order[first]]:
                continue
            members = order[first:end]
            if first == 0 or len(layouts_m) > 1:
                layout_m = layouts_m[members[0] if len(layouts_m) > 1 else 0]
                place(scene.constants, scene.elements, layout_m, slot.positions_m, slot.amplitudes)
            first = end
            set_exact(scene, slot, members, reported, beams[drop])
            if most_frequencies:
                tones = frequency_count(band_cycles(scene, slot, members), FULL, most_frequencies)
                set_sampled(scene, slot, members, tones, errors, False, reported)
            if uncertain:
                set_sampled(scene, slot, members, samples, errors, True, expected)
        if not powers_given:
            allocate(scene, scorer)
        for k in range(count if uncertain else 0):
            # Even a user whose own position is exact is reported under the errors of its slot.
            scene.users[k].error_m = 1.0
        report(scene, scorer, figures, drop)


def _errors(setup: Setup, users: Users, share: float = 1.0) -> Floats:
    """Fewer in large frames, where the users' errors average out."""
    if not users.uncertain:
        return _NO_ERRORS
    paths = len(setup.limits.low_m) + len(setup.guides) * len(users.obstacles)
    paths *= users.error_m.shape[-1]
    count = min(max(int(share * _MOST_ERROR_TERMS) // paths // WIDTH * WIDTH, WIDTH), _MOST_ERRORS)
    return independent_errors(count, len(setup.guides), REPORTING)


def _most_frequencies(setup: Setup, users: Users, share: float = 1.0) -> int:
    if not setup.bandwidth_hz:
        return 0
    most = min(int(share * _MOST_BAND_TERMS) // len(setup.limits.low_m), _MOST_STORED)
    return padded(most // users.error_m.shape[-1])


def assessing_s(setup: Setup, users: Users) -> float:
    """About the longest that `assess_guides` takes, for a search to leave time for it."""
    elements, boxes = len(setup.limits.low_m), len(setup.guides) * len(users.obstacles)
    errors = _errors(setup, users).shape[2]
    laps = setup.guide.length_m * (setup.guide.refractive_index + 1) / setup.guide.wavelength_m
    laps *= setup.bandwidth_hz / setup.guide.carrier_hz
    frequencies = min(_most_frequencies(setup, users), 48 + 20 * laps)
    terms = (2 + errors) * (elements + boxes) + frequencies * elements
    return float(len(users) * terms * _TERM_S)


def _unheard_beams(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    layouts_m: Floats,
    slots: Indices,
    beams: Complexes,
) -> None:
    """Gives each of one drop's users without gain a beam that no user of its slot hears."""
    silent = np.asarray(~beams.any(axis=1))
    for slot in np.unique(slots[silent]):
        members = np.flatnonzero(slots == slot)
        layout_m = layouts_m[members[0] % len(layouts_m)]
        rows = fields(
            setup.guides, users.positions_m[members], layout_m, amplitudes, users.obstacles
        )
        rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-150)
        beams[members[silent[members]]] = np.linalg.svd(rows)[2][-1].conj()


def assess_drops_on_guides(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    slots: Indices,
    powers_given: bool,
    figures: Figures,
    share: float = 1.0,
) -> Complexes:
    """Fills `figures` from its own layouts, and returns the precoders, (D, K, M).

    `users` and `slots` have a leading axis of drops. `share` is these users' part of a frame, whose
    samples are limited.
    """
    slots, count = np.array(slots, np.intp, order="C"), slots.shape[1]
    drops, slots_per_user = (
        inputs.drops_of(setup, amplitudes, users),
        setup.slot_count(count) / count,
    )
    # Powers are shared out as if each user had a slot, with its part of the budget and circuits.
    constants = drops.constants.copy()
    constants["power_limit_w"] *= slots_per_user
    constants["circuit_power_w"] *= slots_per_user
    beams = np.zeros((*slots.shape, len(setup.guides)), complex)
    assess_on_guides(
        drops._replace(constants=constants),
        np.array([guide.y_m for guide in setup.guides]),
        slots,
        slots.argsort(kind="stable"),
        _errors(setup, users, share),
        _most_frequencies(setup, users, share),
        powers_given,
        figures,
        beams,
    )
    figures.totals["spectral_efficiency"] /= slots_per_user
    figures.totals["expected_spectral_efficiency"] /= slots_per_user
    lengths = np.sqrt((beams.real**2 + beams.imag**2).sum(axis=-1))
    if not lengths.all():
        beams[lengths == 0] = 0.0
        for drop in np.flatnonzero(~lengths.all(axis=1)).tolist():
            layouts_m = figures.positions_m[drop]
            _unheard_beams(setup, amplitudes, users[drop], layouts_m, slots[drop], beams[drop])
        lengths[lengths == 0] = 1.0
    beams /= lengths[..., None]
    return beams


def assess_guides(
    setup: Setup,
    amplitudes: Floats,
    users: Users,
    layouts_m: Floats,
    powers_w: Floats | None = None,
    slots: Indices | None = None,
    share: float = 1.0,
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
    precoders = assess_drops_on_guides(
        setup, amplitudes, users[None], slots[None], powers_w is not None, figures, share
    )
    outcome = inputs.outcome_of(figures)
    outcome.slots, outcome.precoders = slots, precoders[0]
    return outcome
