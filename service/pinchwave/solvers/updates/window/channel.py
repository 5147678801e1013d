"""The channel to every user of a window, at samples of its position error and of the band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinchwave.physics.arrays import Complexes, Floats
from pinchwave.physics.channel import Guide, squared_offsets_m2
from pinchwave.solvers.kernels.lanes import WIDTH, padded
from pinchwave.solvers.problem import Setup, Users
from pinchwave.solvers.scoring.inputs import constants_of
from pinchwave.solvers.scoring.samples import MOST_ERRORS, unit_errors
from pinchwave.solvers.updates.window.kernels import (
    Elements,
    Points,
    Shadows,
    fill_fields,
    fill_gradient,
    fill_shadows,
)


class Gradient(NamedTuple):
    """(M·N,) each."""

    by_position: Floats
    by_amplitude: Floats


class WindowChannel:
    """U users at C points each.

    Under position error, column 0 is the reported position and the samples follow. A frame's
    users share each column's frequency, so that those of one slot can be zero-forced.
    """

    def __init__(self, setup: Setup, frames: Sequence[Users], samples: int) -> None:
        self._setup, self._constants = setup, constants_of(setup)
        self.users = users = Users.joined(frames)
        self.first_sample = int(users.uncertain)
        samples = samples if users.uncertain or setup.bandwidth_hz else 1
        self._shape = len(users), self.first_sample + samples
        self._size = len(users) * self._shape[1]
        counts, random = [len(frame) for frame in frames], np.random.default_rng(0)

        # Each user takes every so many of the common samples, from a start of its own. A few
        # then cover its error evenly, and the window's users together cover all of them.
        stride = MOST_ERRORS // samples
        chosen = stride * np.arange(samples) + random.integers(stride, size=(len(users), 1))
        angles = random.uniform(0, 2 * np.pi, (len(users), 1))
        x, y = unit_errors(MOST_ERRORS)[:, chosen]
        errors_m = users.error_m[:, None] * (x + 1j * y) * np.exp(1j * angles)
        points_m = users.positions_m[:, None].repeat(self._shape[1], axis=1)
        points_m[:, self.first_sample :, 0] += errors_m.real
        points_m[:, self.first_sample :, 1] += errors_m.imag
        places = (np.arange(samples) + random.random((len(frames), 1))) / samples - 0.5
        tones = np.ones(self._shape)
        tones[:, self.first_sample :] += self._constants["band_share"] * places.repeat(counts, 0)
        self._points = [
            Points(
                self._padded(points_m[..., 0]),
                # The model does not hold on the guide itself, where a sample might fall.
                self._padded(_clear_of(guide, points_m, users.error_m)),
                self._padded(tones),
                _shadows(guide, frames, np.split(points_m, np.cumsum(counts[:-1], dtype=int))),
            )
            for guide in setup.guides
        ]
        self._scales = np.sqrt(users.link_factors * self._constants["gain"])[:, None]

    def fields(self, layouts_m: Floats, amplitudes: Floats) -> Complexes:
        """(M, U, C), scaled so that |field|² is SNR per watt. Layouts are (M·N,) or (U, M·N)."""
        fields = np.empty((len(self._points), *self._shape), complex)
        real, imaginary = np.empty((2, padded(self._size)))
        for guide, elements in enumerate(self._elements(layouts_m, amplitudes)):
            fill_fields(self._constants, self._points[guide], elements, real, imaginary)
            fields[guide].real = real[: self._size].reshape(self._shape) * self._scales
            fields[guide].imag = imaginary[: self._size].reshape(self._shape) * self._scales
        return fields

    def gradient(self, layouts_m: Floats, amplitudes: Floats, by_field: Complexes) -> Gradient:
        """From the derivatives in the fields' real parts, plus j times those in the imaginary."""
        by_position, by_amplitude = np.empty((2, len(amplitudes))).reshape(2, len(self._points), -1)
        for guide, elements in enumerate(self._elements(layouts_m, amplitudes)):
            scaled = by_field[guide] * self._scales
            real, imaginary = (self._padded(part, 0.0) for part in (scaled.real, scaled.imag))
            fill_gradient(
                self._constants,
                self._points[guide],
                elements,
                real,
                imaginary,
                by_position[guide],
                by_amplitude[guide],
            )
        return Gradient(by_position.ravel(), by_amplitude.ravel())

    def _padded(self, values: Floats, filler: float | None = None) -> Floats:
        """From (U, C) to whole vectors, which by default are filled with the last value."""
        result = np.full(padded(self._size), values[-1, -1] if filler is None else filler)
        result[: self._size] = values.ravel()
        return result

    def _elements(self, layouts_m: Floats, amplitudes: Floats) -> list[Elements]:
        setup, guides = self._setup, len(self._points)
        true_m = layouts_m if setup.offsets_m is None else layouts_m + setup.offsets_m
        true_m = np.atleast_2d(true_m).T
        repeats = np.full(true_m.shape[1], self._shape[1])
        repeats[-1] = WIDTH if len(repeats) == 1 else padded(self._size) - repeats[:-1].sum()
        positions_m, fed = (
            values.repeat(repeats, axis=1).reshape(guides, len(amplitudes) // guides, -1)
            for values in (true_m, np.exp(-setup.guide.decay_per_m * true_m))
        )
        own = np.array(amplitudes).reshape(guides, -1)
        return [Elements(*parts) for parts in zip(positions_m, fed, own, strict=True)]


def _clear_of(guide: Guide, points_m: Floats, error_m: Floats) -> Floats:
    least_m2 = guide.wavelength_m**2 * (error_m[:, None] > 0)
    offsets_m2: Floats = np.maximum(squared_offsets_m2(guide, points_m), least_m2)
    return offsets_m2


def _shadows(guide: Guide, frames: Sequence[Users], points_m: Sequence[Floats]) -> Shadows:
    """Each frame's points (K, C, 3) lie among that frame's boxes."""
    size = padded(sum(own_m[..., 0].size for own_m in points_m))
    shadows = Shadows(*np.zeros((3, max(len(frame.obstacles) for frame in frames), size)))
    guide_m, first, most = np.array([guide.y_m, guide.height_m]), 0, 0
    for frame, own_m in zip(frames, points_m, strict=True):
        if len(frame.obstacles):
            rows = fill_shadows(frame.obstacles, own_m.reshape(-1, 3), first, guide_m, shadows)
            most = max(most, rows)
        first += own_m[..., 0].size
    return Shadows(*(part[:most].copy() for part in shadows))
