import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lmoments3 import distr
from samples import daily_grid, gev_maxima, maxima, rain, textbook_maxima
from scipy import optimize, stats

import windex_xr as wx

OURS = {"loc": "mu", "scale": "sigma", "shape": "xi"}


def assert_fit_equals(fit, expected):
    for theirs, value in expected["estimate"].items():
        error = expected["se"][theirs]
        assert fit[OURS[theirs]] == pytest.approx(value, abs=1e-5 * error)
        assert fit[f"{OURS[theirs]}_se"] == pytest.approx(error, rel=1e-4)
    assert fit.nll == pytest.approx(expected["nll"], abs=1e-8)
    assert fit.aic == pytest.approx(expected["aic"], abs=1e-7)


@pytest.mark.parametrize("dist", ["gev", "gumbel"])
def test_block_fits_and_delta_intervals_equal_r(shared, reference, dist):
    cases = reference("mle")["block_maxima"]
    for name, sample in textbook_maxima(shared).items():
        fit, expected = sample.evt.fit(dist=dist), cases[name][dist]
        assert_fit_equals(fit, expected)
        table = pd.DataFrame(expected["return_levels"])
        levels = fit.evt.return_level(table["T"], ci="delta")
        np.testing.assert_allclose(levels.return_level, table["level"], rtol=1e-5)
        np.testing.assert_allclose(levels.standard_error, table["se"], rtol=1e-4)
        np.testing.assert_allclose(levels.upper, [high for _, high in table["delta95"]], rtol=1e-4)


def test_gpd_and_its_interval_with_the_rate_equal_r(shared, reference):
    expected = reference("mle")["gpd_rain"]
    fit = rain(shared).evt.fit_gpd(threshold=30, separation=None)
    assert_fit_equals(fit, expected)
    table = pd.DataFrame(expected["return_levels"])
    levels = fit.evt.return_level(table["T"], ci="delta")
    np.testing.assert_allclose(levels.return_level, table["level"], rtol=1e-6)
    np.testing.assert_allclose(
        np.transpose([levels.lower, levels.upper]), table["delta95_with_rate"].tolist(), rtol=1e-5
    )


def test_lmoment_fits_equal_r(shared, reference):
    expected = reference("lmom")
    periods = 1 / (1 - np.array(expected["F"]))
    names = {"gum": "gumbel", "kap": "kappa", "wak": "wakeby", "gam": "gamma", "wei": "weibull"}
    samples = textbook_maxima(shared)
    for site in ("Tampa FL", "Norfolk VA"):
        case = expected["maxwind"][site]
        found = samples[site].evt.lmoments()
        for name, value in zip(("l1", "l2", "t3", "t4", "t5"), case["lmoments"], strict=True):
            assert found[name] == pytest.approx(value, rel=1e-10)
        for theirs in ("gev", "glo", "gno", "pe3", "gpa", *names):
            fit = samples[site].evt.fit(dist=names.get(theirs, theirs), method="lmoments")
            levels = fit.evt.return_level(periods).return_level
            np.testing.assert_allclose(levels, case["fits"][theirs].get("quantiles", np.nan), 1e-4)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.2])
def test_no_optimiser_improves_on_the_likelihood(xi):
    sample = gev_maxima(4, 40, xi)
    fit = sample.evt.fit_gev()
    for site in range(4):
        cell = fit.isel(site=site)
        start = [-cell.xi.item(), cell.mu.item(), cell.sigma.item()]
        values = sample[site].values
        assert cell.nll == pytest.approx(stats.genextreme.nnlf(start, values), abs=1e-9)
        best = optimize.minimize(stats.genextreme.nnlf, start, values, "Nelder-Mead", tol=1e-7)
        assert cell.nll < best.fun + 1e-8


def test_gumbel_and_gpd_equal_scipy():
    sample = gev_maxima(1, 40)[0]
    gumbel = sample.evt.fit_gumbel()
    np.testing.assert_allclose([gumbel.mu, gumbel.sigma], stats.gumbel_r.fit(sample), rtol=1e-6)
    gpd = daily_grid().isel(lat=0, lon=0).evt.fit_gpd()
    xi, _, sigma = stats.genpareto.fit(gpd.peak.dropna("event") - gpd.threshold, floc=0)
    np.testing.assert_allclose([gpd.xi, gpd.sigma], [xi, sigma], atol=1e-3)


def test_lmoment_fits_equal_lmoments3_and_the_closed_form():
    sample = gev_maxima(1, 40)[0]
    fit, theirs = sample.evt.fit_gev(method="lmoments"), distr.gev.lmom_fit(sample.values)
    np.testing.assert_allclose([-fit.xi, fit.mu, fit.sigma], list(theirs.values()), rtol=1e-5)
    gpd = daily_grid().isel(lat=0, lon=0).evt.fit_gpd(method="lmoments")
    l1, l2 = stats.lmoment((gpd.peak.dropna("event") - gpd.threshold).values, [1, 2])
    np.testing.assert_allclose([gpd.xi, gpd.sigma], [2 - l1 / l2, (l1 / l2 - 1) * l1])


def test_a_sample_on_which_scipy_fails():
    text = (
        "27 34 30 32 26 22 28 30 24 26 24 23 30 28 26 30 24 28 33 29 28 30 25 25 20 28 30 25 31 30"
    )
    fit = maxima(text.split()).evt.fit_gev()
    np.testing.assert_allclose([fit.mu, fit.sigma, fit.xi], [26.52, 3.40, -0.373], atol=5e-3)


def test_ties_at_the_smallest_value_leave_no_maximum(shared):
    table = pd.read_csv(shared / "data" / "knmi" / "annual_max_35_stations.csv")
    gusts = table.set_index(["station", "year"])["gust"].to_xarray()
    fit = gusts.evt.fit_gev()
    assert fit.station[fit.xi.isnull()].values.tolist() == ["NL35"]
    assert fit.status.sel(station="NL35") & wx.Status.NO_MAXIMUM


def test_standard_errors_are_the_spread_of_the_estimates():
    fit = gev_maxima(2000, 200, xi=0).evt.fit_gev()
    for name in ("mu", "sigma", "xi"):
        assert fit[f"{name}_se"].mean() == pytest.approx(fit[name].std().item(), rel=0.06)
    fit = gev_maxima(600, 60).evt.fit_gev(method="lmoments", resamples=50)
    assert fit.xi_se.mean() == pytest.approx(fit.xi.std().item(), rel=0.1)


def test_bad_cells_are_flagged_and_leave_their_neighbours_alone():
    good = gev_maxima(1, 30)[0].values
    rows = {
        "good": (good, 0, True),
        "missing": (good * np.nan, wx.Status.NO_DATA, False),
        "constant": (good * 0 + 7, wx.Status.CONSTANT, False),
        "four": (np.where(np.arange(30) < 4, good, np.nan), wx.Status.TOO_FEW_EXTREMES, False),
        "short": (np.where(np.arange(30) < 15, good, np.nan), wx.Status.SHORT_RECORD, True),
        "infinite": (np.append(good[1:], np.inf), wx.Status.INFINITE_VALUES, True),
        "code": (np.append(good[1:], 999.9), wx.Status.OUTLIER, True),
        "mostly code": (np.where(np.arange(30) < 8, good, 999.9), wx.Status.OUTLIER, False),
        "bounded": (stats.genextreme.ppf(np.arange(1, 31) / 31, 0.6), wx.Status.LOW_SHAPE, True),
        "heavy": (stats.genextreme.ppf(np.arange(1, 31) / 31, -0.7), wx.Status.HEAVY_TAIL, True),
    }
    fit = maxima([row for row, _, _ in rows.values()]).evt.fit_gev()
    levels = fit.evt.return_level(50, ci="delta").squeeze()
    for at, (name, (_, bit, has_number)) in enumerate(rows.items()):
        assert levels.status[at] & bit == bit, name
        assert np.isfinite(levels.upper[at]) == has_number, name
    xr.testing.assert_equal(fit.isel(site=0), maxima(good).evt.fit_gev())
    assert fit.status[0] == 0


def test_bad_cells_of_a_gpd():
    wind = daily_grid(shape=(1, 3)).isel(lat=0) * [1, np.nan, 0.1]
    fit = wind.evt.fit_gpd(threshold=15)
    assert fit.sigma.notnull().values.tolist() == [True, False, False]
    assert fit.status[1] & wx.Status.NO_DATA
    assert fit.status[2] & wx.Status.NO_EXCEEDANCE
    assert "above the threshold" in wx.Status.explain(fit.status[2])


def test_an_lmoment_fit_that_ends_below_an_observation_is_flagged():
    fit = maxima([*np.sqrt(np.arange(29.0)), 6.5]).evt.fit_gev(method="lmoments")
    assert fit.mu - fit.sigma / fit.xi < 6.5
    assert fit.status & wx.Status.OUTSIDE_SUPPORT


def test_extremes_stand_in_for_the_series():
    wind = daily_grid()
    xr.testing.assert_identical(wind.evt.block_maxima().evt.fit_gev(), wind.evt.fit_gev())
    xr.testing.assert_identical(
        wind.evt.peaks(threshold=15).evt.fit_gpd(), wind.evt.fit_gpd(threshold=15)
    )


def test_extremes_can_be_masked_before_the_fit():
    wind = daily_grid()
    blocks, storms = wind.evt.block_maxima(), wind.evt.peaks(threshold=15)
    fit = blocks.where(blocks.maximum < 22).evt.fit_gev()
    np.testing.assert_array_equal(fit.n, (blocks.maximum < 22).sum("block"))
    fit = storms.where(storms.peak < 20).evt.fit_gpd()
    np.testing.assert_allclose(fit.rate, (storms.peak < 20).sum("event") / storms.years)
    assert fit.evt.return_level(2).return_level.dims == ("return_period", "lat", "lon")
