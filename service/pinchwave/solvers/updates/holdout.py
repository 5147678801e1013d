"""Splitting a window into frames to fit on and frames to score on."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

_Item = TypeVar("_Item")

MIN_FRAMES = 4
_HELD_OUT_SHARE = 0.2


def split_window(frames: Sequence[_Item]) -> tuple[Sequence[_Item], Sequence[_Item]]:
    """The earlier frames, and the latest fifth.

    Consecutive frames of walking users are nearly copies, so what is held out is one block.
    """
    cut = len(frames) - max(1, round(_HELD_OUT_SHARE * len(frames)))
    return frames[:cut], frames[cut:]


def thinned(frames: Sequence[_Item], most: int) -> Sequence[_Item]:
    """At most `most` of the frames, evenly spaced and in order."""
    if len(frames) <= most:
        return frames
    return [frames[index] for index in np.linspace(0, len(frames) - 1, most).round().astype(int)]
