"""Checks of one cell's extremes before anything is fitted to them."""

import numpy as np

from windex_xr.kernels.compiling import BIT, Floats, Ints, kernel
from windex_xr.kernels.lmoments import LMOMENT_COUNT, sample_lmoments

FEWEST_EXTREMES = 5
SHORT_EXTREMES = 20
SHORT_YEARS = 9.9
# The bits after which there is nothing to fit.
UNUSABLE = BIT.NO_DATA | BIT.TOO_FEW_EXTREMES | BIT.CONSTANT


def in_order(extremes: Floats) -> Floats:
    """Each cell's extremes ascending, NaN last. NumPy's SIMD sort beats any loop in numba."""
    if extremes.shape[1] > 256:
        # Storm peaks are mostly padding.
        filled = np.flatnonzero(~np.isnan(extremes).all(axis=0))
        extremes = extremes[:, : filled.max(initial=0) + 1]
    return np.sort(extremes, axis=1)


@kernel
def finite_part(ordered: Floats) -> Floats:
    start, stop = 0, ordered.size
    while stop > 0 and not ordered[stop - 1] < np.inf:
        stop -= 1
    while start < stop and ordered[start] == -np.inf:
        start += 1
    return ordered[start:stop]


@kernel
def screen(ordered: Floats, per_year: float) -> int:
    """The status of an ascending, finite sample of `per_year` extremes a year."""
    n = ordered.size
    if n < FEWEST_EXTREMES:
        return BIT.TOO_FEW_EXTREMES
    if ordered[-1] - ordered[0] <= 1e-12 * abs(ordered[0]):
        return BIT.CONSTANT
    status = BIT.OUTLIER if has_outlier(ordered) else 0
    if n < SHORT_EXTREMES or n < SHORT_YEARS * per_year:
        status |= BIT.SHORT_RECORD
    return status


@kernel
def has_outlier(ordered: Floats) -> bool:
    """Whether a gap parts the sample that is over three times the range of all below it.

    A hurricane among gales stays well short of that: Corpus Christi's record has 1.5. Where a
    missing-value code is the maximum of most years, the gap lies in the lower half instead.
    A code such as -999, or a stuck sensor's 0, is no speed and needs a smaller gap above it.
    """
    n = ordered.size
    for i in range(n - 1):
        gap = ordered[i + 1] - ordered[i]
        if ordered[i] <= 0.0 < ordered[i + 1] and gap > 0.5 * (ordered[-1] - ordered[i + 1]):
            return True
        if gap > 3.0 * (ordered[i] - ordered[0]):
            if 2 * (i + 1) >= n:
                return True
            if gap > 3.0 * (ordered[-1] - ordered[i + 1]) and gap > 2.0 * ordered[i] > 0.0:
                return True
    return False


@kernel
def lmoments_of_cells(ordered: Floats, per_year: Floats) -> tuple[Floats, Ints, Ints]:
    cells = ordered.shape[0]
    lmoments = np.empty((cells, LMOMENT_COUNT))
    n = np.empty(cells, np.int64)
    status = np.empty(cells, np.int64)
    for cell in range(cells):
        sample = finite_part(ordered[cell])
        sample_lmoments(sample, lmoments[cell])
        n[cell] = sample.size
        status[cell] = screen(sample, per_year[cell])
    return lmoments, n, status
