"""Unbiased sample L-moments (Hosking 1990)."""

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel

# An L-moment vector holds l1, l2, t3, t4, t5.
LMOMENT_COUNT = 5


@kernel
def sample_lmoments(ordered: Floats, lmoments: Floats) -> None:
    """Fill `lmoments` from an ascending sample; orders above its size are NaN."""
    n = ordered.size
    lmoments[:] = np.nan
    if n == 0:
        return
    # Centring keeps the higher orders accurate, and makes l2 exactly 0 for a constant sample.
    centre = ordered[n // 2]
    b0 = b1 = b2 = b3 = b4 = 0.0
    for i in range(n):
        term = ordered[i] - centre
        b0 += term
        term *= i
        b1 += term
        term *= i - 1.0
        b2 += term
        term *= i - 2.0
        b3 += term
        b4 += term * (i - 3.0)
    size = float(n)
    b0 /= size
    b1 /= size * (size - 1)
    b2 /= size * (size - 1) * (size - 2)
    b3 /= size * (size - 1) * (size - 2) * (size - 3)
    b4 /= size * (size - 1) * (size - 2) * (size - 3) * (size - 4)
    l2 = 2 * b1 - b0
    lmoments[0] = b0 + centre
    lmoments[1] = l2
    if l2 > 0.0:
        lmoments[2] = (6 * b2 - 6 * b1 + b0) / l2
        lmoments[3] = (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2
        lmoments[4] = (70 * b4 - 140 * b3 + 90 * b2 - 20 * b1 + b0) / l2
