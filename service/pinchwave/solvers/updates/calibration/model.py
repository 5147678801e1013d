"""What a correction to the calibration in force predicts for each measurement.

A correction is a vector: the change of gain in dB, of the index, and of the N offsets in metres.
An offset o and a change Δi of the index turn the phase of an element at x by

    −k·(Δi·(x + o) + (i_ref + cos θ)·o)

where θ is the angle of its path to the guide. That leaves out k·o²/2D: under a milliradian for
millimetres of offset at metres of distance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pinchwave.physics.arrays import Complexes, Floats, Indices
from pinchwave.physics.channel import SPEED_OF_LIGHT_M_PER_S, Guide
from pinchwave.solvers.scoring.samples import unit_errors

GAIN, INDEX, OFFSETS = 0, 1, slice(2, None)
DB_PER_NEPER = 10 / math.log(10)
# Samples of the position error: as many as the bound on their phasors allows.
_FEWEST_SAMPLES, _MOST_SAMPLES, _MOST_PHASORS = 32, 128, 2_000_000


@dataclass(frozen=True)
class Measurements:
    """I measured SNRs, each with the N elements as the calibration in force has them."""

    guide: Guide
    bandwidth_hz: float
    snr_db: Floats  # (I,)
    fields: Complexes  # (I, N) each element's part, so that the SNR is |Σ_n fields|²
    positions_m: Floats  # (I, N)
    paths_m: Floats  # (I, N) D + i_ref·x
    directions: Floats  # (I, N, 2) x and y of the unit vector from the user to the element
    error_m: Floats  # (I,) σ of the user's x and y
    layout_numbers: Indices  # (I,) which of the window's distinct layouts, in order of first use

    def __len__(self) -> int:
        return len(self.snr_db)

    def __getitem__(self, chosen: Indices) -> "Measurements":
        return replace(
            self,
            snr_db=self.snr_db[chosen],
            fields=self.fields[chosen],
            positions_m=self.positions_m[chosen],
            paths_m=self.paths_m[chosen],
            directions=self.directions[chosen],
            error_m=self.error_m[chosen],
            layout_numbers=self.layout_numbers[chosen],
        )

    @property
    def wavenumber_per_m(self) -> float:
        return 2 * math.pi / self.guide.wavelength_m

    @cached_property
    def incoherent_snr(self) -> Floats:
        """(I,) the SNR if the elements added in power."""
        snr: Floats = (np.abs(self.fields) ** 2).sum(axis=1)
        return snr

    @cached_property
    def band_coherence(self) -> Floats | None:
        """(I, N, N) the mean over the band of each pair's phasor, relative to the carrier's."""
        if not self.bandwidth_hz:
            return None
        delays_s = (self.paths_m[:, :, None] - self.paths_m[:, None]) / SPEED_OF_LIGHT_M_PER_S
        return np.sinc(self.bandwidth_hz * delays_s)

    @cached_property
    def coherence(self) -> Floats | None:
        """The same over the position error too. None where every pair is fully coherent.

        Samples would give the fit a ripple of false peaks, from pairs that are metres apart.
        """
        if not self.error_m.any():
            return self.band_coherence
        apart = sum((axis[:, :, None] - axis[:, None]) ** 2 for axis in self.directions.T.mT)
        kept: Floats = np.exp(
            -0.5 * (self.wavenumber_per_m * self.error_m[:, None, None]) ** 2 * apart
        )
        return kept if self.band_coherence is None else kept * self.band_coherence

    @cached_property
    def _error_phasors(self) -> NDArray[np.complex64]:
        """(I, N, S) what S samples of the position error do to each element's field."""
        affordable = _MOST_PHASORS // self.fields.size // (4 if self.bandwidth_hz else 1)
        errors = unit_errors(min(max(affordable, _FEWEST_SAMPLES), _MOST_SAMPLES))
        slopes = self.wavenumber_per_m * self.error_m[:, None, None] * self.directions
        phases = (slopes @ errors).astype(np.float32)
        phasors = np.empty(phases.shape, np.complex64)
        phasors.real, phasors.imag = np.cos(phases), np.sin(phases)
        return phasors

    @property
    def no_correction(self) -> Floats:
        return np.zeros(2 + self.fields.shape[1])

    def phases(self, correction: Floats) -> Floats:
        """(I, N) how far the correction turns each element's field, in radians."""
        index, offsets_m = correction[INDEX], correction[OFFSETS]
        slopes = self.guide.refractive_index + index + self.directions[..., 0]
        turned: Floats = -self.wavenumber_per_m * (index * self.positions_m + slopes * offsets_m)
        return turned

    def phase_slopes(self, correction: Floats) -> tuple[Floats, Floats]:
        """The phases' derivatives in the index, and each in its own offset. (I, N) each."""
        slopes = self.guide.refractive_index + correction[INDEX] + self.directions[..., 0]
        by_index = -self.wavenumber_per_m * (self.positions_m + correction[OFFSETS])
        return by_index, -self.wavenumber_per_m * slopes

    def corrected_fields(self, correction: Floats) -> Complexes:
        """(I, N), without the change of gain."""
        fields: Complexes = self.fields * np.exp(1j * self.phases(correction))
        return fields

    def predicted_db(self, correction: Floats) -> Floats:
        """(I,) the SNR at the reported positions, as a decision gives it."""
        snr = snr_of(self.corrected_fields(correction)[..., None], self.band_coherence)[:, 0]
        return to_db(snr) + float(correction[GAIN])

    def snr_quantiles(self, correction: Floats, shares: Sequence[float]) -> Floats:
        """(len(shares), I) of the SNR where the users may really have been, without the gain."""
        # On the scale of the incoherent SNR, single precision is ample.
        fields = self.corrected_fields(correction) / np.sqrt(self.incoherent_snr)[:, None]
        singles = fields.astype(np.complex64)
        if self.band_coherence is None:
            sums = (singles[:, None] @ self._error_phasors)[:, 0]
            samples = sums.real**2 + sums.imag**2
        else:
            parts = (singles[..., None] * self._error_phasors).view(np.float32)
            products = np.einsum("ins,ins->is", parts, self.band_coherence.astype("f4") @ parts)
            samples = products[:, ::2] + products[:, 1::2]
        samples.sort(axis=1)
        ranks = (np.array(shares) * samples.shape[1]).astype(int)
        quantiles: Floats = samples[:, ranks].T * self.incoherent_snr
        return quantiles


def partners(fields: Complexes, coherence: Floats | None) -> Complexes:
    """What each of the fields (I, N, S) interferes with: Σ_m coherence_nm · field_m."""
    if coherence is None:
        return np.asarray(fields.sum(axis=1, keepdims=True))
    # Real and imaginary parts go side by side, which spares a complex copy of the matrices.
    return np.asarray((coherence @ np.ascontiguousarray(fields).view(float)).view(complex))


def snr_of(fields: Complexes, coherence: Floats | None) -> Floats:
    """(I, S) the mean SNR of the fields (I, N, S)."""
    snr: Floats = (fields * partners(fields, coherence).conj()).real.sum(axis=1)
    return snr


def to_db(snr: Floats) -> Floats:
    return DB_PER_NEPER * np.log(np.maximum(snr, 1e-300))
