"""Storms from thinned candidates, with a quantile that is bounded in a first pass."""

import collections
import itertools

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import peaks_by_pandas

import windex_xr as wx
from windex_xr.extremes import graph, quantile_bounds
from windex_xr.extremes.series import read_series
from windex_xr.extremes.storm_candidates import PASSES, worth_thinning

READS = collections.Counter()


@pytest.fixture(autouse=True)
def two_passes():
    with dask.config.set({PASSES: 2, "scheduler": "sync"}):
        yield


def gusty(seed, steps=1500, cells=4, memory=8):
    """Synthetic hourly speeds, whose storms last several steps."""
    noise = np.random.default_rng(seed).normal(0, 6, (2, steps + memory - 1, cells))
    u, v = np.lib.stride_tricks.sliding_window_view(noise, memory, axis=1).sum(-1) / memory**0.5
    times = pd.date_range("2000-02-10", periods=steps, freq="h")
    return xr.DataArray(np.hypot(u, v), {"time": times}, ("time", "cell"), "wind_speed")


def assert_as_pandas(found, wind, separation):
    for at in range(wind.sizes["cell"]):
        cell = found.isel(cell=at).dropna("event", subset=["peak"])
        own = wind.isel(cell=at).astype(float)
        expected = peaks_by_pandas(own, cell.threshold.item(), separation)
        np.testing.assert_array_equal(cell.peak, expected)
        np.testing.assert_array_equal(cell.time_of_peak, expected.index)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 1000),
    chunk=st.sampled_from([17, 48, 700]),
    quantile=st.sampled_from([0.02, 0.5, 0.9, 0.98, 0.9999]),
    separation=st.sampled_from(["0h", "1h", "5h", "48h"]),
    decimals=st.sampled_from([-1, 0, 8]),
    scale=st.sampled_from([1e-9, 0.514, 100]),
    trend=st.sampled_from([-30, 0, 30]),
    dtype=st.sampled_from(["f4", "f8"]),
)
def test_quantile_and_storms_are_exact(
    seed, chunk, quantile, separation, decimals, scale, trend, dtype
):
    rng, wind = np.random.default_rng(seed), gusty(seed)
    wind = (wind + xr.Variable("time", np.linspace(0, trend, wind.time.size))).round(decimals)
    wind = (wind * scale).where(rng.random(wind.shape) > [0, 0.3, 0.99, 0]).astype(dtype)
    wind[::97, 3], wind[5::211, 3] = 1e20, np.inf
    wind = wind.isel(time=rng.random(wind.time.size) > 0.05)
    lazy = wind.chunk(time=chunk, cell=3)
    found = lazy.evt.peaks(quantile=quantile, separation=separation).compute()
    finite = wind.where(np.isfinite(wind)).astype(float)
    np.testing.assert_array_equal(found.threshold, np.nanquantile(finite, quantile, axis=0))
    assert_as_pandas(found, wind, separation)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    chunk=st.sampled_from([5, 24, 700]),
    threshold=st.sampled_from([0, 8, 14]),
    separation=st.sampled_from(["1h", "3h", "12h", "48h"]),
    memory=st.sampled_from([1, 20]),
)
def test_storms_over_a_given_threshold_are_exact(seed, chunk, threshold, separation, memory):
    wind = gusty(seed, 800, memory=memory).round()
    found = wind.chunk(time=chunk).evt.peaks(threshold=threshold, separation=separation)
    assert_as_pandas(found.compute(), wind, separation)


@pytest.mark.parametrize("options", [{}, {"months": [3, 5]}, {"threshold": 15}])
def test_every_variable_is_as_from_memory(options, monkeypatch):
    wind = gusty(0, 4000, 9)
    wind[:, 0], wind[:, 1], wind[:, 2], wind[:, 3] = np.nan, 0, 7.3, -999
    expected = wind.evt.peaks(**options)
    monkeypatch.setattr(graph, "_TILE_CELLS", 2)
    monkeypatch.setattr(graph, "_SUMMARY_BYTES", 500)
    found = wind.T.chunk(time=60, cell=5).evt.peaks(**options)
    xr.testing.assert_equal(found.compute(), expected)


@pytest.mark.parametrize("order", ["ascending", "shuffled", "undated"])
@pytest.mark.filterwarnings("ignore:.*have no date")
def test_chunks_of_no_length_change_nothing(order):
    wind = gusty(6, cells=1)
    times = wind.time.values.copy()
    if order == "shuffled":
        np.random.default_rng(0).shuffle(times)
    if order == "undated":
        times[::100] = np.datetime64("NaT")
    wind = wind.assign_coords(time=times)
    lazy = wind.copy(data=da.from_array(wind.values, ((0, 700, 0, 0, 0, 800, 0), (0, 1))))
    xr.testing.assert_equal(lazy.evt.peaks().compute(), wind.evt.peaks())


def test_each_sector_has_the_quantile_of_its_own_winds():
    speed = gusty(1, 4000, 2)
    direction = speed.copy(data=np.random.default_rng(0).uniform(0, 360, speed.shape))
    wind = xr.Dataset({"wind_speed": speed, "wind_direction": direction})
    found = wind.chunk(time=300).evt.by_sector(sectors=4).evt.peaks(quantile=0.9).compute()
    east = speed.where((direction >= 45) & (direction < 135))
    np.testing.assert_allclose(found.threshold.isel(sector=1), east.quantile(0.9, "time"))


def test_a_quantile_below_every_kept_bin_is_still_exact(monkeypatch):
    monkeypatch.setattr(quantile_bounds, "BINS", 5)
    wind = gusty(2)
    found = wind.chunk(time=100).evt.peaks(quantile=0.9).compute()
    np.testing.assert_array_equal(found.threshold, np.quantile(wind, 0.9, axis=0))
    assert_as_pandas(found, wind, "48h")


def counted(chunk, block_id=None):
    READS[block_id] += 1
    return chunk


def counting(wind, **chunks):
    READS.clear()
    lazy = wind.chunk(chunks)
    return lazy.copy(data=lazy.data.map_blocks(counted, meta=lazy.data._meta))


@pytest.mark.parametrize(
    "prepare",
    [
        lambda wind: wind,
        lambda wind: wind.chunk(time=250, cell=1),
        lambda wind: wind.rolling(time=3).mean(),
        lambda wind: wind - wind.mean("time") + 10,
        lambda wind: wind.resample(time="6h").max(),
        lambda wind: xr.concat([wind[:700], wind[700:] * 1.1], "time"),
    ],
    ids=["plain", "rechunked", "smoothed", "anomaly", "resampled", "joined"],
)
def test_whatever_made_the_series_is_done_exactly_twice(prepare):
    wind = gusty(3)
    found = prepare(counting(wind, time=100, cell=2)).evt.peaks().compute()
    assert set(READS.values()) == {2}
    expected = prepare(wind).compute().evt.peaks()
    xr.testing.assert_allclose(found, expected)


def test_one_cell_reads_only_its_own_chunks():
    counting(gusty(4), time=100, cell=2).evt.peaks().isel(cell=3).compute()
    assert {cell for _, cell in READS} == {1}


def test_data_that_differs_between_the_passes_is_refused():
    calls, wind = itertools.count(), gusty(5).chunk(time=100)
    drifting = wind.data.map_blocks(lambda chunk: chunk + next(calls) / 10, meta=wind.data._meta)
    with pytest.raises(wx.WindexError, match="second time"):
        wind.copy(data=drifting).evt.peaks().compute()


@pytest.mark.parametrize(
    ("cells", "step", "hours", "expected"),
    [
        (10**5, "h", 48, True),
        (100, "h", 48, False),
        (10**5, "D", 48, False),
        (10**5, "h", 0, False),
    ],
)
def test_a_second_pass_is_made_only_where_it_saves_much_memory(cells, step, hours, expected):
    times = pd.date_range("1900", periods=100_000, freq=step)
    wind = xr.DataArray(
        da.empty((times.size, cells), chunks=(500, -1)), {"time": times}, ("time", "cell")
    )
    with dask.config.set({PASSES: "auto"}):
        assert worth_thinning(read_series(wind, None, None, None), 2000, hours * 3600) is expected


def test_a_bad_setting_is_named():
    with dask.config.set({PASSES: 3}), pytest.raises(wx.WindexError, match="quantile_passes"):
        gusty(0).chunk(time=100).evt.peaks()
