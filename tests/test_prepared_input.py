"""Series and extremes that the user has converted, joined or masked before a fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windex_xr as wx

DAYS = pd.date_range("1990", "2009-12-31")
WINTER = [12, 1, 2]


@pytest.fixture
def wind():
    speeds = 8 * np.random.default_rng(0).weibull(2, (DAYS.size, 6))
    return xr.DataArray(speeds, {"time": DAYS, "station": np.arange(6)}, name="wind_speed")


@pytest.mark.parametrize(
    "times",
    [
        DAYS.astype(str),
        DAYS.strftime("%d/%m/%Y"),
        DAYS.strftime("%Y%m%d").astype(int),
        DAYS.date,
        DAYS.to_period(),
        DAYS - DAYS[0],
    ],
)
@pytest.mark.parametrize("dim", [None, "time"])
def test_unparsed_days_are_not_taken_for_annual_maxima(wind, times, dim):
    with pytest.raises(wx.WindexError, match="not stored as dates"):
        wind.assign_coords(time=times).evt.block_maxima(dim=dim)


def test_winters_named_by_text_are_maxima():
    maxima = xr.DataArray([20.0, 22, 21], {"winter": ["1990/91", "1991/92", "1992/93"]})
    assert maxima.evt.block_maxima(dim="winter").n == 3


def test_nullable_numbers_of_pandas(wind):
    series = wind.isel(station=0).to_series().astype("Float64")
    series.iloc[5] = pd.NA
    found = series.to_xarray().evt.block_maxima().maximum
    np.testing.assert_array_equal(found, series.groupby(DAYS.year).max().astype(float))


@pytest.mark.parametrize("drop", [False, True])
def test_a_year_has_only_the_months_that_were_kept(wind, drop):
    monthly = wind.chunk(station=2).evt.block_maxima(block="month")
    winter = monthly.block.dt.month.isin(WINTER)
    kept = (monthly.sel(block=winter) if drop else monthly.where(winter)).evt.fit_gumbel()
    direct = wind.evt.fit_gumbel(block="month", months=WINTER)
    np.testing.assert_allclose(*(fit.evt.return_level(50).return_level for fit in (kept, direct)))
    assert (kept.status == wx.Status.SEASONAL_RECORD).all()
    assert (monthly.evt.block_maxima().blocks_per_year == 12).all()


def test_a_station_sparser_than_the_time_axis_is_flagged(wind):
    sparse = wind.where((wind.station > 0) | (wind.time.dt.dayofyear % 3 == 0))
    late = sparse.where((wind.station != 1) | (wind.time.dt.year > 2005))
    assert late.evt.peaks().status.values.tolist() == [wx.Status.LOW_COVERAGE, 0, 0, 0, 0, 0]


def test_masked_lmoments_pool_the_sites_that_remain(wind):
    table = wind.evt.lmoments()
    masked, selected = table.where(table.station > 0), table.isel(station=slice(1, None))
    levels = [
        sites.evt.regional(dist="gev", nsim=0).evt.return_level(50).return_level.squeeze()
        for sites in (masked, selected)
    ]
    np.testing.assert_allclose(levels[0], [np.nan, *levels[1].values])


@pytest.mark.parametrize("codes", [[-999.0], [0.0], [-999.0, 0.0]])
def test_a_year_of_codes_or_of_a_stuck_sensor_is_flagged(wind, codes):
    for year, code in enumerate(codes, 1995):
        wind.loc[str(year), 0] = code
    for result in (wind.evt.fit_gumbel(), wind.evt.lmoments()):
        assert result.status.values.tolist() == [wx.Status.OUTLIER, 0, 0, 0, 0, 0]


def test_a_grid_mapping_survives_the_joining_of_files(wind):
    mapping = {"grid_mapping_name": "latitude_longitude"}
    joined = wind.to_dataset().assign(crs=("time", np.zeros(DAYS.size), mapping)).chunk()
    assert joined.evt.block_maxima().coords["crs"].attrs == mapping


def test_positions_of_a_long_table_are_kept_unless_they_move(wind):
    rows = wind.to_dataframe().iloc[3:]
    rows = rows.assign(lat=50.0 + rows.index.get_level_values("station"), lon=rows.wind_speed)
    maxima = rows.to_xarray().evt.block_maxima()
    assert maxima.lat.values.tolist() == [50, 51, 52, 53, 54, 55]
    assert "lon" not in maxima.coords
