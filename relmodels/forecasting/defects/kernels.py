"""The random numbers of the compiled loops over defects.

Each path has a SplitMix64 stream of its own (Steele, Lea and Flood, 2014), so paths can be drawn in any order.
"""

import numpy as np

from relmodels.core.kernels import part
from relmodels.models.base import generator

_STRIDE = 0x9E3779B97F4A7C15


def path_seeds(seed: int, purpose: str, paths: int) -> np.ndarray:
    """The first state of each path's stream."""
    return generator(seed, purpose).integers(2**64, size=paths, dtype=np.uint64)


@part
def uniform(state: np.ndarray) -> float:
    """Draw the next uniform number in [0, 1), and advance the stream whose state is the array's one entry."""
    skip(state, 1)
    return scrambled(state[0])


@part
def skip(state: np.ndarray, count: int) -> None:
    """Advance a stream as if so many numbers had been drawn."""
    state[0] += np.uint64(count) * np.uint64(_STRIDE)


@part
def uniform_at(seed: np.uint64, number: int) -> float:
    """The uniform number that a stream has at this place, of which the first that is drawn is 1."""
    return scrambled(seed + np.uint64(number) * np.uint64(_STRIDE))


@part
def scrambled(bits: np.uint64) -> float:
    """A number from 0 up to 1 that looks random, and depends on these bits alone."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53
