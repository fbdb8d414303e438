import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from samples import daily_grid, gev_maxima
from scipy import stats

import windex_xr as wx

CALLS = {
    "gev": lambda wind: wind.evt.fit_gev(),
    "monthly": lambda wind: wind.evt.fit_gev(block="month", method="lmoments"),
    "squared": lambda wind: wind.evt.fit_gumbel(power=2),
    "gpd": lambda wind: wind.evt.fit_gpd(),
    "glo": lambda wind: wind.evt.fit(dist="glo"),
}
WIND = daily_grid(22)
ONE = WIND.isel(lat=0, lon=0)


def test_levels_of_ahmad_2023():
    gev = ONE.evt.fit_gev().assign(mu=14.16, sigma=1.16, xi=-0.15)
    levels = gev.evt.return_level([2, 10, 50, 100]).return_level
    np.testing.assert_allclose(levels, [14.58, 16.37, 17.58, 18.01], atol=0.02)
    gpd = ONE.evt.fit_gpd().assign(threshold=14.0, sigma=0.95, xi=0.009, rate=47 / 34)
    levels = gpd.evt.return_level([2, 10, 50, 100]).return_level
    np.testing.assert_allclose(levels, [14.97, 16.54, 18.12, 18.81], atol=0.03)


def test_levels_and_errors_are_smooth_through_a_shape_of_zero():
    shapes = xr.DataArray([-1e-9, -1e-300, 0, 1e-14, 1e-9], dims="case")
    fit = ONE.evt.fit_gev().assign(xi=shapes)
    levels = fit.evt.return_level(50, ci="delta")
    np.testing.assert_allclose(levels.return_level, stats.gumbel_r.ppf(0.98, fit.mu, fit.sigma))
    np.testing.assert_allclose(levels.standard_error, levels.standard_error[0, 2].item(), 1e-7)


def test_monthly_blocks_give_years_or_blocks():
    fit = ONE.evt.fit_gev(block="month")
    month = stats.genextreme(-fit.xi.item(), fit.mu.item(), fit.sigma.item())
    assert month.cdf(fit.evt.return_level(50).return_level) ** 12 == pytest.approx(0.98)
    in_blocks = fit.evt.return_level(50, periods_in="blocks")
    assert month.cdf(in_blocks.return_level) == pytest.approx(0.98)


def test_a_gumbel_of_squared_speed():
    sample = gev_maxima(1, 40)[0]
    fit = sample.evt.fit_gumbel(power=2)
    squared = stats.gumbel_r(*stats.gumbel_r.fit(sample**2))
    assert fit.evt.return_level(50).return_level == pytest.approx(squared.ppf(0.98) ** 0.5)
    assert fit.nll == pytest.approx(-np.sum(squared.logpdf(sample**2) + np.log(2 * sample.values)))


@pytest.mark.parametrize("call", CALLS)
def test_return_period_inverts_return_level(call):
    fit = CALLS[call](WIND)
    periods = fit.evt.return_period(fit.evt.return_level([2, 50]).return_level).return_period
    np.testing.assert_allclose(periods.transpose(..., "period_of_speed") / [2, 50], 1)


def test_beyond_the_ends_of_a_gpd():
    fit = ONE.evt.fit_gpd().assign(xi=-0.2)
    levels = fit.evt.return_level([0.05, 1])
    assert levels.return_level.isnull().values.tolist() == [True, False]
    assert levels.status.values.tolist() == [wx.Status.PERIOD_TOO_SHORT, 0]
    periods = fit.evt.return_period([1, 1000])
    np.testing.assert_array_equal(periods.return_period, [np.nan, np.inf])
    assert periods.status.values.tolist() == [wx.Status.PERIOD_TOO_SHORT, wx.Status.OUTSIDE_SUPPORT]


def test_a_masked_fit_still_answers():
    fit = WIND.evt.fit_gev()
    levels = fit.where(fit.lon > 5).evt.return_level(50, ci="delta")
    xr.testing.assert_equal(
        levels.sel(lon=[6, 7]), fit.evt.return_level(50, ci="delta").sel(lon=[6, 7])
    )
    assert (levels.status.sel(lon=5) == wx.Status.NO_DATA).all()


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_every_call_only_builds_a_graph(no_compute, calendar):
    wind = daily_grid(3).convert_calendar(calendar, align_on="year").chunk(time=100, lon=2)
    data = xr.Dataset({"u10": wind, "v10": wind})
    with no_compute():
        results = [data.evt.block_maxima(), data.evt.lmoments(), data.evt.peaks()]
        results += [wind.evt.peaks(threshold=wind.mean("time")), wind.evt.fit_gev(block=None)]
        for call in CALLS.values():
            fit = call(data)
            results += [fit, fit.evt.return_level(50, ci="auto"), fit.evt.return_period(30)]
        assert all("dask" in repr(result) for result in results)
    assert all(array.chunks for result in results for array in result.data_vars.values())


@given(
    call=st.sampled_from(list(CALLS)),
    time=st.integers(200, 9000),
    lon=st.integers(1, 3),
    order=st.permutations(WIND.dims),
)
def test_chunking_changes_no_number(call, time, lon, order):
    lazy = CALLS[call](WIND.transpose(*order).chunk(time=time, lon=lon))
    found = lazy.evt.return_level(50, ci="delta", resamples=20).transpose(..., "lat", "lon")
    expected = CALLS[call](WIND).evt.return_level(50, ci="delta", resamples=20)
    xr.testing.assert_equal(found.compute(), expected)


@given(call=st.sampled_from(list(CALLS)), factor=st.floats(1e-3, 1e3))
def test_rescaling_the_speeds_rescales_the_levels(call, factor):
    found = CALLS[call](ONE * factor).evt.return_level(50, ci="delta", resamples=20)
    expected = CALLS[call](ONE).evt.return_level(50, ci="delta", resamples=20)
    for name in ("return_level", "upper"):
        np.testing.assert_allclose(found[name], expected[name] * factor, rtol=1e-6)
    assert found.status == expected.status
