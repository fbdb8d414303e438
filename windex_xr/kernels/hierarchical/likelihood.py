"""The likelihood of one site's excesses, as a logistic Markov chain or independent, with gradient.

With the reduced variate r = log(1 + xi z) / xi of a scaled excess z, and t = exp(-r / alpha),
a pair of which k values exceed has the log density

    (alpha - k) log(t1 + t2) - (1 / alpha - 1) (r1 + r2) + the k marginal log densities,

plus log((1 - alpha) / (alpha share)) if k is 2. A value below the threshold has r = 0.
"""

import math
from typing import NamedTuple

import numpy as np

from windex_xr.kernels.compiling import Floats, Ints, kernel, reordering_kernel
from windex_xr.kernels.elementary import exp, log

MONTHS = 12
_WORK_ROWS = 7
_SERIES_BELOW = 1e-3


class Terms(NamedTuple):
    """Distinct excesses and pairs with their weights, site after site and month after month."""

    edges: Ints  # where each month of each site starts among the excesses
    excess: Floats
    densities: Floats  # how often its marginal density is a factor
    memberships: Floats  # how many pairs it is in
    pair_edges: Ints  # where each site starts among the pairs
    first: Ints  # among the site's own excesses
    second: Ints
    repeats: Floats
    exceeding: Floats  # 1 or 2 of the pair
    share: Floats  # of the values that exceed, by site and month
    calm_pairs: Floats
    constant: float


@kernel
def log_likelihood(terms: Terms, sigma: Floats, xi: Floats, alpha: Floats, slopes: Floats) -> float:
    """For flat (site, month) parameters; `alpha` is empty for independent excesses.

    The rows of `slopes` get the derivatives by sigma, xi and alpha.
    """
    longest = 0
    for site in range(terms.pair_edges.size - 1):
        longest = max(longest, terms.edges[MONTHS * (site + 1)] - terms.edges[MONTHS * site])
        longest = max(longest, terms.pair_edges[site + 1] - terms.pair_edges[site])
    work = np.empty((_WORK_ROWS, longest))
    total = terms.constant
    for site in range(terms.pair_edges.size - 1):
        start, stop = terms.edges[MONTHS * site], terms.edges[MONTHS * (site + 1)]
        size = stop - start
        scaled, shape, reduced = work[0, :size], work[1, :size], work[2, :size]
        by_shape, pull = work[3, :size], work[4, :size]
        for cell in range(MONTHS * site, MONTHS * (site + 1)):
            low, high = terms.edges[cell], terms.edges[cell + 1]
            if high == low:
                continue
            largest = terms.excess[high - 1]
            # Below a shape of -1 the likelihood has no bound.
            if not (sigma[cell] > 0 and xi[cell] > -1 and sigma[cell] + xi[cell] * largest > 0):
                return -np.inf
            _scale(
                terms.excess[low:high],
                sigma[cell],
                xi[cell],
                scaled[low - start :],
                shape[low - start :],
            )
        _reduce(scaled, shape, reduced, by_shape)
        pull[:] = 0.0
        if alpha.size:
            value, slopes[2, site] = _dependence(terms, site, alpha[site], reduced, pull, work)
            total += value
        for cell in range(MONTHS * site, MONTHS * (site + 1)):
            low, high = terms.edges[cell], terms.edges[cell + 1]
            own = slice(low - start, high - start)
            value, slopes[0, cell], slopes[1, cell] = _margins(
                terms.densities[low:high],
                reduced[own],
                scaled[own],
                by_shape[own],
                pull[own],
                sigma[cell],
                xi[cell],
            )
            total += value
    return total


@reordering_kernel
def _scale(excess: Floats, sigma: float, xi: float, scaled: Floats, shape: Floats) -> None:
    inverse = 1.0 / sigma
    for i in range(excess.size):
        scaled[i] = excess[i] * inverse
        shape[i] = xi


@reordering_kernel
def _reduce(scaled: Floats, shape: Floats, reduced: Floats, by_shape: Floats) -> None:
    """Reduced variates and their slopes by xi; `scaled` becomes their slope by -log sigma."""
    for i in range(scaled.size):
        z = scaled[i]
        y = shape[i] * z
        inverse = 1.0 / shape[i]
        slope = z / (1.0 + y)
        exact = log(1.0 + y) * inverse
        series = z * (1.0 + y * (-1 / 2 + y * (1 / 3 + y * (-1 / 4 + y * (1 / 5)))))
        series_slope = z * z * (-1 / 2 + y * (2 / 3 + y * (-3 / 4 + y * (4 / 5))))
        small = abs(y) < _SERIES_BELOW
        reduced[i] = series if small else exact
        by_shape[i] = series_slope if small else (slope - exact) * inverse
        scaled[i] = slope


@reordering_kernel
def _margins(
    densities: Floats,
    reduced: Floats,
    by_scale: Floats,
    by_shape: Floats,
    pull: Floats,
    sigma: float,
    xi: float,
) -> tuple[float, float, float]:
    """One month's marginal terms, and the slopes of all its terms by sigma and xi."""
    if densities.size == 0:
        return 0.0, 0.0, 0.0
    count = summed = scale_slope = shape_slope = 0.0
    for i in range(densities.size):
        slope = pull[i] - (1.0 + xi) * densities[i]
        count += densities[i]
        summed += densities[i] * reduced[i]
        scale_slope += slope * by_scale[i]
        shape_slope += slope * by_shape[i]
    value = -count * math.log(sigma) - (1.0 + xi) * summed
    return value, -(count + scale_slope) / sigma, shape_slope - summed


@reordering_kernel
def _dependence(
    terms: Terms, site: int, alpha: float, reduced: Floats, pull: Floats, work: Floats
) -> tuple[float, float]:
    """The terms with alpha and their slope by it. `pull` gets their slopes by `reduced`."""
    own = slice(terms.pair_edges[site], terms.pair_edges[site + 1])
    first, second = terms.first[own], terms.second[own]
    repeats, exceeding = terms.repeats[own], terms.exceeding[own]
    memberships = terms.memberships[terms.edges[MONTHS * site] :]
    tails, sums = work[5], work[6]
    inverse = 1.0 / alpha
    for i in range(reduced.size):
        tails[i] = exp(-reduced[i] * inverse)
    for i in range(first.size):
        sums[i] = tails[np.uint64(first[i])] + tails[np.uint64(second[i])]
    value = slope = doubles = 0.0
    for i in range(first.size):
        weighted = repeats[i] * log(sums[i])
        value += (alpha - exceeding[i]) * weighted
        slope += weighted
        doubles += repeats[i] * (exceeding[i] - 1.0)
        sums[i] = repeats[i] * (alpha - exceeding[i]) / sums[i]
    for i in range(first.size):
        pull[np.uint64(first[i])] += sums[i]
        pull[np.uint64(second[i])] += sums[i]
    for i in range(reduced.size):
        through_tail = pull[i] * tails[i]
        value -= (inverse - 1.0) * memberships[i] * reduced[i]
        slope += (through_tail + memberships[i]) * reduced[i] * inverse * inverse
        pull[i] = -through_tail * inverse - (inverse - 1.0) * memberships[i]
    value += doubles * math.log(inverse - 1.0)
    slope -= doubles * inverse / (1.0 - alpha)
    power = math.exp(alpha * math.log(2.0))
    for cell in range(MONTHS * site, MONTHS * (site + 1)):
        either = power * terms.share[cell]
        value += terms.calm_pairs[cell] * math.log(1.0 - either)
        slope -= terms.calm_pairs[cell] * math.log(2.0) * either / (1.0 - either)
    return value, slope
