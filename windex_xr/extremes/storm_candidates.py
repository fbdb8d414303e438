"""Storms from an archive, holding little more than their peaks.

Each chunk keeps only the values that could be a peak, or could join two storms across its border.
A quantile is bounded in a first pass; the second also keeps the few values between the bounds,
from which it follows exactly.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import dask
import numpy as np
import xarray as xr

from windex_xr.cells import Output
from windex_xr.errors import DataError, OptionError
from windex_xr.extremes.exceedances import (
    Finish,
    HighValues,
    joined,
    joined_ragged,
    select_high_values,
)
from windex_xr.extremes.graph import Summary, TimeReduction
from windex_xr.extremes.quantile_bounds import BINS, Bounds, bound_quantile
from windex_xr.extremes.second_read import can_read_again, read_again
from windex_xr.extremes.series import Series
from windex_xr.kernels.candidates import exact_quantiles, select_below
from windex_xr.kernels.storms import thin_storms

PASSES = "windex_xr.quantile_passes"
# So many candidates of a spatial chunk are held to save the second pass. The peak is twice that,
# about a third of what a run needs anyway.
_ONE_PASS_BYTES = 64 * 2**20
_USUAL_SHARE = 0.005


@dataclass(frozen=True, kw_only=True)
class StormCandidates(HighValues):
    """Thinned high values of the steps `start:stop`; `band` has all those below `ceiling`."""

    start: int
    stop: int
    ceiling: np.ndarray
    band_offsets: np.ndarray
    band: np.ndarray
    above: np.ndarray  # the count of the values that reach the ceiling

    def cut(self, cells: slice) -> Self:
        offsets = self.band_offsets[cells.start : cells.stop + 1]
        return replace(
            super().cut(cells),
            band_offsets=offsets - offsets[0],
            band=self.band[offsets[0] : offsets[-1]].copy(),
            ceiling=self.ceiling[cells].copy(),
            above=self.above[cells].copy(),
        )


def worth_thinning(series: Series, above: xr.DataArray | int, separation: int) -> bool:
    """`above` is a threshold, or how many values a cell would hold for a quantile in one pass."""
    passes = dask.config.get(PASSES, "auto")
    if passes not in ("auto", 1, 2):
        raise OptionError(f"The dask setting {PASSES} is {passes!r}. Give 1, 2 or 'auto'.")
    chunks = series.speed.variable.chunksizes
    if not chunks or len(chunks[series.dim]) == 1:
        return False
    if not isinstance(above, int):
        return True
    if not can_read_again(series.speed.data):
        return False
    if passes != "auto":
        return bool(passes == 2)
    assert series.axis is not None
    cells = math.prod(max(chunks[dim]) for dim in series.cell_dims)
    held = cells * above * (np.dtype(series.float_dtype).itemsize + 4)
    # With few values to a storm or to a cell, two passes would hold as much.
    thins = separation >= 4 * series.axis.typical_step and above > 4 * BINS
    return bool(thins and held > _ONE_PASS_BYTES)


def reduce_to_storm_candidates(
    series: Series,
    level: Any,
    separation: int,
    finish: Finish,
    outputs: Mapping[str, Output],
) -> xr.Dataset:
    """As `reduce_to_high_values`, for storms over `level`: each cell's threshold, or a quantile.

    `finish` finds the exact threshold as the floor, and no storm but those over it.
    """
    widest = max(sum(output.sizes.values()) for output in outputs.values())
    reduction = TimeReduction(series, "storms", 16 * max(widest, 1), level, separation, finish)
    axis, columns, spans = reduction.axis, list(reduction.columns()), list(reduction.spans())
    quantile = None if isinstance(level, xr.DataArray) else level
    again: dict[Any, Any] = {}
    if quantile is None:
        limits = list(map(reduction.by_cell(level), columns))
    else:
        limits = [bound_quantile(reduction, column, quantile) for column in columns]
        after = {
            reduction.chunk(column, number).key: bounds
            for column, bounds in zip(columns, limits, strict=True)
            for number, _, _ in spans
        }
        again, shared = read_again(reduction.values, after, f"read-again-{reduction.token}")
        reduction.tasks |= shared
    seconds, own_steps, finished = reduction.share(axis.seconds), reduction.own_steps(), {}
    merge = (_merge, seconds, separation)
    rule = (separation, "source_sectors" in series.source, reduction.time_at)
    for column, limit in zip(columns, limits, strict=True):
        summaries = []
        for number, start, stop in spans:
            chunk, steps = reduction.chunk(column, number), reduction.steps(start, stop)
            inputs = (again.get(chunk.key, chunk), own_steps(column), limit)
            task = reduction.add("select", _select, *inputs, *rule, start, *steps)
            summaries.append(Summary(task, start, stop))
        tiles = reduction.gather(column, summaries, StormCandidates, merge, _bytes_per_cell)
        for tile, parts in tiles.items():
            whole = reduction.add("join", *merge, *parts)
            if quantile is not None:
                cells = column.tiles[tile]
                whole = reduction.add("quantile", _exact_threshold, whole, quantile, limit, cells)
            finished[tile] = reduction.add("finish", _finish, finish, seconds, whole)
    return reduction.results(finished, outputs)


def _bytes_per_cell(start: int, stop: int) -> float:
    return 48 + 8 * _USUAL_SHARE * (stop - start)


def _select(
    chunk: np.ndarray,
    own_step: np.ndarray | int,
    limit: Bounds | np.ndarray,
    separation: int,
    in_sectors: bool,
    time_at: int,
    start: int,
    *along: np.ndarray,
) -> StormCandidates:
    *steps, seconds = along
    floor = limit.floor if isinstance(limit, Bounds) else limit
    high = select_high_values(chunk, own_step, floor, 0, False, in_sectors, time_at, start, *steps)
    ceiling = limit.ceiling.copy() if isinstance(limit, Bounds) else high.floor
    band_offsets, band = select_below(high.offsets, high.values, ceiling)
    above = np.diff(high.offsets - band_offsets).astype(np.int32)
    thinned = _thinned(high, seconds, start, ceiling, separation)
    return StormCandidates(
        **vars(thinned),
        start=start,
        stop=start + seconds.size,
        ceiling=ceiling,
        band_offsets=band_offsets,
        band=band,
        above=above,
    )


def _merge(seconds: np.ndarray, separation: int, *parts: StormCandidates) -> StormCandidates:
    start, stop, ceiling = parts[0].start, parts[-1].stop, parts[0].ceiling.copy()
    band_offsets, band = joined_ragged(
        [part.band_offsets for part in parts], [part.band for part in parts]
    )
    return StormCandidates(
        **vars(_thinned(joined(*parts), seconds[start:stop], start, ceiling, separation)),
        start=start,
        stop=stop,
        ceiling=ceiling,
        band_offsets=band_offsets,
        band=band,
        above=reduce(np.add, (part.above for part in parts), np.zeros_like(parts[0].above)),
    )


def _thinned(
    high: HighValues, seconds: np.ndarray, start: int, ceiling: np.ndarray, separation: int
) -> HighValues:
    ragged = (high.offsets, high.values, high.steps)
    thin_storms(*ragged, np.require(seconds, requirements="W"), start, ceiling, separation)
    return high.trimmed()


def _exact_threshold(
    whole: StormCandidates, quantile: float, bounds: Bounds, cells: slice
) -> StormCandidates:
    valid = whole.valid - whole.elsewhere
    if (valid != bounds.valid[cells]).any() or (whole.above != bounds.above[cells]).any():
        raise DataError(
            "The data gave other values when it was read a second time for the quantile. Do not "
            "change its files during a run. If it is computed at random, save it first, or set "
            f"dask.config.set({{{PASSES!r}: 1}})."
        )
    band = (whole.band_offsets, whole.band, whole.floor)
    return replace(whole, floor=exact_quantiles(*band, valid, whole.above, quantile))


def _finish(finish: Finish, seconds: np.ndarray, whole: HighValues) -> Mapping[str, np.ndarray]:
    return finish(whole, np.require(seconds, requirements="W"))
