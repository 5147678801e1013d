"""Allocates and fills what the compiled search works on."""

import math

import numpy as np

from pinchwave.physics.arrays import Floats
from pinchwave.solvers.kernels.clock import clock_until
from pinchwave.solvers.kernels.lanes import WIDTH, padded
from pinchwave.solvers.kernels.records import Records
from pinchwave.solvers.layouts.guides.compiled import records
from pinchwave.solvers.layouts.guides.compiled.records import Layout, Paths, Slots, Survey, Trials
from pinchwave.solvers.layouts.guides.compiled.responses import fill_links
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.guides.assess import SEARCHING, independent_errors

# A survey's cell, as a share of the distance from the guides to the nearest user.
_CELL_SHARE = 0.12
_MOST_CELLS, _MOST_MAGNITUDES = 1024, 2**21
# With a band and position error, floors hold at the reported positions over this many frequencies.
_FLOOR_FREQUENCIES = 8
_SEED = 20_240_229


def _samples(setup: Setup, users: Users, count: int) -> tuple[Records, Floats]:
    """Records of the samples, and the users' positions (Q, K, 3) in each."""
    turns_per_m = 1 / setup.guide.wavelength_m
    if count == 1:
        return np.array([(turns_per_m, 1.0, 1.0)], records.SAMPLE), users.positions_m[None].copy()
    apart = users.have_floors and users.uncertain and setup.bandwidth_hz > 0
    for_floors = min(_FLOOR_FREQUENCIES, count) if apart else 0
    samples = np.zeros(1 + count + for_floors, records.SAMPLE)
    places = np.concatenate([[0], _band_places(count), _band_places(for_floors)])
    band_share = setup.bandwidth_hz / setup.guide.carrier_hz
    samples["turns_per_m"] = turns_per_m * (1 + places * band_share)
    samples["weight"][1 : 1 + count] = 1 / count
    if for_floors:
        samples["floor_weight"][1 + count :] = 1 / for_floors
    elif setup.bandwidth_hz:
        samples["floor_weight"] = samples["weight"]
    else:
        samples["floor_weight"][0] = 1.0
    errors = independent_errors(count, len(users), SEARCHING)[:, :2].transpose(2, 0, 1)
    positions_m = np.tile(users.positions_m, (len(samples), 1, 1))
    positions_m[1 : 1 + count, :, :2] += errors * users.error_m[:, None]
    return samples, positions_m


def _band_places(count: int) -> Floats:
    """From -½ to ½, one in each equal part. Even steps would alias with the layout's delays."""
    parts = np.arange(count)
    places: Floats = (parts + (0.5 + parts**2 * math.sqrt(2)) % 1) / max(count, 1) - 0.5
    return places


def new_paths(setup: Setup, users: Users, samples: int, level_w: float) -> tuple[Paths, Survey]:
    """The survey is left to be filled, which only a search that moves elements needs."""
    guide, guides, slots = setup.guide, len(setup.guides), setup.slot_count(len(users))
    site = np.zeros(1, records.SITE)[0]
    site["index"], site["decay_per_m"] = guide.refractive_index, guide.decay_per_m
    site["spacing_m"], site["step_m"] = setup.limits.spacing_m, setup.limits.step_m
    site["budget_w"], site["given_level_w"] = slots * setup.power_limit_w, level_w
    site["water_level_w"] = setup.water_level_w or 0.0
    if setup.objective == "energy_efficiency":
        site["fixed_w"] = slots * setup.circuit_power_w

    sampled, positions_m = _samples(setup, users, samples)
    links = np.zeros((len(sampled), guides, slots * setup.streams), records.LINK)
    boxes, places = users.obstacles, len(users) * (1 + samples if users.uncertain else 1)
    paths = Paths(site, sampled, links, np.empty((places * guides * len(boxes), 3)))
    guides_y_m = np.array([each.y_m for each in setup.guides])
    nearest_m = fill_links(paths, positions_m, guides_y_m, guide.height_m, guide.length_m, boxes)

    wanted = guide.length_m / (_CELL_SHARE * nearest_m) * (2 if len(boxes) else 1)
    affordable = _MOST_MAGNITUDES / (guides * len(users) * (1 + len(boxes) / 200))
    cells = padded(math.ceil(min(wanted, affordable, _MOST_CELLS)))
    site["cell_m"] = guide.length_m / cells
    magnitudes = np.empty((guides, len(users), cells), np.float32)
    return paths, Survey(magnitudes, np.empty(cells, np.float32))


def new_slots(setup: Setup, users: Users, paths: Paths, deadline_s: float, attempt: int) -> Slots:
    (samples, _, seats), streams = paths.links.shape, setup.streams
    seated = np.zeros(seats, records.USER)
    seated["link_factor"][: len(users)] = users.link_factors
    seated["min_snr"][: len(users)] = users.min_snr
    progress = np.zeros(1, records.PROGRESS)[0]
    progress["random"] = _SEED + attempt
    progress["level_w"] = paths.site["given_level_w"] or setup.power_limit_w
    return Slots(
        progress,
        clock_until(deadline_s),
        seated,
        np.empty((seats // streams, streams), np.intp),
        np.empty(seats // streams),
        np.zeros((samples, seats), records.ROW),
        np.empty((samples, seats // streams, streams, streams), complex),
    )


def new_layout(setup: Setup, amplitudes: Floats, paths: Paths) -> tuple[Layout, Trials]:
    samples, guides, seats = paths.links.shape
    flat = np.empty(len(amplitudes), records.ELEMENT)
    flat["amplitude"] = amplitudes
    flat["low_m"], flat["high_m"] = setup.limits.low_m, setup.limits.high_m
    rails, elements = flat.reshape(guides, -1), len(flat) // guides
    room = padded(elements)
    responses = np.zeros((samples, seats, 2, room), np.float32)
    return Layout(rails, rails.copy(), np.zeros((guides, room)), responses), Trials(
        np.empty((elements, WIDTH)),
        np.empty((elements, WIDTH), np.float32),
        np.zeros(room, np.float32),
        np.empty((setup.streams, 6, WIDTH), np.float32),
        np.empty(room),
    )
