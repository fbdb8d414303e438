"""The high values of every cell, gathered in one pass over the archive.

For a given threshold these are its exceedances. For a quantile they are the `keep` largest
values, from which the quantile follows exactly. The archive is then read in waves of growing
length. A wave keeps only what exceeds the `keep`-th largest value so far, so little more than
`keep` values a cell are held at any time, and the chunks of a wave are read in parallel.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import attrgetter
from typing import Any, Self

import numpy as np
import xarray as xr
from dask.task_spec import TaskRef

from windex_xr.cells import Output
from windex_xr.extremes.graph import Column, Summary, TimeReduction, each_cell, time_major
from windex_xr.extremes.series import Series
from windex_xr.kernels import candidates as kernels
from windex_xr.kernels.maxima import tally_valid
from windex_xr.kernels.waits import renumber_by_readings

# How much longer the record read so far is after each wave.
_GROWTH = 1.3

Span = tuple[int, int, int]


@dataclass(frozen=True)
class HighValues:
    """All values above `floor`: those of cell i are at `offsets[i]:offsets[i + 1]`."""

    offsets: np.ndarray
    values: np.ndarray
    steps: np.ndarray  # positions on the time axis
    floor: np.ndarray
    valid: np.ndarray  # the count of all valid values, high or not
    observed: np.ndarray  # and the seconds that they stand for
    seen: np.ndarray
    elsewhere: np.ndarray  # valid values of a sector while the wind came from another
    by_readings: bool = False  # `steps` count the cell's valid readings instead

    def quantile(self, quantile: float) -> np.ndarray:
        own = self.valid - self.elsewhere
        return kernels.exact_quantiles(
            self.offsets, self.values, self.floor, own, 0 * own, quantile
        )

    def threshold(self, quantile: float | None) -> np.ndarray:
        """That quantile of each cell or, without one, the threshold that was given."""
        return (self.floor if quantile is None else self.quantile(quantile)).astype(np.float64)

    def cut(self, cells: slice) -> Self:
        offsets = self.offsets[cells.start : cells.stop + 1]
        own = slice(offsets[0], offsets[-1])
        by_cell = ("floor", "valid", "observed", "seen", "elsewhere")
        return replace(
            self,
            offsets=offsets - offsets[0],
            values=self.values[own].copy(),
            steps=self.steps[own].copy(),
            **{name: getattr(self, name)[cells].copy() for name in by_cell},
        )

    def trimmed(self) -> Self:
        """Without the room that a kernel has freed by dropping values in place."""
        size = self.offsets[-1]
        return replace(self, values=self.values[:size].copy(), steps=self.steps[:size].copy())

    def __sizeof__(self) -> int:
        return sum(np.asarray(array).nbytes for array in vars(self).values())


Finish = Callable[[HighValues, np.ndarray], Mapping[str, np.ndarray]]


def values_to_keep(series: Series, quantile: float) -> int:
    """How many of a cell's largest values settle that quantile."""
    assert series.axis is not None
    return int((series.axis.used.sum() - 1) * (1 - quantile)) + 3


def reduce_to_high_values(
    series: Series,
    above: xr.DataArray | int,
    finish: Finish,
    outputs: Mapping[str, Output],
    *,
    by_readings: bool = False,
) -> xr.Dataset:
    """Call `finish(high_values, seconds_of_steps)` on each tile of cells, and label its results.

    `above` is each cell's threshold, or the number of its largest values to keep.
    """
    keep = above if isinstance(above, int) else 0
    widest = max(sum(output.sizes.values()) for output in outputs.values())
    reduction = TimeReduction(series, "exceedances", 16 * max(widest, keep, 1), above, finish)
    seconds = reduction.share(reduction.axis.seconds)
    waves = _plan_waves(reduction, keep)
    thresholds = reduction.by_cell(above) if isinstance(above, xr.DataArray) else None
    finished, own_steps = {}, reduction.own_steps()
    for column in reduction.columns():
        floor = thresholds(column) if thresholds else -np.inf
        held: dict[tuple[int, ...], list[TaskRef]] = {tile: [] for tile in column.tiles}
        for wave, share in waves:
            rule = (own_steps(column), floor, keep, by_readings, "source_sectors" in series.source)
            parts = _read_wave(reduction, column, wave, rule, share)
            if wave is waves[-1][0]:
                for tile in column.tiles:
                    finished[tile] = reduction.add(
                        "finish", _finish, finish, seconds, *held[tile], *parts[tile]
                    )
            else:
                for tile in column.tiles:
                    held[tile] = [reduction.add("prune", _prune, keep, *held[tile], *parts[tile])]
                floors = [
                    reduction.add("floor", attrgetter("floor"), *own) for own in held.values()
                ]
                floor = reduction.add("floors", _join, *floors)
    return reduction.results(finished, outputs)


def _plan_waves(reduction: TimeReduction, keep: int) -> list[tuple[list[Span], float]]:
    """The time chunks of each wave, and the share of its values that it is expected to keep."""
    spans, used = list(reduction.spans()), reduction.axis.used
    if keep == 0:
        return [(spans, 0.05)]
    total, before, read = int(used.sum()), 0, 0
    waves: list[tuple[list[Span], float]] = [([], 1.0)]
    for span in spans:
        if read >= _GROWTH * max(before, keep) and total - read > read * (_GROWTH - 1) / 2:
            waves.append(([], keep / read))
            before = read
        waves[-1][0].append(span)
        read += int(used[span[1] : span[2]].sum())
    return waves


def _read_wave(
    reduction: TimeReduction, column: Column, wave: list[Span], rule: tuple[Any, ...], share: float
) -> dict[tuple[int, ...], list[TaskRef]]:
    summaries = []
    for number, start, stop in wave:
        chunk, steps = reduction.chunk(column, number), reduction.steps(start, stop)[:3]
        task = reduction.add(
            "select", select_high_values, chunk, *rule, reduction.time_at, start, *steps
        )
        summaries.append(Summary(task, start, stop))
    return reduction.gather(
        column, summaries, HighValues, joined, lambda start, stop: 28 + 8 * share * (stop - start)
    )


def select_high_values(
    chunk: np.ndarray,
    own_step: np.ndarray | int,
    floor: np.ndarray | float,
    keep: int,
    by_readings: bool,
    in_sectors: bool,
    time_at: int,
    first_step: int,
    used: np.ndarray,
    month_number: np.ndarray,
    durations: np.ndarray,
) -> HighValues:
    values, used = time_major(chunk, time_at), used.copy()
    cells = values.shape[1]
    valid, seen = np.zeros(cells, np.int32), np.zeros(cells, np.int32)
    observed = np.zeros(cells, np.int64)
    own_step = each_cell(own_step, cells, np.int64)
    tally_valid(values, used, month_number % 12, durations.copy(), own_step, valid, observed, seen)
    # In the data's own precision, so that a float32 20.1 does not exceed a threshold of 20.1.
    floor = each_cell(floor, cells, values.dtype)
    if keep and used.sum() >= 4 * keep and np.isneginf(floor).all():
        kernels.raise_floor(values, used, keep, floor)
    ragged = kernels.select_above(values, used, floor, first_step)
    if by_readings:
        renumber_by_readings(values, used, ragged[0], ragged[2], first_step)
    elsewhere = np.zeros(cells, np.int32)
    if in_sectors:
        np.sum(values == 0, axis=0, where=used[:, None], out=elsewhere)
    return HighValues(*ragged, floor, valid, observed, seen, elsewhere, by_readings)


def joined(*parts: HighValues) -> HighValues:
    """Join spans of time, into new arrays. Values below the highest floor may remain."""
    steps, readings = [], np.zeros_like(parts[0].valid)
    for part in parts:
        shift = np.repeat(readings, np.diff(part.offsets)) if part.by_readings else None
        steps.append(part.steps if shift is None else part.steps + shift)
        readings += part.valid
    offsets = [part.offsets for part in parts]
    return HighValues(
        *joined_ragged(offsets, [part.values for part in parts]),
        joined_ragged(offsets, steps)[1],
        reduce(np.maximum, (part.floor for part in parts)).copy(),
        readings,
        reduce(np.add, (part.observed for part in parts)),
        reduce(np.bitwise_or, (part.seen for part in parts)),
        reduce(np.add, (part.elsewhere for part in parts)),
        parts[0].by_readings,
    )


def joined_ragged(
    offsets: Sequence[np.ndarray], values: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    all_offsets = reduce(np.add, offsets, np.zeros_like(offsets[0]))
    all_values, cursor = np.empty(all_offsets[-1], values[0].dtype), all_offsets.copy()
    for own in zip(offsets, values, strict=True):
        kernels.append_cells(*own, cursor, all_values)
    return all_offsets, all_values


def _prune(keep: int, *parts: HighValues) -> HighValues:
    high = joined(*parts)
    kernels.keep_largest(high.offsets, high.values, high.steps, high.floor, keep)
    return high.trimmed()


def _join(*floors: np.ndarray) -> np.ndarray:
    return np.concatenate(floors)


def _finish(finish: Finish, seconds: np.ndarray, *parts: HighValues) -> Mapping[str, np.ndarray]:
    high = joined(*parts)
    # Parts may have had different floors: drop what is not above the highest.
    kernels.keep_largest(high.offsets, high.values, high.steps, high.floor, high.values.size + 1)
    return finish(high, np.require(seconds, requirements="W"))
