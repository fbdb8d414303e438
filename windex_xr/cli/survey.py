"""One pass over a wind series: what each cell holds, in memory that follows the chunk."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.series import Series, read_series

FULL_YEAR = 0.8  # the default of min_coverage

# What is known of one cell over a stretch of steps. Two neighbouring stretches merge exactly, so
# chunking changes nothing. Steps are indices along time; runs are of one repeated value.
_STEPS = ["length", "valid", "first", "last", "largest_at", "gap_from", "gap_to"]
_RUNS = ["head_length", "tail_length", "run_length", "run_end"]
_SPEEDS = ["observed", "largest", "gap", "head", "tail", "run", "first_time", "last_time"]
_RECORD = np.dtype([(name, "i8") for name in _STEPS + _RUNS] + [(name, "f8") for name in _SPEEDS])


@dataclass(frozen=True)
class Survey:
    series: Series
    cells: xr.DataArray  # the coordinates of the cells
    records: np.ndarray  # of the cells, flattened
    part_years: np.ndarray
    full_years: np.ndarray


def survey(winds: xr.Dataset) -> Survey:
    series = read_series(winds, "wind_speed", None, None, undated_is_fine=True)
    speed = series.speed.transpose(series.dim, ...)
    values = da.asarray(speed.data)
    if series.axis is None:
        times, durations = np.arange(len(values)), np.ones(len(values), np.int64)
        coverage = speed.notnull()
    else:
        times, durations = series.axis.seconds, series.axis.durations
        coverage = block_maxima(winds, "wind_speed")["coverage"].transpose("block", ...)
    by_step = np.stack([np.arange(len(values)), times, durations], axis=1).astype(float)
    axes = tuple(range(values.ndim))
    stretches = da.blockwise(
        _describe,
        axes,
        values,
        axes,
        da.from_array(by_step, (values.chunks[0], 3)),
        (0, values.ndim),
        adjust_chunks={0: 1},
        concatenate=True,
        meta=np.empty((0,) * values.ndim, _RECORD),
    )
    meta = np.empty((0,) * (values.ndim - 1), _RECORD)
    whole = da.reduction(stretches, _merge_all, _merge_all, axis=0, dtype=_RECORD, meta=meta)
    shares = da.asarray(coverage.data)
    part, full = ((shares > 0) & (shares < FULL_YEAR)).sum(0), (shares >= FULL_YEAR).sum(0)
    # Unoptimised, so that both reductions share the tasks that read the file.
    found = dask.compute(whole, part, full, optimize_graph=False)
    cells = speed.isel({series.dim: 0}, drop=True)
    return Survey(series, cells, *map(np.ravel, found))


def _describe(chunk: np.ndarray, by_step: np.ndarray) -> np.ndarray:
    speeds = chunk.reshape(len(chunk), -1)
    start, times, durations = int(by_step[0, 0]), by_step[:, 1], by_step[:, 2]
    steps, cells = np.arange(len(speeds), dtype=np.int32)[:, None], np.arange(speeds.shape[1])
    valid = np.isfinite(speeds)
    record = np.zeros(cells.size, _RECORD)
    record["length"], record["valid"] = len(speeds), valid.sum(0)
    record["observed"] = np.einsum("t,tc->c", durations, valid)

    candidates = np.where(valid, speeds, -np.inf)
    record["largest"], record["largest_at"] = candidates.max(0), start + candidates.argmax(0)

    latest = np.maximum.accumulate(np.where(valid, steps, -1), axis=0)
    first, last = valid.argmax(0), latest[-1]
    record["first"], record["last"] = start + first, start + last
    record["first_time"] = np.where(last >= 0, times[first], np.nan)
    record["last_time"] = np.where(last >= 0, times[last] + durations[last], np.nan)
    before = np.concatenate([np.full_like(latest[:1], -1), latest[:-1]])
    gaps = np.where(valid & (before >= 0), times[:, None] - (times + durations)[before], 0)
    after = gaps.argmax(0)
    record["gap"], record["gap_to"] = gaps[after, cells], start + after
    record["gap_from"] = start + before[after, cells]

    changed = np.concatenate([np.ones_like(valid[:1]), speeds[1:] != speeds[:-1]])
    lengths = steps + 1 - np.maximum.accumulate(np.where(changed, steps, 0), axis=0)
    end = lengths.argmax(0)
    record["head"], record["head_length"] = speeds[0], (lengths == steps + 1).sum(0)
    record["tail"], record["tail_length"] = speeds[-1], lengths[-1]
    record["run"], record["run_length"] = speeds[end, cells], lengths[end, cells]
    record["run_end"] = start + end
    return record.reshape(1, *chunk.shape[1:])


def _merge_all(stretches: np.ndarray, axis: Any, keepdims: bool) -> np.ndarray:
    merged = reduce(_merge, np.split(stretches, len(stretches)))
    return merged if keepdims else merged.reshape(merged.shape[1:])


def _merge(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    merged = early.copy()

    def take(where: np.ndarray, **values: np.ndarray) -> None:
        for name, value in values.items():
            merged[name] = np.where(where, value, merged[name])

    def take_late(where: np.ndarray, *names: str) -> None:
        take(where, **{name: late[name] for name in names})

    for name in ("length", "valid", "observed"):
        merged[name] += late[name]
    take_late(late["largest"] > early["largest"], "largest", "largest_at")
    take_late(early["valid"] == 0, "first", "first_time")
    take_late(late["valid"] > 0, "last", "last_time")
    between = late["first_time"] - early["last_time"]
    take(between > early["gap"], gap=between, gap_from=early["last"], gap_to=late["first"])
    take_late(late["gap"] > merged["gap"], "gap", "gap_from", "gap_to")

    joined = np.where(early["tail"] == late["head"], early["tail_length"] + late["head_length"], 0)
    end = late["first"] + late["head_length"] - 1
    take(joined > early["run_length"], run=late["head"], run_length=joined, run_end=end)
    take_late(late["run_length"] > merged["run_length"], "run", "run_length", "run_end")
    merged["tail"], merged["tail_length"] = late["tail"], late["tail_length"]
    take((joined > 0) & (early["head_length"] == early["length"]), head_length=joined)
    take((joined > 0) & (late["tail_length"] == late["length"]), tail_length=joined)
    return merged
