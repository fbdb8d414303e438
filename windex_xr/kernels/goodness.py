"""Distances between a sample and its fit, and how often the fit's own samples reach them."""

import math
from typing import Any

import numpy as np

from windex_xr.kernels.bootstrap import draw_ordered
from windex_xr.kernels.compiling import Floats, Ints, kernel
from windex_xr.kernels.estimation import estimate
from windex_xr.kernels.lmoments import LMOMENT_COUNT
from windex_xr.kernels.random import new_stream
from windex_xr.kernels.samples import finite_part

TESTS = ("kolmogorov_smirnov", "anderson_darling")
# Keeps the distance finite for a value outside the support, as fits by L-moments can leave one.
_LEAST_PROBABILITY = 1e-12
# Rounded resamples can repeat the record, and must then count as reaching it.
_ALMOST = 1.0 - 1e-9


@kernel
def distances(ordered: Floats, cdf: Any, parameters: Floats) -> tuple[float, float]:
    """Kolmogorov-Smirnov's D and Anderson-Darling's A squared."""
    n = ordered.size
    largest = total = 0.0
    for i in range(n):
        below = cdf(ordered[i], parameters)
        largest = max(largest, below - i / n, (i + 1) / n - below)
        total += (2 * i + 1) * math.log(max(below, _LEAST_PROBABILITY))
        total += (2 * (n - i) - 1) * math.log(max(1.0 - below, _LEAST_PROBABILITY))
    return largest, -n - total / n


@kernel
def round_as_recorded(
    sample: Floats, origin: float, step: float, anchor: float, threshold: float, power: float
) -> None:
    """Round the speeds behind modelled values, which start at `origin`, to anchor + k step."""
    for i in range(sample.size):
        speed = origin + sample[i] if power == 1.0 else max(sample[i], 0.0) ** (1.0 / power)
        speed = anchor + step * np.rint((speed - anchor) / step)
        sample[i] = speed - threshold if power == 1.0 else max(speed, 0.0) ** power


@kernel
def spread_ties(ordered: Floats, step: float, shift: float, spread: Floats) -> None:
    """Equal values spaced evenly over the step that was rounded to them, and shifted."""
    start = 0
    for stop in range(1, ordered.size + 1):
        if stop == ordered.size or ordered[stop] - ordered[start] > 1e-3 * step:
            for i in range(start, stop):
                spread[i] = ordered[i] + shift + step * ((i - start + 0.5) / (stop - start) - 0.5)
            start = stop
    # Where the precision changed within a record, steps overlap.
    for i in range(1, spread.size):
        j = i
        while j > 0 and spread[j] < spread[j - 1]:
            spread[j], spread[j - 1] = spread[j - 1], spread[j]
            j -= 1


@kernel
def bootstrap_distances(
    ordered: Floats,
    keys: Ints,
    parameters: Floats,
    steps: Floats,
    anchors: Floats,
    thresholds: Floats,
    of_peaks: bool,
    power: float,
    cdf: Any,
    quantile: Any,
    from_lmoments: Any,
    refine: Any,
    settings: Floats,
    resamples: int,
    seed: int,
) -> tuple[Floats, Floats, Ints]:
    """(statistic, p-value, resamples with a fit). `anchors` are each cell's least speed."""
    cells, size = parameters.shape
    statistic, p_value = np.full((cells, 2), np.nan), np.full((cells, 2), np.nan)
    used = np.zeros(cells, np.int64)
    scratch, lmoments = np.empty(ordered.shape[1]), np.empty(LMOMENT_COUNT)
    refit, unrounded, covariance = np.empty(size), np.empty(size), np.empty((size, size))
    for cell in range(cells):
        observed, truth, step = finite_part(ordered[cell]), parameters[cell], steps[cell]
        if math.isnan(truth[0]) or observed.size == 0:
            continue
        sample, origin = scratch[: observed.size], thresholds[cell]
        largest, weighted = distances(observed, cdf, truth)
        spreading = False
        if of_peaks and step > 0.0:
            # Rounding moves the real threshold to half a step below the first recordable speed
            # above it. The misfit there would drown any other, so it is undone before the test.
            spare_steps = max(np.ceil(observed[0] / step - 1e-3) - 1.0, 0.0)
            origin = anchors[cell] - (spare_steps + 0.5) * step
            spread_ties(observed, step, thresholds[cell] - origin, sample)
            estimate(sample, from_lmoments, refine, settings, lmoments, unrounded, covariance)
            if not math.isnan(unrounded[0]):
                truth, spreading = unrounded, True
                largest, weighted = distances(sample, cdf, truth)
        stream = new_stream(seed, keys[cell])
        reached_largest = reached_weighted = 1
        for _ in range(resamples):
            draw_ordered(quantile, truth, stream, sample)
            if step > 0.0:
                round_as_recorded(sample, origin, step, anchors[cell], thresholds[cell], power)
            if spreading:
                spread_ties(sample, step, thresholds[cell] - origin, sample)
            if not sample[-1] > sample[0]:
                continue
            estimate(sample, from_lmoments, refine, settings, lmoments, refit, covariance)
            if not math.isnan(refit[0]):
                own_largest, own_weighted = distances(sample, cdf, refit)
                reached_largest += own_largest >= _ALMOST * largest
                reached_weighted += own_weighted >= _ALMOST * weighted
                used[cell] += 1
        statistic[cell, 0], statistic[cell, 1] = largest, weighted
        if used[cell]:
            p_value[cell, 0] = reached_largest / (used[cell] + 1)
            p_value[cell, 1] = reached_weighted / (used[cell] + 1)
    return statistic, p_value, used
