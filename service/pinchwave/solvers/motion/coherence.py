"""Which elements' phases hold together, when a user's position or the frequency is uncertain."""

import numpy as np

from pinchwave.physics.arrays import Floats, Indices
from pinchwave.solvers.motion.forecast import Forecast
from pinchwave.solvers.problem import Setup, Users

# Neighbours add in power if they are this far apart and their phase difference has this σ.
_APART_WAVELENGTHS, _INCOHERENT_RADIANS = 5.0, 2.2
_MOST_USERS, _MOST_ELEMENTS = 4, 16


def coherent_groups(setup: Setup, future: Forecast, layout_m: Floats) -> Indices:
    """(M·N, samples): a number for each run of elements whose phases can be foreseen together.

    Between such runs, a plan would fit the samples' own phases, and pay to chase their noise.
    """
    samples, count = future.samples, len(layout_m) // len(setup.guides)
    begins = np.zeros((len(layout_m), len(samples)), np.intp)
    apart = np.flatnonzero(np.diff(layout_m) > _APART_WAVELENGTHS * setup.guide.wavelength_m)
    if len(apart):
        pairs_m = layout_m[np.array([apart, apart + 1]), None]
        across_m = samples["y_m"] - _lanes_m(setup)[apart // count, None]
        _, phases = _phase_errors(
            setup, pairs_m, samples["x_m"], across_m, samples["z_m"], future.spreads_m
        )
        variances = sum((phase[1] - phase[0]) ** 2 for phase in phases)
        begins[apart + 1] = variances > _INCOHERENT_RADIANS**2
    begins[count::count] = 1
    return begins.cumsum(axis=0)


def steering_gains(setup: Setup, amplitudes: Floats, users: Users, layouts_m: Floats) -> Floats:
    """(layouts, M): about what steering multiplies each guide's summed power by."""
    rows_m = layouts_m.reshape(len(layouts_m), len(setup.guides), 1, -1)
    count = rows_m.shape[-1]
    if count == 1:
        return np.ones(rows_m.shape[:2])
    few, some = users[:: -(-len(users) // _MOST_USERS)], slice(0, None, -(-count // _MOST_ELEMENTS))
    x_m, y_m, z_m = few.positions_m.T[..., None]
    across_m = y_m - _lanes_m(setup)[:, None, None]
    distances_m, phases = _phase_errors(setup, rows_m, x_m, across_m, z_m, few.error_m[:, None])
    sizes = amplitudes.reshape(-1, 1, count) / distances_m + 1e-30
    most = sizes.sum(axis=-1) ** 2 / (sizes**2).sum(axis=-1)

    pairs = np.triu_indices(sizes[..., some].shape[-1], 1)
    first, second = (np.arange(count)[some][ranks] for ranks in pairs)
    variances = sum((phase[..., first] - phase[..., second]) ** 2 for phase in phases)
    weights = sizes[..., first] * sizes[..., second]
    held = (weights * np.exp(-0.5 * np.minimum(variances, 50.0))).sum(-1) / weights.sum(-1)
    # One layout shares the beam's gain among its users. What does not hold fades at random,
    # which costs a logarithm up to Euler's constant.
    sharing = setup.streams if setup.mode == "dynamic_per_slot" else len(users)
    nats = np.log1p((most - 1) * held / sharing) - np.euler_gamma * (1 - held) * (1 - 1 / most)
    gains: Floats = np.exp(nats.mean(axis=-1))
    return gains


def _lanes_m(setup: Setup) -> Floats:
    return np.array([guide.y_m for guide in setup.guides])


def _phase_errors(
    setup: Setup, elements_m: Floats, x_m: Floats, across_m: Floats, z_m: Floats, error_m: Floats
) -> tuple[Floats, list[Floats]]:
    """Distances, and how far each phase turns for one σ of x, of y and of the frequency."""
    guide, along_m = setup.guide, x_m - elements_m
    offsets_m2 = across_m**2 + (z_m - guide.height_m) ** 2 + guide.wavelength_m**2
    distances_m, per_m = np.sqrt(along_m**2 + offsets_m2), 2 * np.pi / guide.wavelength_m
    slopes = per_m * error_m / distances_m
    phases = [slopes * along_m, slopes * across_m]
    if setup.bandwidth_hz:
        paths_m = distances_m + guide.refractive_index * elements_m
        phases.append(paths_m * (per_m * setup.bandwidth_hz / guide.carrier_hz / 12**0.5))
    return distances_m, phases
