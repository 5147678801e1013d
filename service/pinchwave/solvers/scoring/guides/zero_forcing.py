"""Zero-forcing gains a_k = 1 / [(H·Hᴴ)⁻¹]_kk in float64, also where H is singular.

a_k is the squared length of what is left of row k beside the slot's other rows. Gram-Schmidt
gives orthonormal rows B = C·H, so (H·Hᴴ)⁻¹ = Cᴴ·C. H·Hᴴ, which would square the condition number,
is never formed. Each lane holds the H of one sample.
"""

from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.solvers.kernels.functions import at_least
from pinchwave.solvers.kernels.jit import inlined, inner
from pinchwave.solvers.kernels.lanes import Lanes, double, if_less, load, sqrt, store

# A unit row with less than this left of it depends on the others: phases are no more exact.
_DEPENDENT = 1e-11
# It then depends on those whose coefficient is above this.
_INVOLVED = 1e-8


@inlined
def _parts(rows: Floats, row: int, column: int) -> tuple[Lanes, Lanes]:
    return load(rows, (row, column, 0, 0)), load(rows, (row, column, 1, 0))


@inlined
def set_entry(rows: Floats, row: int, column: int, real: Lanes, imaginary: Lanes) -> None:
    store(rows, (row, column, 0, 0), real)
    store(rows, (row, column, 1, 0), imaginary)


@inlined
def _squared(rows: Floats, row: int, column: int) -> Lanes:
    real, imaginary = _parts(rows, row, column)
    return real * real + imaginary * imaginary


@inner
def _normalise(rows: Floats, row: int, guides: int, end: int, least: float) -> Lanes:
    """Scales a row's first `end` entries so that its channel has length 1, or 0 below `least`."""
    squares = double(0.0)
    for guide in range(guides):
        squares += _squared(rows, row, guide)
    scale = if_less(least * least, squares, 1.0 / sqrt(squares), 0.0)
    for column in range(end):
        real, imaginary = _parts(rows, row, column)
        set_entry(rows, row, column, real * scale, imaginary * scale)
    return squares


@inner
def zero_force(rows: Floats, size: int, guides: int, gains: Floats) -> None:
    """Sets `gains` (S, WIDTH) for `size` users, and turns H into [B C].

    `rows` is (S, M + S, 2, WIDTH): real and imaginary parts, with H in the first M columns.
    """
    for i in range(size):
        store(gains, (i, 0), _normalise(rows, i, guides, guides, 1e-150))
        for j in range(size):
            set_entry(rows, i, guides + j, double(1.0 if i == j else 0.0), double(0.0))
        for j in range(i):
            overlap_re, overlap_im = double(0.0), double(0.0)
            for guide in range(guides):
                own_re, own_im = _parts(rows, i, guide)
                other_re, other_im = _parts(rows, j, guide)
                overlap_re += own_re * other_re + own_im * other_im
                overlap_im += own_im * other_re - own_re * other_im
            for column in range(guides + j + 1):
                own_re, own_im = _parts(rows, i, column)
                other_re, other_im = _parts(rows, j, column)
                own_re -= overlap_re * other_re - overlap_im * other_im
                own_im -= overlap_re * other_im + overlap_im * other_re
                set_entry(rows, i, column, own_re, own_im)
        left = double(0.0)
        for guide in range(guides):
            left += _squared(rows, i, guide)
        for j in range(i + 1):
            gain = load(gains, (j, 0))
            spared = if_less(_squared(rows, i, guides + j), _INVOLVED**2, gain, 0.0)
            store(gains, (j, 0), if_less(_DEPENDENT**2, left, gain, spared))
        _normalise(rows, i, guides, guides + i + 1, _DEPENDENT)

    for k in range(size):
        diagonal = double(0.0)
        for i in range(k, size):
            diagonal += _squared(rows, i, guides + k)
        store(gains, (k, 0), load(gains, (k, 0)) / at_least(diagonal, 1.0))


@inner
def fill_beam(rows: Floats, size: int, seat: int, beam: Complexes) -> None:
    """Sets `beam` (M,) to a column of H⁺ = Bᴴ·C in the first lane, at any length."""
    guides = len(beam)
    for guide in range(guides):
        beam[guide] = 0.0
        for i in range(seat, size):
            part = complex(rows[i, guides + seat, 0, 0], rows[i, guides + seat, 1, 0])
            beam[guide] += complex(rows[i, guide, 0, 0], -rows[i, guide, 1, 0]) * part
