"""What the likelihood needs of each site: its exceedances, and which of them have neighbours.

One pass over the archive keeps the high values of each month, and one bit for every reading.
"""

from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask import delayed

from windex_xr.cells import Output
from windex_xr.extremes.exceedances import HighValues, reduce_to_high_values, values_to_keep
from windex_xr.extremes.series import Series
from windex_xr.kernels.hierarchical.likelihood import MONTHS
from windex_xr.kernels.maxima import SAW_INFINITY
from windex_xr.kernels.storms import decluster


@dataclass(frozen=True)
class SiteRecord:
    """Exceedances or storm peaks in order of time, and totals for each of the 12 months."""

    values: np.ndarray
    month: np.ndarray  # from 0
    follows: np.ndarray  # whether a reading of the same month comes just before it
    precedes: np.ndarray  # or just after
    joined: np.ndarray  # whether that next reading exceeds too
    threshold: np.ndarray
    highest: np.ndarray  # reading, if it reaches the threshold; else -inf
    exceedances: np.ndarray  # before declustering
    readings: np.ndarray
    links: np.ndarray  # pairs of consecutive readings
    seconds: np.ndarray  # of observed time
    saw_infinity: bool

    @property
    def excess(self) -> np.ndarray:
        return self.values - self.threshold[self.month]

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.month, minlength=MONTHS)


@dataclass(frozen=True)
class _HighMonth:
    threshold: float
    highest: float
    values: np.ndarray
    steps: np.ndarray
    saw_infinity: bool


@dataclass(frozen=True)
class _Clock:
    seconds: np.ndarray
    durations: np.ndarray
    month_number: np.ndarray
    chunks: tuple[int, ...]


def site_records(
    series: Series, threshold: xr.DataArray | float, separation: int | None
) -> list[tuple[Any, int]]:
    """For each flattened cell, a delayed list of records and the cell's place in that list.

    `threshold` is an array along `month`, or a quantile. No `separation` keeps the chain whole.
    """
    axis = series.axis
    assert axis is not None
    speed = da.asarray(series.speed.transpose(*series.cell_dims, series.dim).data, name=False)
    chunks = speed.chunks[:-1]
    highs = {
        month: _high_values(series, threshold, month, chunks)
        for month in np.unique(axis.month_number % MONTHS).tolist()
    }
    packed = (*chunks, tuple((size + 7) // 8 for size in speed.chunks[-1]))
    bits = speed.map_blocks(_pack_valid, chunks=packed, meta=np.empty((0,) * speed.ndim, np.uint8))
    bits = bits.rechunk({speed.ndim - 1: -1}).to_delayed(optimize_graph=False)
    own_step = xr.DataArray(0) if series.own_step is None else series.own_step
    own_steps = _blocks(series, own_step, chunks)
    given = threshold if isinstance(threshold, xr.DataArray) else xr.DataArray(np.nan)
    by_month = given.variable.set_dims({**_cell_sizes(series), "month": MONTHS}).data
    givens = da.asarray(by_month).rechunk((*chunks, -1)).to_delayed(optimize_graph=False)
    clock = _Clock(axis.seconds, axis.durations, axis.month_number, speed.chunks[-1])
    shared = delayed(clock, traverse=False)
    cells = np.arange(np.prod(speed.shape[:-1], dtype=int)).reshape(speed.shape[:-1])
    places: dict[int, tuple[Any, int]] = {}
    blocks = zip(np.ndindex(own_steps.shape), da.core.slices_from_chunks(chunks), strict=True)
    for index, piece in blocks:
        high = {month: parts[index] for month, parts in highs.items()}
        records = delayed(_records_of_block)(
            high, bits[index][0], own_steps[index], givens[index][0], shared, separation
        )
        places |= {cell: (records, at) for at, cell in enumerate(cells[piece].ravel().tolist())}
    return [places[cell] for cell in range(cells.size)]


def _cell_sizes(series: Series) -> dict[Any, int]:
    return {dim: series.speed.sizes[dim] for dim in series.cell_dims}


def _blocks(series: Series, values: xr.DataArray, chunks: Any) -> np.ndarray:
    data = values.variable.set_dims(_cell_sizes(series)).data
    array = (
        data.rechunk(chunks) if isinstance(data, da.Array) else da.from_array(data, chunks, False)
    )
    return array.to_delayed(optimize_graph=False)


def _high_values(
    series: Series, threshold: xr.DataArray | float, month: int, chunks: Any
) -> np.ndarray:
    assert series.axis is not None
    used = series.axis.month_number % MONTHS == month
    own = replace(series, axis=replace(series.axis, used=used))
    above: xr.DataArray | int
    if isinstance(threshold, xr.DataArray):
        above, finish = threshold.isel(month=month, drop=True), _Exceedances(None)
    else:
        above, finish = values_to_keep(own, threshold), _Exceedances(threshold)
    found = reduce_to_high_values(own, above, finish, {"high": Output(dtype=object)})
    return _blocks(series, found["high"], chunks)


@dataclass(frozen=True)
class _Exceedances:
    quantile: float | None

    def __call__(self, high: HighValues, seconds: np.ndarray) -> dict[str, np.ndarray]:
        found = np.empty(high.valid.size, object)
        for cell, threshold in enumerate(high.threshold(self.quantile)):
            own = slice(high.offsets[cell], high.offsets[cell + 1])
            values, steps = high.values[own].astype(np.float64), high.steps[own]
            above = (values > threshold) & np.isfinite(threshold)
            highest = values.max(initial=-np.inf, where=values >= threshold)
            # Values that tie with a quantile need not have been kept.
            highest = highest if self.quantile is None else np.fmax(highest, threshold)
            infinite = bool(high.seen[cell] & SAW_INFINITY)
            found[cell] = _HighMonth(threshold, highest, values[above], steps[above], infinite)
        return {"high": found}


def _pack_valid(chunk: np.ndarray) -> np.ndarray:
    return np.packbits(np.ma.filled(np.isfinite(chunk), False), axis=-1)


def _records_of_block(
    highs: dict[int, Any],
    bits: np.ndarray,
    own_steps: np.ndarray,
    given: np.ndarray,
    clock: _Clock,
    separation: int | None,
) -> list[SiteRecord]:
    # Each chunk of time was padded to whole bytes.
    real = np.concatenate([np.arange(-(-size // 8) * 8) < size for size in clock.chunks])
    return [
        _record(
            {month: high[cell] for month, high in highs.items()},
            np.flatnonzero(np.unpackbits(bits[cell])[real]),
            float(own_steps[cell]),
            given[cell].astype(np.float64),
            clock,
            separation,
        )
        for cell in np.ndindex(own_steps.shape)
    ]


def _record(
    highs: dict[int, _HighMonth],
    valid: np.ndarray,
    own_step: float,
    threshold: np.ndarray,
    clock: _Clock,
    separation: int | None,
) -> SiteRecord:
    threshold[list(highs)] = [high.threshold for high in highs.values()]
    highest, exceedances = np.full(MONTHS, -np.inf), np.zeros(MONTHS, int)
    for at_month, high in highs.items():
        highest[at_month], exceedances[at_month] = high.highest, high.values.size
    steps = np.concatenate([high.steps for high in highs.values()])
    order = np.argsort(steps)
    values, steps = np.concatenate([high.values for high in highs.values()])[order], steps[order]
    if separation is not None:
        peaks, at = np.empty_like(values), np.empty_like(steps)
        storms = decluster(values, steps, clock.seconds.copy(), -np.inf, separation, peaks, at)
        values, steps = peaks[:storms], at[:storms]
    number, spans = clock.month_number[valid], np.maximum(clock.durations[valid], own_step)
    intervals = np.diff(clock.seconds[valid])
    linked = np.zeros(valid.size, bool)
    linked[:-1] = (intervals <= spans[:-1]) & (np.diff(number) == 0)
    spans[:-1] = np.minimum(spans[:-1], intervals)
    month, reading = number % MONTHS, np.searchsorted(valid, steps)
    return SiteRecord(
        values,
        month[reading],
        # The last reading is never linked, which serves the first.
        linked[reading - 1],
        linked[reading],
        linked[reading] & (np.diff(reading, append=-1) == 1),
        threshold,
        highest,
        exceedances,
        np.bincount(month, minlength=MONTHS),
        np.bincount(month, linked, MONTHS),
        np.bincount(month, spans, MONTHS),
        any(high.saw_infinity for high in highs.values()),
    )
