"""Rank-normalised split R-hat and bulk effective sample size (Vehtari and others, 2021)."""

import math

import numpy as np
from scipy.special import ndtri

from windex_xr.kernels.compiling import Floats, Ints, inlined_kernel, kernel, reordering_kernel
from windex_xr.kernels.special import normal_quantile

_FEWEST_DRAWS = 4
_CROWDED_BUCKET = 64
# Normal scores come from cubics between these knots, to 1e-7, but for the steep ends.
_KNOTS = 1024
_STEEP_KNOTS = 16
_SCORES = ndtri(np.clip(np.arange(_KNOTS + 1), 1, _KNOTS - 1) / _KNOTS)
_SLOPES = math.sqrt(2 * math.pi) * np.exp(_SCORES**2 / 2) / _KNOTS


@kernel
def rhat_and_ess(draws: Floats) -> tuple[float, float]:
    """The larger of the bulk and the folded R-hat, and the bulk effective size, of (chain, draw).

    Both are NaN if a draw is not finite, all are equal, or chains have fewer than four draws.
    A single chain is judged by its two halves.
    """
    chains, length = draws.shape
    if chains == 0 or length < _FEWEST_DRAWS:
        return np.nan, np.nan
    half = length // 2
    values = np.empty(2 * chains * half)
    for chain in range(chains):
        for draw in range(half):
            values[2 * chain * half + draw] = draws[chain, draw]
            values[(2 * chain + 1) * half + draw] = draws[chain, length - half + draw]
    centre, spread = _centre_and_spread(values)
    if not 0.0 < spread < np.inf:
        return np.nan, np.nan
    ordered, origins = _sorted(values, centre, spread)
    if ordered[0] == ordered[-1]:
        return np.nan, np.nan

    scores = np.empty((2 * chains, half))
    _normal_scores(ordered, origins, scores.reshape(values.size))
    within, pooled = _centre_chains(scores)
    rhat = math.sqrt(pooled / within)
    ess = values.size / _autocorrelation_time(scores, within, pooled)

    distances, origins = _folded(ordered, origins)
    _normal_scores(distances, origins, scores.reshape(values.size))
    within, pooled = _centre_chains(scores)
    folded_rhat = math.sqrt(pooled / within)
    return folded_rhat if folded_rhat > rhat else rhat, ess


@reordering_kernel
def _centre_and_spread(values: Floats) -> tuple[float, float]:
    total = 0.0
    for i in range(values.size):
        total += values[i]
    centre = total / values.size
    deviation = 0.0
    for i in range(values.size):
        deviation += abs(values[i] - centre)
    return centre, deviation / values.size


@kernel
def _sorted(values: Floats, centre: float, spread: float) -> tuple[Floats, Ints]:
    """The values in order and where each came from: into buckets, then by insertion."""
    size = values.size
    buckets = np.empty(size, np.uint32)
    for i in range(size):
        offset = values[i] - centre
        buckets[i] = np.uint32(size * (1.0 + offset / (abs(offset) + 2.0 * spread)))
    ends = np.zeros(2 * size + 1, np.uint32)
    for i in range(size):
        ends[buckets[i]] += 1
    fullest = filled = 0
    for bucket in range(ends.size):
        fullest = max(fullest, ends[bucket])
        filled += ends[bucket]
        ends[bucket] = filled
    ordered = np.empty(size)
    origins = np.empty(size, np.int64)
    for i in range(size):
        ends[buckets[i]] -= 1
        place = ends[buckets[i]]
        ordered[place] = values[i]
        origins[place] = i
    # Shell's wider gaps keep a crowded bucket from costing its size squared.
    gap = fullest if fullest > _CROWDED_BUCKET else 1
    while True:
        gap = gap // 3 | 1
        _insert(ordered, origins, gap)
        if gap == 1:
            return ordered, origins


@kernel
def _insert(ordered: Floats, origins: Ints, gap: int) -> None:
    for i in range(gap, ordered.size):
        value = ordered[i]
        if ordered[i - gap] <= value:
            continue
        origin, place = origins[i], i
        while place >= gap and ordered[place - gap] > value:
            ordered[place] = ordered[place - gap]
            origins[place] = origins[place - gap]
            place -= gap
        ordered[place] = value
        origins[place] = origin


@kernel
def _folded(ordered: Floats, origins: Ints) -> tuple[Floats, Ints]:
    """Distances from the median in order, by merging the two halves from their far ends."""
    size = ordered.size
    median = (ordered[size // 2 - 1] + ordered[size // 2]) / 2
    distances = np.empty(size)
    sources = np.empty(size, np.int64)
    low, high = 0, size - 1
    for place in range(size - 1, -1, -1):
        below, above = median - ordered[low], ordered[high] - median
        from_below = int(below > above)
        distances[place] = max(below, above)
        sources[place] = origins[high + from_below * (low - high)]
        low += from_below
        high -= 1 - from_below
    return distances, sources


@kernel
def _normal_scores(ordered: Floats, origins: Ints, scores: Floats) -> None:
    """Blom's score of each rank, put where its value came from. Ties share their mean rank."""
    size = ordered.size
    step = 1.0 / (size + 0.25)
    first = 0
    while first < size:
        end = first + 1
        while end < size and ordered[end] == ordered[first]:
            end += 1
        score = _normal_score((0.5 * (first + end) + 0.125) * step)
        for i in range(first, end):
            scores[origins[i]] = score
        first = end


@inlined_kernel
def _normal_score(probability: float) -> float:
    knot = int(probability * _KNOTS)
    if not _STEEP_KNOTS <= knot < _KNOTS - _STEEP_KNOTS:
        return normal_quantile(probability)
    t = probability * _KNOTS - knot
    rise = _SCORES[knot + 1] - _SCORES[knot]
    bend = (1.0 - t) * (_SLOPES[knot] - rise) + t * (rise - _SLOPES[knot + 1])
    return _SCORES[knot] + t * (rise + (1.0 - t) * bend)


@reordering_kernel
def _centre_chains(scores: Floats) -> tuple[float, float]:
    """Take each chain's mean off it; give the variance within chains and the pooled one."""
    chains, length = scores.shape
    squares = sum_of_means = squared_means = 0.0
    for chain in range(chains):
        total = 0.0
        for draw in range(length):
            total += scores[chain, draw]
        mean = total / length
        for draw in range(length):
            scores[chain, draw] -= mean
            squares += scores[chain, draw] ** 2
        sum_of_means += mean
        squared_means += mean**2
    between = (squared_means - sum_of_means**2 / chains) / (chains - 1)
    return squares / (chains * (length - 1)), squares / scores.size + between


@reordering_kernel
def _autocorrelation(scores: Floats, lag: int, within: float, pooled: float) -> float:
    products = 0.0
    for chain in range(scores.shape[0]):
        earlier, later = scores[chain], scores[chain, lag:]
        for draw in range(later.size):
            products += earlier[draw] * later[draw]
    return 1.0 - (within - products / scores.size) / pooled


@kernel
def _autocorrelation_time(scores: Floats, within: float, pooled: float) -> float:
    """Geyer's (1992) initial monotone sequence, with Stan's last half pair and floor."""
    lag = 1
    even, odd = 1.0, _autocorrelation(scores, lag, within, pooled)
    total, pair = 0.0, np.inf
    while lag < scores.shape[1] - 3 and even + odd > 0.0:
        pair = min(pair, even + odd)
        total += pair
        even = _autocorrelation(scores, lag + 1, within, pooled)
        odd = _autocorrelation(scores, lag + 2, within, pooled)
        lag += 2
    last = even if even > 0.0 or even + odd >= 0.0 else 0.0
    return max(2.0 * total + last - 1.0, 1.0 / math.log10(scores.size))
