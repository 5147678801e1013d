"""The field's usual search, as a baseline: each element in turn takes the best of 10⁴ points.

Responses are tabulated once, a box shades one interval of the grid, and with several guides a
candidate costs one rank-one update of H⁻¹. Sweeps alternate with the powers. It covers the
benchmark's two cases, both at the equal split: one guide, or as many users as guides in one slot.
"""

import numpy as np

POINTS = 10_000
_MAX_SWEEPS = 20
_TOLERANCE = 1e-4


def _shade(model, user_m, guide_y_m, grid_m, row):
    """Seen from the user, a box's cross-section covers a range of the way to the guide."""
    ends_m = guide_y_m, model.config["height_m"]
    for box in model.config.get("obstacles", ()):
        near, far = 1e-12, 1.0
        for axis in (1, 2):
            way_m = ends_m[axis - 1] - user_m[axis] or 1e-300
            shares = [(box[side][axis] - user_m[axis]) / way_m for side in ("min_m", "max_m")]
            near, far = max(near, min(shares)), min(far, max(shares))
        if near < far:
            low_m, high_m = box["min_m"][0] - user_m[0], box["max_m"][0] - user_m[0]
            shadow_m = min(low_m / near, low_m / far), max(high_m / near, high_m / far)
            first, end = grid_m.searchsorted(np.add(shadow_m, user_m[0]))
            row[first:end] *= 10 ** (-box["loss_db"] / 20)


def _responses(model, users_m, grid_m):
    """(M, K, points), scaled so that a squared field is an SNR per watt."""
    config = model.config
    x_m, y_m, z_m = np.transpose(users_m)
    offsets_m2 = (y_m - model.guides_y_m[:, None]) ** 2 + (z_m - config["height_m"]) ** 2
    distances_m = np.sqrt((grid_m - x_m[:, None]) ** 2 + offsets_m2[..., None])
    scale = model.wavelength_m / (4 * np.pi) * 10 ** ((30 - config["noise_dbm"]) / 20)
    sizes = scale / np.sqrt(model.elements) / distances_m
    for guide, guide_y_m in enumerate(model.guides_y_m.tolist()):
        for user, user_m in enumerate(users_m):
            _shade(model, user_m, guide_y_m, grid_m, sizes[guide, user])
    paths_m = distances_m + config["refractive_index"] * grid_m
    return sizes * np.exp(-2j * np.pi / model.wavelength_m * paths_m)


def _squared(values):
    return values.real**2 + values.imag**2


def _gains(fields):
    return (
        _squared(fields[:, 0])
        if fields.shape[1] == 1
        else 1 / _squared(np.linalg.inv(fields)).sum(0)
    )


def _candidate_gains(fields, guide, changes):
    """(K, points) with `changes` (K, points) added to a column of `fields` (K, M)."""
    if fields.shape[1] == 1:
        return _squared(fields + changes)
    inverse = np.linalg.inv(fields)
    moved = inverse @ changes
    moved *= 1 / (1 + moved[guide])
    # Sherman-Morrison: column k of the inverse loses moved·inverse[guide, k].
    row = inverse[guide][:, None]
    lengths = _squared(row) * _squared(moved).sum(0) + _squared(inverse).sum(0)[:, None]
    return 1 / (lengths - 2 * ((row * inverse.conj().T) @ moved).real)


def _powers(model, gains):
    """Dinkelbach's method around water-filling. Returns the powers and their efficiency."""
    slots, depths_w = model.slot_count(len(gains)), 1 / gains
    filled_w = (slots * model.limit_w + np.cumsum(np.sort(depths_w))) / np.arange(1, len(gains) + 1)
    level_w = filled_w.min()
    while True:
        powers_w = np.maximum(level_w - depths_w, 0.0)
        nats_per_j = np.log1p(gains * powers_w).sum() / (powers_w.sum() + slots * model.circuit_w)
        if 1 / nats_per_j > level_w * (1 - 1e-9):
            return powers_w, nats_per_j / np.log(2)
        level_w = 1 / nats_per_j


def grid_search(model, users_m):
    """The flat layout that the search ends with, from evenly spread elements at full power."""
    grid_m = np.linspace(0, model.config["length_m"], POINTS)
    responses = _responses(model, users_m, grid_m)
    too_near = int(np.ceil(model.spacing_m / grid_m[1])) - 1
    spread = ((np.arange(model.elements) + 0.5) * POINTS / model.elements).astype(int)
    points = np.tile(spread, (model.guides, 1))
    fields = responses[:, :, spread].sum(2).T
    powers_w, efficiency = np.full(len(users_m), model.limit_w / model.streams), 0.0
    for _ in range(_MAX_SWEEPS):
        for guide, element in np.ndindex(points.shape):
            changes = responses[guide] - responses[guide][:, points[guide, element], None]
            scores = (1 + powers_w[:, None] * _candidate_gains(fields, guide, changes)).prod(0)
            for other in np.delete(points[guide], element).tolist():
                scores[max(other - too_near, 0) : other + too_near + 1] = 0.0
            points[guide, element] = best = scores.argmax()
            fields[:, guide] += changes[:, best]
        before, (powers_w, efficiency) = efficiency, _powers(model, _gains(fields))
        if efficiency - before < _TOLERANCE * efficiency:
            break
    return grid_m[np.sort(points)].ravel()
