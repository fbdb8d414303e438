"""A first pass over the archive, which narrows each cell's quantile to about a hundredth."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from dask.task_spec import TaskRef

from windex_xr.extremes.graph import Column, Summary, TimeReduction, time_major
from windex_xr.kernels.brackets import bracket_quantiles, highest_bins

# Three doublings of speed if all are occupied. A quantile below them is still exact, but then
# the second pass holds all the lower values of that cell.
BINS = 192
# A kept histogram is then at most a 25th of the values that it stands for.
_FEWEST_KEPT_STEPS = 50 * BINS
# Histograms do not grow as they merge, so a wide merge would only hold more of them at once.
_FAN_IN = 3
# So many values are transposed at a time, within the processor's cache.
_SLAB_VALUES = 2**17


@dataclass(frozen=True)
class Histogram:
    least: np.ndarray  # (cell, bin), from the highest bin down
    counts: np.ndarray
    valid: np.ndarray  # by cell: the values that the quantile is of

    @classmethod
    def empty(cls, rows: Sequence[np.ndarray]) -> Self:
        """With room for the values of these arrays, which have a row for each cell."""
        shape = (len(rows[0]), min(sum(array.shape[1] for array in rows), BINS))
        counts = np.zeros(shape, np.int32)
        return cls(np.zeros(shape, rows[0].dtype), counts, np.zeros(len(counts), np.int32))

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
    # Short chunks are counted together, since they are smaller than their histograms.
    for _, group in itertools.groupby(reduction.spans(), lambda span: span[1] // (2 * BINS)):
        spans = list(group)
        used = [reduction.steps(start, stop)[0] for _, start, stop in spans]
        chunks = (reduction.chunk(column, number) for number, _, _ in spans)
        task = reduction.add("count", _count, reduction.time_at, used, in_sectors, *chunks)
        histograms.append(Summary(task, spans[0][1], spans[-1][2]))
    stretches = reduction.kept(column, histograms, Histogram, _merge, _FAN_IN, _FEWEST_KEPT_STEPS)
    whole = reduction.fold(stretches, _merge, _FAN_IN)
    return reduction.add("bounds", _bounds, whole.task, quantile)


def _count(
    time_at: int, in_use: list[np.ndarray], in_sectors: bool, *chunks: np.ndarray
) -> Histogram:
    rows, used = [time_major(chunk, time_at).T for chunk in chunks], np.concatenate(in_use)
    found, weights = Histogram.empty(rows), used[None].astype(np.int32)
    for cells in _slabs(rows):
        values = _side_by_side(rows, cells)
        highest_bins(values, weights, found.least[cells], found.counts[cells])
        counted = np.isfinite(values) & used
        if in_sectors:  # A zero stands for wind from another sector.
            counted &= values != 0
        found.valid[cells] = counted.sum(axis=1, dtype=np.int32)
    return found


def _merge(*parts: Histogram) -> Histogram:
    least, counts = [part.least for part in parts], [part.counts for part in parts]
    whole = Histogram.empty(least)
    for cells in _slabs(least):
        own = (_side_by_side(least, cells), _side_by_side(counts, cells))
        highest_bins(*own, whole.least[cells], whole.counts[cells])
    np.sum([part.valid for part in parts], axis=0, out=whole.valid)
    return whole


def _slabs(arrays: Sequence[np.ndarray]) -> Iterator[slice]:
    size = max(_SLAB_VALUES // sum(array.shape[1] for array in arrays), 16)
    return (slice(first, first + size) for first in range(0, len(arrays[0]), size))


def _side_by_side(arrays: Sequence[np.ndarray], cells: slice) -> np.ndarray:
    # Copied as they lie first: the transposing is then done in the cache.
    own = [array[cells].copy(order="K") for array in arrays]
    shape = (len(own[0]), sum(array.shape[1] for array in own))
    return np.concatenate(own, axis=1, out=np.empty(shape, own[0].dtype))


def _bounds(whole: Histogram, quantile: float) -> Bounds:
    return Bounds(*bracket_quantiles(whole.least, whole.counts, whole.valid, quantile), whole.valid)
