"""Arguments with leading batch axes. None is ever copied or broadcast in full."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pinchwave.physics.arrays import Floats
from pinchwave_client import InvalidInputError
from pinchwave_client.wire.errors import invalid_field
from pinchwave_client.wire.messages import shown

Shape = tuple[int, ...]
# Numbers in a chunk's largest array: enough to hide Python's overhead, and within the cache.
CHUNK_NUMBERS = 2**17


def numbers(field: str, given: Any) -> NDArray[Any]:
    """Any array-like of real numbers, in its own precision."""
    if np.ma.is_masked(given):
        given = given.astype(float).filled(np.nan)
    try:
        array = np.asarray(given)
    except ValueError:
        raise _not_numbers(field, given) from None
    if array.dtype.kind == "O" and array.ndim:
        array = numbers(field, array.tolist()) if isinstance(given, np.ndarray) else array
    if array.dtype.kind not in "fiu":
        raise _not_numbers(field, given)
    return array


def indexed(field: str, index: Sequence[int]) -> str:
    return field + "".join(f"[{place}]" for place in index)


@dataclass(frozen=True)
class Operand:
    """`array` has leading axes, and then `axes` that belong to one drop."""

    field: str
    array: NDArray[Any]
    axes: int

    @property
    def leading(self) -> Shape:
        return self.array.shape[: self.array.ndim - self.axes]

    @property
    def own(self) -> Shape:
        return self.array.shape[self.array.ndim - self.axes :]

    def take(self, batch: Shape, start: int, stop: int) -> Floats:
        """Drops `start` to `stop` of the flattened `batch`, in float64. It may be a view."""
        if math.prod(self.leading) == 1:
            taken = np.broadcast_to(self.array.reshape(self.own), (stop - start, *self.own))
        elif self.leading == batch and (len(batch) == 1 or self.array.flags.c_contiguous):
            taken = self.array.reshape(math.prod(batch), *self.own)[start:stop]
        else:
            index = np.unravel_index(np.arange(start, stop), batch)
            taken = np.broadcast_to(self.array, (*batch, *self.own))[index]
        return taken.astype(np.float64, copy=False)

    def check_values(self, check: Callable[[float], object]) -> None:
        """Raises for the first number that `check` refuses. What it allows must be an interval."""
        if _refusal(self.array, check) is None:
            return
        index, rest = [], self.array
        while rest.ndim:
            low, high = 0, len(rest)
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if _refusal(rest[low:middle], check) else (middle, high)
            index.append(low)
            rest = rest[low, ...]
        raise invalid_field(indexed(self.field, index), _refusal(rest, check) or "")

    def check_drops(
        self, suspect: Callable[[Floats], NDArray[np.bool_]], check: Callable[[Floats], object]
    ) -> None:
        """Raises what `check` raises for a drop, with the drop's index in the field's name.

        `check` is the service's own, and is spared the drops of a chunk that are not `suspect`.
        """
        for start, chunk in self._chunks():
            if not (flags := suspect(chunk)).any():
                continue
            for place in np.flatnonzero(flags.reshape(len(chunk), -1).any(axis=1)):
                try:
                    check(chunk[place])
                except InvalidInputError as error:
                    raise self.with_index(start + int(place), error) from None

    def with_index(self, drop: int, error: InvalidInputError) -> InvalidInputError:
        field = indexed(self.field, [int(i) for i in np.unravel_index(drop, self.leading)])
        fault = error.errors[0]
        return invalid_field(field + fault.field.removeprefix(self.field), fault.message)

    def _chunks(self) -> Iterator[tuple[int, Floats]]:
        total = math.prod(self.leading) if self.array.size else 0
        size = max(1, CHUNK_NUMBERS // max(1, math.prod(self.own)))
        for start in range(0, total, size):
            yield start, self.take(self.leading, start, min(start + size, total))


def batch_shape(operands: Sequence[Operand | None]) -> Shape:
    """The leading axes, broadcast together."""
    batch: Shape = ()
    for operand in filter(None, operands):
        try:
            batch = np.broadcast_shapes(batch, operand.leading)
        except ValueError:
            message = (
                f"Its shape is {operand.array.shape}, and the leading axes {operand.leading} do "
                f"not broadcast with the other arguments', {batch}."
            )
            raise invalid_field(operand.field, message) from None
    return batch


def _refusal(array: NDArray[Any], check: Callable[[float], object]) -> str | None:
    """Why the least or the greatest number is refused. NaN counts as both."""
    try:
        for value in (array.min(), array.max()) if array.size else ():
            check(float(value))
    except InvalidInputError as error:
        return error.errors[0].message
    return None


def _not_numbers(field: str, given: Any) -> InvalidInputError:
    """Names the first entry that is not a number, or whose shape differs from its neighbours'."""
    entries = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(entries, list | tuple):
        return invalid_field(field, f"Expected real numbers, got {shown(entries)}.")
    first: Shape | None = None
    for place, entry in enumerate(entries):
        shape = numbers(f"{field}[{place}]", entry).shape
        if shape != (first := shape if first is None else first):
            message = f"Its shape is {shape}, but that of {field}[0] is {first}. They must agree."
            return invalid_field(f"{field}[{place}]", message)
    return invalid_field(field, f"Expected real numbers, got {shown(entries)}.")
