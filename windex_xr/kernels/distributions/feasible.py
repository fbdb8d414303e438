"""Which L-moments (l1, l2, t3, t4, t5) a distribution can have at all (Hosking 1990)."""

import math

from windex_xr.kernels.compiling import Floats, kernel


@kernel
def has_spread(lmoments: Floats) -> bool:
    return math.isfinite(lmoments[0]) and 0.0 < lmoments[1] < math.inf


@kernel
def has_skewness(lmoments: Floats) -> bool:
    # A sample that is constant but for one value has |t3| = 1, give or take rounding.
    return has_spread(lmoments) and abs(lmoments[2]) < 1.0 - 1e-9


@kernel
def has_kurtosis(lmoments: Floats) -> bool:
    return has_skewness(lmoments) and (5.0 * lmoments[2] ** 2 - 1.0) / 4.0 < lmoments[3] < 1.0
