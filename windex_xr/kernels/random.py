"""Seeded random streams that do not depend on chunks or threads."""

import math

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, kernel

Stream = NDArray[np.uint64]

# SplitMix64 (Steele, Lea and Flood 2014): a counter and a mixing function, so a stream is one word.
GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


@kernel
def mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def new_stream(seed: int, key: int) -> Stream:
    """The stream of one cell or region, named by `key`."""
    stream = np.empty(1, np.uint64)
    stream[0] = mix(mix(np.uint64(seed) + GOLDEN_GAMMA) ^ mix(np.uint64(key) - GOLDEN_GAMMA))
    return stream


@kernel
def key_of_sample(values: Floats) -> int:
    """A key from the ups and downs of a cell's own extremes.

    Unlike a position in the grid, it survives slicing, transposing and a change of units.
    """
    key = np.uint64(0)
    previous = -np.inf
    for value in values:
        if np.isfinite(value):
            key = mix(key + (GOLDEN_GAMMA if value > previous else np.uint64(1)))
            previous = value
    return int(np.int64(key >> np.uint64(1)))


@kernel
def uniform(stream: Stream) -> float:
    """A draw from the open interval (0, 1)."""
    stream[0] += GOLDEN_GAMMA
    return (float(np.int64(mix(stream[0]) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def normal(stream: Stream) -> float:
    """Marsaglia's polar method."""
    while True:
        a = 2.0 * uniform(stream) - 1.0
        b = 2.0 * uniform(stream) - 1.0
        radius_squared = a * a + b * b
        if radius_squared < 1.0:
            return a * math.sqrt(-2.0 * math.log(radius_squared) / radius_squared)
