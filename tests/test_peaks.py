import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from samples import daily_grid, peaks_by_pandas, rain, series

import windex_xr as wx
from windex_xr.extremes import graph


def test_storms_by_hand():
    wind = series([1, 7, 5, 7, 1, 1, 6, 5, 1, 1, 1, 9.0])
    found = wind.evt.peaks(threshold=5).dropna("event")
    assert found.peak.values.tolist() == [7, 6, 9]
    assert found.time_of_peak.dt.day.values.tolist() == [2, 7, 12]
    assert found.years == pytest.approx(12 / 365.25)
    assert wind.evt.peaks(threshold=5, separation="3D").n == 2
    assert wind.evt.peaks(threshold=5, separation=None).n == 4


@pytest.mark.parametrize("runs", [1, 2, 4])
def test_declustering_equals_r(shared, reference, runs):
    expected = reference("mle")["declustering_rain_30"][f"r{runs}"]
    wind = rain(shared)
    fit = wind.evt.fit_gpd(threshold=30, separation=f"{runs}D").isel(
        event=slice(expected["n_clusters"])
    )
    assert fit.n == expected["n_clusters"]
    np.testing.assert_array_equal(fit.peak, expected["peaks"])
    np.testing.assert_array_equal(
        fit.time_of_peak, wind.time[np.array(expected["peak_index_1based"]) - 1]
    )
    assert fit.xi == pytest.approx(expected["gpd_on_peaks"]["estimate"]["shape"], abs=1e-6)


@given(
    seed=st.integers(0, 1000),
    chunk=st.sampled_from([13, 50, 400, 1500]),
    quantile=st.sampled_from([0.3, 0.9, 0.98, 0.999]),
    separation=st.sampled_from(["0h", "48h", "10D"]),
    decimals=st.sampled_from([-1, 0, 8]),
    trend=st.sampled_from([-30, 0, 30]),
)
def test_thresholds_and_peaks_are_exact_on_any_chunks(
    seed, chunk, quantile, separation, decimals, trend
):
    rng = np.random.default_rng(seed)
    wind = daily_grid(4, (1, 3), seed)
    wind = (wind + xr.Variable("time", np.linspace(0, trend, wind.time.size))).round(decimals)
    wind = wind.where(rng.random(wind.shape) > [0, 0.3, 0.99]).isel(lat=0)
    found = wind.chunk(time=chunk, lon=2).evt.peaks(quantile=quantile, separation=separation)
    found = found.compute(scheduler="sync")
    np.testing.assert_array_equal(found.threshold, np.nanquantile(wind, quantile, axis=0))
    for at in range(3):
        cell = found.isel(lon=at).dropna("event", subset=["peak"])
        expected = peaks_by_pandas(wind.isel(lon=at), cell.threshold.item(), separation)
        np.testing.assert_array_equal(cell.peak, expected)
        np.testing.assert_array_equal(cell.time_of_peak, expected.index)


def test_tiles_and_merges_of_a_large_archive_change_nothing(monkeypatch):
    wind = daily_grid(4, (5, 7))
    expected = wind.evt.peaks(), wind.evt.block_maxima()
    monkeypatch.setattr(graph, "_TILE_CELLS", 3)
    monkeypatch.setattr(graph, "_SUMMARY_BYTES", 2000)
    monkeypatch.setattr(graph, "_MOST_CUTS", 100)
    lazy = wind.chunk(time=20, lat=3)
    assert lazy.evt.peaks().peak.data.npartitions == 15
    xr.testing.assert_equal(lazy.evt.peaks().compute(), expected[0])
    xr.testing.assert_equal(lazy.evt.block_maxima().compute(), expected[1])


def test_there_is_room_for_the_most_storms_possible():
    assert series(np.tile([9.0, 0, 0], 100)).evt.peaks(threshold=1).peak.count() == 100


def test_gaps_part_storms_and_are_not_observed_time():
    wind = daily_grid(10).isel(lat=0, lon=0)
    gap = wind.time.dt.year.isin([1993, 1994])
    wind[1095], wind[1826] = 50, 60
    for gappy in (wind.where(~gap), wind[~gap]):
        found = gappy.evt.peaks(threshold=15)
        assert found.years == pytest.approx(8, abs=0.01)
        assert found.rate == pytest.approx(found.n.item() / 8, rel=1e-3)
        assert {50, 60} <= set(found.peak.values)


def test_a_season_counts_as_a_year():
    wind = daily_grid(10).isel(lat=0, lon=0)
    winter = wind.time.dt.month.isin([12, 1, 2])
    asked = wind.evt.peaks(months=[12, 1, 2])
    assert asked.years == pytest.approx(10, abs=0.01)
    assert asked.threshold == np.quantile(wind[winter], 0.98)
    xr.testing.assert_equal(wind[winter].evt.peaks(), asked)
    assert wind.where(winter).evt.peaks().rate == asked.rate


def test_a_threshold_for_each_cell_is_matched_by_label():
    wind = daily_grid(3)
    threshold = xr.DataArray([17.0, 16, 15], {"lon": wind.lon.values[::-1]})
    found = wind.chunk(lon=2, time=200).evt.peaks(threshold=threshold.chunk(), separation=None)
    np.testing.assert_array_equal(found.n, (wind > threshold.sortby("lon")).sum("time"))


def test_a_float32_value_at_the_threshold_does_not_exceed_it():
    assert series(np.float32([20.1, 0, 0, 0, 21])).evt.peaks(threshold=20.1).n == 1


def test_a_list_of_storms_needs_its_years():
    storms = daily_grid(20).isel(lat=0, lon=0)
    storms = storms[storms > 15]
    with pytest.warns(wx.WindexWarning, match="years="):
        storms.evt.peaks(threshold=15)
    assert storms.evt.peaks(threshold=15, separation=None, years=20).rate == storms.size / 20


def test_a_negative_code_that_would_count_as_a_calm_is_flagged():
    wind = daily_grid(25, (1, 2))
    wind[:900, 0, 0] = -999
    fit = wind.evt.fit_gpd()
    assert ((fit.status & wx.Status.OUTLIER) > 0).values.tolist() == [[True, False]]


def test_a_threshold_in_other_units_is_warned_of():
    wind = daily_grid(3).assign_attrs(units="m s-1")
    wind.evt.peaks(threshold=xr.DataArray(15.0, attrs={"units": "m/s"}))
    with pytest.warns(wx.WindexWarning, match="'knots' and the data 'm s-1'"):
        wind.evt.peaks(threshold=xr.DataArray(30.0, attrs={"units": "knots"}))
