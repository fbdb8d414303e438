"""A first pass over the archive, which narrows each cell's quantile to about a hundredth."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from dask.task_spec import TaskRef

from windex_xr.extremes.graph import Column, Summary, TimeReduction, time_major
from windex_xr.kernels.brackets import bracket_quantiles, highest_bins

# Three doublings of speed if all are occupied. A quantile below them is still exact, but then
# the second pass holds all the lower values of that cell.
BINS = 192
# A kept histogram is then at most a 25th of the values that it stands for.
_FEWEST_KEPT_STEPS = 50 * BINS


@dataclass(frozen=True)
class Histogram:
    least: np.ndarray  # (bin, cell), from the highest bin down
    counts: np.ndarray
    valid: np.ndarray  # by cell: the values that the quantile is of

    def __sizeof__(self) -> int:
        return self.least.nbytes + self.counts.nbytes + self.valid.nbytes


@dataclass(frozen=True)
class Bounds:
    """Each threshold is at least `floor`, and below the `above` values that reach `ceiling`."""

    floor: np.ndarray
    ceiling: np.ndarray
    above: np.ndarray
    valid: np.ndarray

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in vars(self).values())


def bound_quantile(reduction: TimeReduction, column: Column, quantile: float) -> TaskRef:
    """The task that gives the `Bounds` of a column."""
    in_sectors, histograms = "source_sectors" in reduction.series.source, []
    for number, start, stop in reduction.spans():
        chunk, used = reduction.chunk(column, number), reduction.axis.used[start:stop]
        task = reduction.add("count", _count, chunk, reduction.time_at, used, in_sectors)
        histograms.append(Summary(task, start, stop))
    # Histograms do not grow, so few at a time are merged: they are large beside a short chunk.
    fan_in = 3
    stretches = reduction.kept(column, histograms, Histogram, _merge, fan_in, _FEWEST_KEPT_STEPS)
    whole = reduction.fold(stretches, _merge, fan_in)
    return reduction.add("bounds", _bounds, whole.task, quantile)


def _count(chunk: np.ndarray, time_at: int, used: np.ndarray, in_sectors: bool) -> Histogram:
    values = time_major(chunk, time_at)
    counted = np.isfinite(values)
    if in_sectors:  # A zero stands for wind from another sector.
        counted &= values != 0
    valid = counted.sum(axis=0, dtype=np.int32, where=used[:, None])
    return Histogram(*highest_bins(values, used[:, None].astype(np.int32), BINS), valid)


def _merge(*parts: Histogram) -> Histogram:
    least = np.concatenate([part.least for part in parts])
    least.flags.writeable = False  # As a chunk is, so that the kernel compiles once.
    counts = np.concatenate([part.counts for part in parts])
    valid = reduce(np.add, (part.valid for part in parts))
    return Histogram(*highest_bins(least, counts, BINS), valid)


def _bounds(whole: Histogram, quantile: float) -> Bounds:
    return Bounds(*bracket_quantiles(whole.least, whole.counts, whole.valid, quantile), whole.valid)
