"""First guesses for the sketch: the elements in piles, each abreast of a user.

A user without power attracts no element, so a climb rarely changes who is served. The guesses
therefore try the small groups of users one by one.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from pinchwave.physics.arrays import Floats, Indices

_MOST_PLACES = 8


def piled_layouts_m(along_m: Floats, amplitudes: Floats, most_piles: int) -> Floats:
    """Rows of N. Row 0 has a pile for every user, and the others `most_piles` at most."""
    return np.sort(along_m)[_pile_users(len(along_m), amplitudes.tobytes(), most_piles)]


@lru_cache(maxsize=64)
def _pile_users(users: int, amplitude_bytes: bytes, most_piles: int) -> Indices:
    """For each guess and element, a user's rank along the guide. Piles share amplitude evenly."""
    amplitudes = np.frombuffer(amplitude_bytes)
    shares = (amplitudes.cumsum() - amplitudes / 2) / (amplitudes.sum() * (1 + 1e-12) + 1e-300)
    count = min(users, _MOST_PLACES)
    places = [int((place + 0.5) / count * users) for place in range(count)]
    groups = [tuple(range(users))]
    for piles in range(1, most_piles + 1):
        groups += combinations(places, piles)
    rows = (tuple(np.take(group, (shares * len(group)).astype(int))) for group in groups)
    return np.array(list(dict.fromkeys(rows)), np.intp)
