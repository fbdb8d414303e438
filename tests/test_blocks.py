import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import daily_grid, series

import windex_xr as wx


def test_maxima_and_their_dates_match_resampling():
    wind = daily_grid(6)
    found = wind.evt.block_maxima()
    by_year = wind.resample(time="YS")
    np.testing.assert_array_equal(found.maximum.transpose("block", ...), by_year.max())
    dates = by_year.map(lambda year: year.idxmax("time"))
    np.testing.assert_array_equal(found.time_of_maximum.transpose("block", ...), dates)
    assert found.year.values.tolist() == list(range(1990, 1996))
    assert (found.coverage == 1).all()
    assert (found.status == 0).all()


@pytest.mark.parametrize(
    ("options", "rule", "per_year"),
    [
        ({"block": "month"}, "MS", 12),
        ({"block": "14D"}, "14D", 365.25 / 14),
        ({"year_start": 7}, "YS-JUL", 1),
    ],
)
def test_other_blocks(options, rule, per_year):
    wind = daily_grid(4).isel(lat=0, lon=0)
    found = wind.evt.block_maxima(min_coverage=0, **options)
    expected = wind.resample(time=rule).max()
    np.testing.assert_array_equal(found.maximum, expected)
    np.testing.assert_array_equal(found.block, expected.time)
    assert found.blocks_per_year == pytest.approx(per_year)


@pytest.mark.parametrize(
    ("calendar", "days", "years", "start"),
    [("noleap", 365, 1000, "0001"), ("360_day", 360, 30, "2290"), ("all_leap", 366, 3, "1850")],
)
def test_calendars(calendar, days, years, start):
    times = xr.date_range(start, periods=days * years, calendar=calendar, use_cftime=True)
    values = np.random.default_rng(1).random((years, days))
    found = series(values.ravel(), times=times).evt.block_maxima()
    np.testing.assert_array_equal(found.maximum, values.max(axis=1))
    assert (found.coverage == 1).all()
    assert found.time_of_maximum[-1] == times[(years - 1) * days + values[-1].argmax()]


def test_standard_calendar_beyond_nanosecond_dates():
    times = np.arange("1500-01-01", "2500-01-01", dtype="datetime64[D]").astype("datetime64[s]")
    found = series(np.arange(times.size, dtype=float), times=times).evt.block_maxima()
    assert found.n == 1000
    assert found.time_of_maximum[-1] == np.datetime64("2499-12-31")


def test_part_years_and_gaps_are_dropped_and_counted():
    wind = daily_grid(6).isel(lat=0, lon=0).sel(time=slice("1990-06-01", None))
    winterless = (wind.time.dt.year == 1993) & (wind.time.dt.month <= 3)
    for gappy in (wind.where(~winterless), wind[~winterless]):
        found = gappy.evt.block_maxima()
        assert np.isnan(found.maximum).values.tolist() == [True, False, False, True, False, False]
        np.testing.assert_allclose(found.coverage[[0, 3]], [214 / 365, 275 / 365])
        assert (found.n, found.n_dropped, found.status) == (4, 2, 0)


def test_absent_rows_count_like_missing_values():
    wind = daily_grid(5).isel(lat=0, lon=0)
    present = np.random.default_rng(2).random(wind.size) > 0.4
    masked = wind.where(present).evt.block_maxima()
    np.testing.assert_allclose(
        wind[present].evt.block_maxima().coverage, masked.coverage, atol=0.01
    )
    assert masked.status == wx.Status.LOW_COVERAGE


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2000", "2001-05-01", freq="3h").union(
            pd.date_range("2001-05-01", "2002-12-31 23:00", freq="h")
        ),
        pd.date_range("2000", "2002-12-31", freq="MS"),
        pd.DatetimeIndex(
            [
                d + pd.Timedelta(hours=h)
                for d in pd.date_range("2000", "2002-12-31")
                for h in (6, 12, 18)
            ]
        ),
        pd.to_datetime(["2000-12-24", "2001-01-03", "2002-11-05"]),
    ],
    ids=["step changes", "monthly", "three readings a day", "dates of annual maxima"],
)
def test_uneven_steps_are_not_gaps(times):
    found = series(np.ones(len(times)), times=times).evt.block_maxima()
    np.testing.assert_allclose(found.coverage, [1, 1, 1], atol=1.01 / 365)


def test_a_season_is_a_year_however_it_was_selected():
    wind = daily_grid(6).isel(lat=0, lon=0)
    winter = wind.time.dt.month.isin([12, 1, 2])
    asked = wind.evt.block_maxima(months=[12, 1, 2], year_start=7)
    expected = wind[winter].resample(time="YS-JUL").max()
    np.testing.assert_array_equal(asked.maximum[1:-1], expected[1:-1])
    assert (asked.n, asked.status) == (5, 0)
    xr.testing.assert_equal(wind[winter].evt.block_maxima(year_start=7), asked)
    masked = wind.where(winter).evt.block_maxima(year_start=7)
    xr.testing.assert_equal(masked.maximum, asked.maximum)
    assert masked.status == wx.Status.SEASONAL_RECORD
    assert wind.evt.block_maxima(block="month", months=[12, 1, 2]).blocks_per_year == 3


@pytest.mark.parametrize("chunks", [None, 101])
def test_unsorted_and_repeated_times(chunks):
    wind = daily_grid(3)
    overlap = wind.isel(time=slice(300, 500))
    messy = xr.concat([wind, overlap - 1, overlap * np.nan], "time")
    messy = messy.isel(time=np.random.default_rng(3).permutation(messy.time.size))
    messy = messy if chunks is None else messy.chunk(time=chunks)
    xr.testing.assert_equal(messy.evt.block_maxima().compute(), wind.evt.block_maxima())
    xr.testing.assert_equal(messy.evt.peaks().compute(), wind.evt.peaks())


def test_infinity_is_missing_and_ties_go_to_the_first():
    values = np.ones(365)
    values[[10, 20, 30, 40]] = np.inf, 5, 5, -np.inf
    found = series(values, "2001").chunk(time=25).evt.block_maxima().compute()
    assert found.maximum == 5
    assert found.time_of_maximum == np.datetime64("2001-01-21")
    assert found.coverage == 363 / 365
    assert found.status == wx.Status.INFINITE_VALUES


def test_values_that_are_maxima_already():
    by_year = xr.DataArray([20.0, np.nan, 25, np.inf], {"year": [2000, 2001, 2002, 2005]})
    found = by_year.evt.block_maxima()
    np.testing.assert_array_equal(found.maximum, [20, np.nan, 25, np.nan])
    assert found.year.values.tolist() == [2000, 2001, 2002, 2005]
    assert (found.n, found.status) == (2, wx.Status.INFINITE_VALUES)
    monthly = series([3, 4, 5], freq="MS").evt.block_maxima(block=None, blocks_per_year=12)
    assert monthly.blocks_per_year == 12
    np.testing.assert_array_equal(monthly.time_of_maximum, monthly.block)


def test_every_other_dimension_and_coordinate_is_carried():
    wind = daily_grid(2, (3, 4), dtype=np.float32).rename(time="valid_time", lat="rlat", lon="rlon")
    wind = xr.concat([wind, 2 * wind], "member").transpose("rlat", "valid_time", "member", "rlon")
    lat = (("rlat", "rlon"), np.arange(12.0).reshape(3, 4), {"units": "degrees_north"})
    data = wind.assign_coords(lat=lat).to_dataset()
    data["rotated_pole"] = ((), 0, {"grid_mapping_name": "rotated_latitude_longitude"})
    found = data.evt.block_maxima()
    assert found.maximum.dims == ("rlat", "member", "rlon", "block")
    assert found.maximum.dtype == np.float32
    np.testing.assert_array_equal(found.maximum.max("block"), wind.max("valid_time"))
    levels = data.evt.fit_gpd().evt.return_level(10)
    assert levels.lat.attrs == {"units": "degrees_north"}
    assert "grid_mapping_name" in levels.coords["rotated_pole"].attrs


def test_speed_is_made_from_the_only_pair():
    u, v = daily_grid(2, seed=1) - 8, daily_grid(2, seed=2) - 8
    found = xr.Dataset({"u10": u, "v10": v, "t2m": u}).evt.block_maxima()
    np.testing.assert_allclose(found.maximum.max("block"), np.hypot(u, v).max("time"))
