"""Normal scores: to values through a table, and to the mean correlation of a pool."""

import numpy as np

from windex_xr.kernels.compiling import Floats, Ints, kernel

LARGEST_SCORE = 6.0


@kernel
def values_of_scores(table: Floats, scores: Floats) -> None:
    """Replace each score by its value in a table from -`LARGEST_SCORE` to `LARGEST_SCORE`."""
    steps = table.size - 1
    scale = steps / (2 * LARGEST_SCORE)
    for row in range(scores.shape[0]):
        for column in range(scores.shape[1]):
            place = min(max((scores[row, column] + LARGEST_SCORE) * scale, 0.0), steps - 1e-9)
            knot = int(place)
            scores[row, column] = table[knot] + (place - knot) * (table[knot + 1] - table[knot])


@kernel
def mean_products(scores: Floats, members: Ints, starts: Ints) -> Floats:
    """By pool, the mean product of two sites' scores in one block; 0 if no block has two.

    The square of a block's sum holds every pair's product, so no pair is visited.
    """
    blocks = scores.shape[1]
    result = np.zeros(starts.size - 1)
    for pool in range(result.size):
        sums, counts = np.zeros(blocks), np.zeros(blocks)
        products = pairs = 0.0
        for member in range(starts[pool], starts[pool + 1]):
            for block in range(blocks):
                score = scores[members[member], block]
                if not np.isnan(score):
                    products += score * sums[block]
                    pairs += counts[block]
                    sums[block] += score
                    counts[block] += 1
        if pairs > 0:
            result[pool] = products / pairs
    return result
