"""First guesses at the correction, from how each pair of elements correlates with the SNRs.

The SNR is a sum over pairs, and a pair turns with the index in proportion to its distance. So
once a pair's terms are binned by distance, one FFT gives its correlation at every index.
"""

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.solvers.problem import Checkpoint
from pinchwave.solvers.updates.calibration.model import INDEX, OFFSETS, Measurements, to_db

# The index is scanned this far to either side of the one in force.
INDEX_REACH = 0.08
_PEAKS = 4
_PEAKS_APART = 0.003  # as a share of the scan
_BROAD_INDICES = (0.0, -0.025, 0.025)
_NEIGHBOURS = 9


def starts(measured: Measurements, checkpoint: Checkpoint) -> list[Floats]:
    relative_db = measured.snr_db - to_db(measured.incoherent_snr)
    levels = 10 ** (np.minimum(relative_db - np.quantile(relative_db, 0.95), 0.0) / 20)
    weights = (levels - levels.mean()) / measured.incoherent_snr
    indices, in_phase, in_power = _scan(measured, weights, checkpoint)
    guesses = []
    for index in (*_BROAD_INDICES, *indices[_peaks(in_phase)]):
        guesses.append(measured.no_correction)
        guesses[-1][INDEX] = index
    for index in indices[_peaks(in_power)]:
        checkpoint()
        guesses.append(_with_offsets(measured, weights, index))
    return guesses


def _scan(
    measured: Measurements, weights: Floats, checkpoint: Checkpoint
) -> tuple[Floats, Floats, Floats]:
    """Changes of index, and the pairs' correlations summed in phase and in power.

    The first sum is the keener one, but large offsets scramble it.
    """
    positions_m, fields, count = measured.positions_m, measured.fields, measured.fields.shape[1]
    bin_m = 0.5 / (measured.wavenumber_per_m * INDEX_REACH)
    span_bins = np.ptp(positions_m, axis=1).max() / bin_m
    size = 2 ** int(np.ceil(np.log2(max(4096, 4 * span_bins))))
    indices = np.fft.fftfreq(size, bin_m / measured.guide.wavelength_m).astype(np.float64)
    within = np.flatnonzero(np.abs(indices) <= INDEX_REACH)
    within = within[np.argsort(indices[within])]
    all_pairs, in_power = np.zeros(size, complex), np.zeros(len(within))
    # The sum in power takes an FFT for each pair, so large arrays make do with fewer of them.
    neighbours = max(2, min(_NEIGHBOURS, 200 // count))
    for first in range(count - 1):
        checkpoint()
        later = slice(first + 1, None)
        terms = (weights * fields[:, first].conj())[:, None] * fields[:, later]
        if measured.coherence is not None:
            terms *= measured.coherence[:, first, later]
        bins = np.rint((positions_m[:, later] - positions_m[:, first, None]) / bin_m).astype(int)
        np.add.at(all_pairs, bins, terms)
        for own_bins, own_terms in zip(bins.T[:neighbours], terms.T, strict=False):
            one_pair = np.zeros(size, complex)
            np.add.at(one_pair, own_bins, own_terms)
            in_power += np.abs(np.fft.fft(one_pair)[within]) ** 2
    return indices[within], np.fft.fft(all_pairs)[within].real, in_power


def _peaks(values: Floats) -> list[int]:
    """The highest ones that are well apart, which passes over the ripple on a broad peak."""
    tops = 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
    chosen: list[int] = []
    while len(tops) and len(chosen) < _PEAKS:
        chosen.append(int(tops[values[tops].argmax()]))
        tops = tops[np.abs(tops - chosen[-1]) > _PEAKS_APART * len(values)]
    return chosen


def _with_offsets(measured: Measurements, weights: Floats, index: float) -> Floats:
    """The spectral start of phase retrieval: the correlations' top eigenvector has the phases."""
    guess = measured.no_correction
    guess[INDEX] = index
    fields = measured.corrected_fields(guess)
    weighted = weights[:, None] * fields.conj()
    if measured.coherence is None:
        correlations: Complexes = weighted.T @ fields
    else:
        correlations = np.einsum("im,imn,in->mn", weighted, measured.coherence, fields)
    np.fill_diagonal(correlations, 0.0)
    top = np.linalg.eigh(correlations)[1][:, -1]
    guess[OFFSETS] = np.angle(top * top.sum().conj()) / measured.phase_slopes(guess)[1].mean(axis=0)
    return guess
