"""SNR per watt from the fields (M, U, C) of a window, and the way back for a gradient."""

from collections.abc import Callable, Sequence

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats, Indices

# From derivatives in the SNRs per watt (U, C) to those in the fields.
Pullback = Callable[[Floats], Complexes]
# Keeps users with the same channel finite. They then get next to nothing.
_RIDGE = 1e-10


def matched(fields: Complexes) -> tuple[Floats, Pullback]:
    """Each user is alone in its slot."""
    return (fields.real**2 + fields.imag**2).sum(axis=0), lambda slopes: 2 * slopes * fields


class ZeroForcing:
    """a_k = 1 / [(H·Hᴴ)⁻¹]_kk in every slot of every frame."""

    def __init__(self, slots: Sequence[Indices], streams: int) -> None:
        """`slots` has each frame's slot for each of its users."""
        firsts = np.cumsum([0, *(own.max() + 1 for own in slots)])
        self._slots = np.concatenate(
            [own + first for own, first in zip(slots, firsts, strict=False)]
        )
        order = np.argsort(self._slots, kind="stable")
        self._seats = np.empty_like(order)
        ordered = self._slots[order]
        self._seats[order] = np.arange(len(order)) - np.searchsorted(ordered, ordered)
        self._shape = int(firsts[-1]), streams

    def __call__(self, fields: Complexes) -> tuple[Floats, Pullback]:
        # Rows of unit length keep the inverse well scaled. Those of empty seats stay zero.
        lengths = np.sqrt(matched(fields)[0] + 1e-300)
        rows = self._seated((fields / lengths).transpose(1, 2, 0))
        gram = rows @ rows.conj().mT
        seats = np.arange(self._shape[1])
        gram[..., seats, seats] = 1 + _RIDGE
        inverse = np.linalg.inv(gram)
        kept = 1 / inverse[self._slots, :, self._seats, self._seats].real
        snr_per_w = kept * lengths**2

        def pullback(slopes: Floats) -> Complexes:
            weights = self._seated((slopes * snr_per_w * kept)[..., None])
            by_row = inverse @ (weights * (inverse @ rows))
            by_field: Complexes = by_row[self._slots, :, self._seats].transpose(2, 0, 1)
            return 2 * by_field / lengths

        return snr_per_w, pullback

    def _seated(self, values: Complexes | Floats) -> Complexes:
        """From (U, C, W) to (slots, C, streams, W)."""
        slots, streams = self._shape
        seated = np.zeros((slots, values.shape[1], streams, values.shape[2]), complex)
        seated[self._slots, :, self._seats] = values
        return seated
