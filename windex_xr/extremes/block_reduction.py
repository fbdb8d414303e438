"""Block maxima and their coverage in one pass over the archive."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windex_xr.cells import Output
from windex_xr.extremes.block_layout import BlockLayout, BlockLengths
from windex_xr.extremes.graph import Summary, TimeReduction, each_cell, time_major
from windex_xr.extremes.series import Series
from windex_xr.kernels.maxima import tally_blocks
from windex_xr.status import STATUS_DTYPE, Status

_BYTES_PER_BLOCK = 20


@dataclass(frozen=True)
class BlockTally:
    """Arrays shaped (block, cell) for consecutive blocks from `first`, and `seen` by cell."""

    first: int
    maximum: np.ndarray
    position: np.ndarray
    observed: np.ndarray
    seen: np.ndarray

    @classmethod
    def empty(cls, first: int, stop: int, cells: int, dtype: np.dtype) -> "BlockTally":
        shape = (stop - first, cells)
        return cls(
            first,
            np.full(shape, -np.inf, dtype),
            np.full(shape, -1, np.int32),
            np.zeros(shape, np.int64),
            np.zeros(cells, np.int32),
        )

    @property
    def stop(self) -> int:
        return self.first + len(self.maximum)

    def cut(self, cells: slice) -> "BlockTally":
        arrays = (self.maximum, self.position, self.observed, self.seen)
        return BlockTally(self.first, *(array[..., cells].copy() for array in arrays))

    def __sizeof__(self) -> int:
        return self.maximum.size * _BYTES_PER_BLOCK


def reduce_to_blocks(series: Series, layout: BlockLayout, min_coverage: float) -> xr.Dataset:
    """`maximum`, its `position` on the time axis and `coverage`, with the counts of each cell."""
    blocks = {"block": layout.starts.size}
    slots = layout.slot_of_step
    reduction = TimeReduction(
        series, "block-maxima", 32 * blocks["block"], slots, layout.lengths, min_coverage
    )
    axis, latest_slot = reduction.axis, np.maximum.accumulate(slots).clip(0)
    months = axis.month_number % 12

    def bytes_per_cell(start: int, stop: int) -> float:
        return _BYTES_PER_BLOCK * (latest_slot[stop - 1] - latest_slot[start] + 1)

    spans = [
        (number, start, stop, (slots[start:stop], months[start:stop], axis.durations[start:stop]))
        for number, start, stop in reduction.spans()
        if slots[start:stop].max() >= 0
    ]
    finished, own_steps = {}, reduction.own_steps()
    for column in reduction.columns():
        summaries = []
        for number, start, stop, steps in spans:
            chunk = reduction.chunk(column, number)
            place = (reduction.time_at, start)
            task = reduction.add("tally", _tally, chunk, own_steps(column), *place, *steps)
            summaries.append(Summary(task, start, stop))
        tiles = reduction.gather(column, summaries, BlockTally, _merge, bytes_per_cell)
        for tile, parts in tiles.items():
            finished[tile] = reduction.add("finish", _finish, layout.lengths, min_coverage, *parts)
    outputs = {
        "maximum": Output(blocks, series.float_dtype),
        "position": Output(blocks, np.int32),
        "coverage": Output(blocks),
        "n": Output(dtype=np.int32),
        "n_dropped": Output(dtype=np.int32),
        "blocks_per_year": Output(),
        "status": Output(dtype=STATUS_DTYPE),
    }
    return reduction.results(finished, outputs)


def _tally(
    chunk: np.ndarray,
    own_step: np.ndarray | int,
    time_at: int,
    first_step: int,
    slots: np.ndarray,
    months: np.ndarray,
    durations: np.ndarray,
) -> BlockTally:
    values = time_major(chunk, time_at)
    first = slots[slots >= 0][0]
    tally = BlockTally.empty(first, slots.max() + 1, values.shape[1], values.dtype)
    tally_blocks(
        values,
        np.maximum(slots - first, -1),
        months.copy(),
        durations.copy(),
        each_cell(own_step, values.shape[1], np.int64),
        tally.maximum,
        tally.position,
        tally.observed,
        tally.seen,
        first_step,
    )
    return tally


def _merge(*parts: BlockTally) -> BlockTally:
    if len(parts) == 1:
        return parts[0]
    head = parts[0]
    whole = BlockTally.empty(head.first, parts[-1].stop, head.seen.size, head.maximum.dtype)
    for part in parts:
        own = slice(part.first - whole.first, part.stop - whole.first)
        # Strictly higher, and parts come in order of time: the first of equal maxima stays.
        higher = part.maximum > whole.maximum[own]
        np.copyto(whole.maximum[own], part.maximum, where=higher)
        np.copyto(whole.position[own], part.position, where=higher)
        whole.observed[own] += part.observed
        whole.seen[:] |= part.seen
    return whole


def _finish(
    lengths: BlockLengths, min_coverage: float, *parts: BlockTally
) -> dict[str, np.ndarray]:
    tally = _merge(*parts)
    observed = tally.observed.T
    months, status = lengths.season.of_cells(tally.seen, observed.sum(axis=1))
    seconds, blocks_per_year = lengths.of_cells(months)
    has_data = observed > 0
    coverage = has_data * 1.0 if lengths.one_step_fills else np.minimum(observed / seconds, 1.0)
    kept = has_data & (coverage >= min_coverage)
    n, n_dropped = kept.sum(axis=1), (has_data & ~kept).sum(axis=1)
    return {
        "maximum": np.where(kept, tally.maximum.T, np.nan),
        "position": np.where(kept, tally.position.T, -1),
        "coverage": coverage,
        "n": n,
        "n_dropped": n_dropped,
        "blocks_per_year": blocks_per_year,
        "status": status | (n_dropped > n) * Status.LOW_COVERAGE.value,
    }
