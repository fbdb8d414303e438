"""Series by sector and levels by month."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import windex_xr as wx


def winds(speed, direction):
    time = pd.date_range("1981-01-01", periods=len(speed))
    variables = {"wind_speed": speed, "wind_from_direction": direction}
    return xr.Dataset(
        {name: ("time", np.array(values, float)) for name, values in variables.items()},
        {"time": time},
    )


@pytest.fixture(scope="module")
def record():
    """40 years: nothing from the east, and the north on 1% of the days."""
    random = np.random.default_rng(0)
    direction = random.choice([0, 180, 270], 14610, p=[0.01, 0.29, 0.7])
    return winds(8 * random.weibull(2, 14610), direction)


def test_north_wraps_and_borders_go_clockwise():
    degrees = [0, 360, 345, 14.9, 15, 344.9, -10, -90]
    divided = winds(np.ones(8), degrees).evt.by_sector()
    assert_array_equal(divided.idxmax("sector"), [0, 0, 0, 0, 30, 330, 0, 270])
    assert_array_equal(divided.sum("sector"), 1)


def test_components_give_where_the_wind_comes_from():
    uv = winds([0, -5, 0, 5, 0], [-5, 0, 5, 0, 0]).rename(wind_speed="u", wind_from_direction="v")
    assert_array_equal(uv.evt.by_sector(sectors=4), 5 * np.eye(5, 4))
    uv["u"].attrs["standard_name"] = "x_wind"
    with pytest.raises(wx.WindexError, match="turned from north"):
        uv.evt.by_sector()
    assert_array_equal(uv.evt.by_sector(sectors=4, direction=("u", "v")), 5 * np.eye(5, 4))


def test_a_direction_is_read_by_its_metadata():
    data = winds([1, 1], [0, np.pi / 2])
    data["wind_from_direction"].attrs = {"units": "radian", "standard_name": "wind_to_direction"}
    assert_array_equal(data.evt.by_sector().idxmax("sector"), [180, 270])


def test_a_missing_direction_is_a_gap_unless_calm():
    data = winds([9, 9, np.nan, 0, 1], [np.nan, 990, 90, np.nan, np.nan])
    assert_array_equal(data.evt.by_sector().count("sector"), [0, 0, 0, 12, 0])
    assert_array_equal(data.evt.by_sector(calm=1).count("sector"), [0, 0, 0, 12, 12])


@pytest.mark.parametrize("chunks", [None, 1000])
def test_thresholds_are_of_the_sectors_own_winds_and_calm_is_observed(record, chunks):
    data = record.chunk(time=chunks) if chunks else record
    storms = data.evt.by_sector(sectors=4).evt.peaks(separation=None).compute()
    assert_allclose(storms["years"], 40, rtol=1e-3)
    for sector in (0, 180, 270):
        own = record["wind_speed"].values[record["wind_from_direction"] == sector]
        threshold = np.quantile(own, 0.98)
        assert_allclose(storms["threshold"].sel(sector=sector), threshold)
        assert_allclose(storms["rate"].sel(sector=sector), (own > threshold).sum() / 40, rtol=1e-3)
    assert storms["status"].sel(sector=90) == wx.Status.NO_EXCEEDANCE


def test_a_rate_is_met_in_each_sector(record):
    storms = record.evt.by_sector(sectors=4).evt.peaks(rate=2)
    assert_allclose(storms["rate"].sel(sector=[0, 180, 270]), 2, rtol=0.03)


def test_years_without_wind_from_a_sector():
    """A Gumbel storm comes from the north in every second year."""
    years = 200
    speed, direction = np.full(years * 365 + 48, 5.0), np.full(years * 365 + 48, 180)
    days = np.arange(0, years, 2) * 365 + 180
    speed[days] = stats.gumbel_r.ppf((np.arange(100) + 0.5) / 100, 25, 3)
    direction[days] = 0
    north = winds(speed, direction).evt.by_sector().sel(sector=0)
    assert north.evt.block_maxima()["n"] == years
    fit = north.evt.fit_gumbel()
    assert (fit["n"], fit["status"], fit["blocks_per_year"]) == (100, 0, 0.5)
    truth = stats.gumbel_r.isf(2 / 50, 25, 3)
    assert_allclose(fit.evt.return_level(50)["return_level"], truth, rtol=0.005)
    assert north.evt.lmoments()["n"] == 100


def test_a_grid_stays_lazy_in_chunks_of_bounded_size(no_compute):
    grid = wx.datasets.synthetic_grid(3, years=12, chunks={"time": 1000})
    with no_compute():
        levels = grid.evt.by_sector(sectors=4).evt.fit_gpd(quantile=0.9).evt.return_level(50)
        large = wx.datasets.synthetic_grid(200, chunks={"time": 600}).evt.by_sector()
    assert np.prod(large.data.chunksize) <= 600 * 200 * 200
    eager = grid.compute().evt.by_sector(sectors=4).evt.fit_gpd(quantile=0.9).evt.return_level(50)
    xr.testing.assert_allclose(levels.compute(), eager)
    assert eager["return_level"].notnull().any()


def test_levels_by_month_are_fits_to_each_months_maxima(record, no_compute):
    with no_compute():
        levels = record.chunk(time=5000).evt.levels_by_month(50, dist="gumbel", ci="delta")
    assert_array_equal(levels["month"], range(1, 13))
    speed = record["wind_speed"].to_series()
    march = speed[speed.index.month == 3]
    truth = stats.gumbel_r.isf(1 / 50, *stats.gumbel_r.fit(march.groupby(march.index.year).max()))
    assert_allclose(levels["return_level"].sel(month=3), truth, rtol=1e-5)
    assert_array_equal(levels["n"], 40)


def test_monthly_levels_from_peaks_are_near_the_truth(record):
    levels = record.evt.levels_by_month(10, months=[1, 7], quantile=0.9, separation=None)
    assert_allclose(levels["return_level"], 8 * np.sqrt(np.log(310)), rtol=0.08)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: x[["wind_speed"]].evt.by_sector(), "direction="),
        (lambda x: x.evt.by_sector(direction="dd"), "no variable"),
        (lambda x: x.evt.by_sector(direction=x["wind_from_direction"][1:]), "Align"),
        (lambda x: x.evt.by_sector(sectors=0), "sectors=0"),
        (lambda x: x.evt.by_sector().evt.by_sector(), "already"),
        (lambda x: x.evt.levels_by_month(50, quantil=0.9), "quantile"),
    ],
)
def test_refusals(record, call, words):
    with pytest.raises(wx.WindexError, match=words):
        call(record)
