"""What V and the regional t4 would be in homogeneous regions (Hosking and Wallis 1997)."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, Ints, kernel, reordering_kernel
from windex_xr.kernels.random import Stream, new_stream
from windex_xr.kernels.regional.sampling import LANES, draw_lmoments, rank_weights, tabulate

# V1, V2, V3 and the regional t4.
STATISTICS = 4

# t, t3 and t4, shaped (site, 3, lane). Single precision halves the one large array.
Ratios = NDArray[np.float32]


@reordering_kernel
def draw_independent_sites(stream: Stream, table: Floats, lengths: Ints, ratios: Ratios) -> None:
    sums = np.empty((4, ratios.shape[2]))
    weights = rank_weights(lengths[0])
    for site in range(lengths.size):
        if lengths[site] != weights.shape[0]:
            weights = rank_weights(lengths[site])
        draw_lmoments(stream, table, weights, sums)
        for order in range(3):
            above, below, ratio = sums[order + 1], sums[min(order, 1)], ratios[site, order]
            for lane in range(ratio.size):
                ratio[lane] = above[lane] / below[lane]


@reordering_kernel
def region_statistics(lengths: Ints, ratios: Ratios) -> Floats:
    """The statistics of the region in each lane, about its own averages: (statistic, lane)."""
    lanes, total = ratios.shape[2], 0
    for length in lengths:
        total += length
    mean, statistics = np.zeros((3, lanes)), np.zeros((STATISTICS, lanes))
    for site in range(lengths.size):
        weight = lengths[site] / total
        for order in range(3):
            for lane in range(lanes):
                mean[order, lane] += weight * ratios[site, order, lane]
    for site in range(lengths.size):
        weight = lengths[site] / total
        for lane in range(lanes):
            t = (ratios[site, 0, lane] - mean[0, lane]) ** 2
            t3 = (ratios[site, 1, lane] - mean[1, lane]) ** 2
            t4 = (ratios[site, 2, lane] - mean[2, lane]) ** 2
            statistics[0, lane] += weight * t
            statistics[1, lane] += weight * math.sqrt(t + t3)
            statistics[2, lane] += weight * math.sqrt(t3 + t4)
    for lane in range(lanes):
        statistics[0, lane] = math.sqrt(statistics[0, lane])
        statistics[3, lane] = mean[2, lane]
    return statistics


@kernel
def simulate_region(
    stream: Stream, table: Floats, lengths: Ints, nsim: int, mean: Floats, deviation: Floats
) -> None:
    """Fill the mean and standard deviation of each statistic, by Welford's running moments."""
    ratios = np.empty((lengths.size, 3, LANES), np.float32)
    for which in range(STATISTICS):
        mean[which] = deviation[which] = 0.0
    for done in range(0, nsim, LANES):
        draw_independent_sites(stream, table, lengths, ratios)
        statistics = region_statistics(lengths, ratios)
        for lane in range(min(LANES, nsim - done)):
            for which in range(STATISTICS):
                change = statistics[which, lane] - mean[which]
                mean[which] += change / (done + lane + 1)
                deviation[which] += change * (statistics[which, lane] - mean[which])
    for which in range(STATISTICS):
        deviation[which] = math.sqrt(deviation[which] / (nsim - 1))


@kernel
def simulate_regions(
    quantile: Callable[[float, Floats], float],
    parameters: Floats,
    starts: Ints,
    lengths: Ints,
    nsim: int,
    seed: int,
    mean: Floats,
    deviation: Floats,
) -> None:
    """Simulate each region that has parameters; its sites are `starts[i]:starts[i + 1]`.

    A stream is keyed by the region's record lengths alone, so that results change smoothly with
    the data and not at all with the region's name or place.
    """
    for region in range(parameters.shape[0]):
        if not math.isnan(parameters[region, 0]):
            own = lengths[starts[region] : starts[region + 1]]
            table = tabulate(quantile, parameters[region])
            stream = new_stream(seed, own.sum())
            simulate_region(stream, table, own, nsim, mean[region], deviation[region])
