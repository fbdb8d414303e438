"""`wx.priors.from_fit`, on synthetic records."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import windex_xr as wx

TRUTH = stats.genextreme(0.1, 25, 3)
QUICK = {"method": "bayes", "draws": 250, "chains": 2}
PERIODS = np.array([1.25, 5, 100])


def maxima(stations, years, seed=0):
    values = TRUTH.rvs((stations, years), np.random.default_rng(seed))
    coords = {"station": [f"s{number}" for number in range(stations)]}
    return xr.DataArray(values, coords, ("station", "year"), "wind", {"units": "m s-1"})


def daily(stations, years=30):
    days = xr.date_range("1990", periods=365 * years)
    values = np.random.default_rng(3).gumbel(10, 2, (days.size, stations))
    return xr.DataArray(values, {"time": days}, ("time", "station"))


def recorded(posterior):
    """The means and variances of the gammas, shaped (step, ...)."""
    steps = range(1, len(posterior.attrs["prior_periods"].split()) + 1)
    names = [f"prior_{part}_{step}" for part in ("shape", "rate") for step in steps]
    shape, rate = np.split(posterior[names].to_dataarray().values, 2)
    return shape / rate, shape / rate**2


def borrowed(site, fit, **options):
    return site.evt.fit_gev(prior=wx.priors.from_fit(fit, **options), **QUICK)


@pytest.mark.parametrize("method", ["mle", "lmoments", "bayes"])
def test_the_gammas_have_the_spread_of_the_estimates(method):
    neighbours = maxima(150, 300).evt.fit_gev(method=method)
    mean, variance = recorded(borrowed(maxima(150, 10, 1), neighbours))
    true_steps = np.diff(TRUTH.isf(1 / PERIODS), prepend=0)
    np.testing.assert_allclose(mean.mean(axis=1), true_steps, rtol=0.04)
    np.testing.assert_allclose(variance.mean(axis=1) ** 0.5, mean.std(axis=1), rtol=0.15)


def test_a_peak_fit_passes_on_its_delta_variance_and_the_meaning_of_a_period():
    series = daily(2)
    storms = series.evt.fit_gpd()
    mean, variance = recorded(series.evt.fit_gpd(prior=wx.priors.from_fit(storms), **QUICK))
    levels = storms.evt.return_level([2, 100], ci="delta").transpose("return_period", ...)
    np.testing.assert_allclose(mean.cumsum(axis=0), levels.return_level)
    np.testing.assert_allclose(variance[0], levels.standard_error[0] ** 2, rtol=1e-4)

    annual = recorded(borrowed(series, storms))[0].cumsum(axis=0)
    peak = stats.genpareto(storms.xi, storms.threshold, storms.sigma)
    chance = -np.expm1(-storms.rate.values * peak.sf(annual))
    np.testing.assert_allclose(chance.T, [1 / PERIODS] * 2)

    gev = series.evt.fit_gev()
    levels = recorded(series.evt.fit_gpd(prior=wx.priors.from_fit(gev), **QUICK))[0].cumsum(axis=0)
    storms_a_year = -stats.genextreme(-gev.xi, gev.mu, gev.sigma).logcdf(levels)
    np.testing.assert_allclose(storms_a_year.T, [[1 / 2, 1 / 100]] * 2)


def test_a_region_lends_its_steps_and_leaves_the_first_level_to_the_site():
    sites = maxima(20, 30)
    region = sites.evt.regional(dist="gev", nsim=20)
    mean, variance = recorded(borrowed(sites, region))
    levels = region.evt.return_level(PERIODS).return_level.transpose("return_period", ...)
    np.testing.assert_allclose(mean.cumsum(axis=0), levels)
    others = [maxima(20, 30, seed).evt.regional(dist="gev", nsim=20) for seed in range(1, 41)]
    rises = [
        np.diff(one.evt.return_level([5, 100]).return_level.sel(station="s0")) for one in others
    ]
    assert np.sqrt(variance[2]).mean() == pytest.approx(np.std(rises), rel=0.3)
    np.testing.assert_allclose(np.sqrt(variance[0]) / mean[0], 0.25)


def test_scale_and_widen_by_cell():
    sites, neighbour = maxima(3, 15, 1), maxima(2, 50).evt.fit_gev().sel(station="s1")
    mean, variance = recorded(borrowed(sites, neighbour))
    scale = xr.DataArray([1.1, 1.0, 0.9], {"station": ["s2", "s1", "s0"]})
    changed = borrowed(sites, neighbour, scale=scale, widen=4)
    np.testing.assert_allclose(recorded(changed)[0], np.outer(mean, [0.9, 1.0, 1.1]))
    np.testing.assert_allclose(recorded(changed)[1], 4 * np.outer(variance, [0.81, 1.0, 1.21]))
    assert (changed.attrs["prior_scale"], changed.attrs["prior_widen"]) == ("by cell", 4)


def test_a_good_neighbour_helps_and_a_bad_one_is_flagged():
    sites, neighbours = maxima(100, 15, 1), maxima(100, 50)

    def error(posterior):
        return float((abs(posterior.evt.return_level(50).return_level - TRUTH.ppf(0.98))).mean())

    good = borrowed(sites, neighbours.evt.fit_gev())
    bad = borrowed(sites, (1.3 * neighbours).evt.fit_gev())
    assert error(good) < 0.6 * error(sites.evt.fit_gev(**QUICK))
    flagged = [np.mean(one.status & wx.Status.PRIOR_CONFLICT.value != 0) for one in (good, bad)]
    assert flagged[0] < 0.1
    assert flagged[1] > 0.9


@pytest.mark.parametrize("options", [{}, {"method": "bayes", "keep_draws": False}])
def test_a_lazy_fit_gives_a_lazy_prior_and_an_unsound_cell_none(options, no_compute):
    sites, neighbours = maxima(4, 15, 1), maxima(4, 50)
    neighbours[0], neighbours[1, 3] = np.nan, 9999
    with no_compute():
        lazy = borrowed(sites, neighbours.chunk(station=3).evt.fit_gev(**options))
    eager = borrowed(sites, neighbours.evt.fit_gev(**options))
    xr.testing.assert_allclose(lazy.compute(), eager)
    assert eager.xi_mean.isnull().values.tolist() == [True, True, False, False]
    assert (eager.status[:2] & wx.Status.PRIOR_CONFLICT.value).all()


def test_bad_calls():
    sites = maxima(2, 30)
    fit = sites.evt.fit_gev()
    for options in [{"scale": 0}, {"widen": -1}, {"widen": "much"}, {"periods": [10, 5]}]:
        with pytest.raises(wx.OptionError, match=next(iter(options))):
            wx.priors.from_fit(fit, **options)
    with pytest.raises(wx.DataError, match="another kind"):
        wx.priors.from_fit(fit.evt.return_level(50))
    with pytest.raises(wx.OptionError, match="needs 3 periods"):
        borrowed(sites, fit, periods=[2, 50])
    with pytest.raises(wx.OptionError, match="same labels"):
        borrowed(sites, fit, scale=xr.DataArray([1.0], {"station": ["s0"]}))
    with pytest.raises(wx.DataError, match="TOO_FEW_EXTREMES"):
        borrowed(sites, sites[:, :3].evt.fit_gev())
    with pytest.raises(wx.OptionError, match="in m s-1 and the data in knots"):
        borrowed(sites.assign_attrs(units="knots"), fit)
    assert borrowed(sites.assign_attrs(units="m/s"), fit).xi_mean.notnull().all()
