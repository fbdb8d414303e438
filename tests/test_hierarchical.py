import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import genpareto

import windex_xr as wx
from windex_xr.bayes.hierarchical.pool import Pool
from windex_xr.bayes.hierarchical.records import site_records
from windex_xr.bayes.hierarchical.terms import terms_of
from windex_xr.extremes.series import read_series
from windex_xr.kernels.hierarchical.likelihood import log_likelihood
from windex_xr.kernels.hierarchical.posterior import log_posterior

QUICK = {"draws": 100, "chains": 1, "quantile": 0.9}


def chains(alpha, steps, freq="D"):
    """Logistic Markov chains whose top 5% are GPD(20, 3, 0.1)."""
    rng, alpha = np.random.default_rng(1), np.array(alpha)
    z = np.empty((steps, alpha.size))  # -log F
    z[0] = rng.exponential(size=alpha.size)
    for step in range(1, steps):
        # The conditional CDF is exp(z - v) (z / v)^(1 / alpha - 1), v being the exponent measure.
        last, power = z[step - 1], 1 / alpha - 1
        wait = rng.exponential(size=(2, alpha.size))
        v = np.minimum(last + wait[0], last * np.exp(wait[1] / power))
        z[step] = (v ** (1 / alpha) - last ** (1 / alpha)) ** alpha
    tail = -np.expm1(-z)
    speed = np.where(tail < 0.05, genpareto.isf(tail / 0.05, 0.1, 20, 3), 20 * (1 - tail) / 0.95)
    time = pd.date_range("2000", periods=steps, freq=freq)
    return xr.DataArray(speed, {"time": time, "site": np.arange(alpha.size)}, name="gust")


def records_of(speed, threshold):
    places = site_records(read_series(speed, None, None, None), threshold, None)
    return [block.compute()[at] for block, at in places]


@pytest.fixture(scope="module")
def winds():
    return chains([0.6] * 4, 2200)


@pytest.fixture(scope="module")
def irish(shared):
    table = pd.read_csv(shared / "data/ireland/Ireland_daily_from1990.csv")
    table = table.assign(time=pd.to_datetime(table.date, format="%d-%b-%Y"), site=table.spot)
    thresholds = pd.read_csv(shared / "data/ireland/thresholds_kmh_by_month_site.csv", index_col=0)
    gust = table.set_index(["time", "site"]).hg.to_xarray()
    return gust, xr.DataArray(thresholds.sort_index(), dims=["month", "site"])


def test_counts_and_likelihood_match_the_reference(irish, reference):
    expected, terms = reference("hierarchical"), terms_of(records_of(*irish), True)
    assert terms.densities.sum() == expected["counts"]["exceedances"]
    assert terms.repeats.sum() == expected["counts"]["pairs_with_an_exceedance"]
    at = np.full(60, 11.0), np.full(60, 0.05), np.full(5, 0.75)
    value = log_likelihood(terms, *at, np.empty((3, 60)))
    assert value == pytest.approx(expected["log_likelihood"]["value"], rel=1e-12)


def test_posterior_matches_the_reference_and_converges(irish, reference):
    fit = irish[0].evt.fit_hierarchical(threshold=irish[1], dependence="markov")
    assert fit.rhat.max() < 1.01
    assert fit.ess.min() > 1000
    for site, known in reference("hierarchical")["posterior"].items():
        own = fit.sel(site=site)
        pairs = [(own.alpha, known["alpha"])]
        for month in (7, 12):
            pairs += [(own[k].sel(month=month), v) for k, v in known[f"month_{month}"].items()]
        for draws, moments in pairs:
            assert float(draws.mean()) == pytest.approx(moments["mean"], abs=0.1 * moments["sd"])
            assert float(draws.std()) == pytest.approx(moments["sd"], rel=0.08)


@pytest.mark.parametrize("markov", [False, True])
@pytest.mark.parametrize(("months", "free"), [("exchangeable", False), ("cyclic", True)])
@pytest.mark.parametrize("spread", [0, 0.005])
def test_gradient_matches_finite_differences(winds, markov, months, free, spread):
    pool, records = Pool(markov, months, free, 1, 4, 0, (), False), records_of(winds, 0.9)
    density, point = pool.density(records), pool.start(records)
    point += np.random.default_rng(0).normal(0, spread, point.size)
    rises = [
        log_posterior(point + step, *density)[0] - log_posterior(point - step, *density)[0]
        for step in 1e-6 * np.eye(point.size)
    ]
    gradient = log_posterior(point, *density)[1]
    np.testing.assert_allclose(gradient, np.array(rises) / 2e-6, rtol=1e-5, atol=1e-4)


def test_hourly_chains_with_gaps_are_recovered():
    alpha = [0.4, 0.6, 0.8]
    speed = chains(alpha, 88_000, "h")
    speed = speed.where(np.random.default_rng(0).random(speed.shape) > 0.05)
    # The likelihood is of first order in the share that exceeds, so that must be small.
    high = genpareto.isf(0.01 / 0.05, 0.1, 20, 3)
    fit = speed.evt.fit_hierarchical(threshold=high, dependence="markov", draws=200, chains=1)
    for name, truth in {"alpha": alpha, "sigma": 3 + 0.1 * (high - 20), "xi": 0.1}.items():
        error = fit[name].mean(["chain", "draw"]) - truth
        assert abs(error / fit[name].std(["chain", "draw"])).max() < 3.5
    np.testing.assert_allclose(fit.alpha.mean(["chain", "draw"]), alpha, atol=0.05)


def test_regions_are_lazy_and_each_equals_its_own_fit(winds, no_compute):
    with no_compute():
        lazy = winds.chunk(time=501, site=3).evt.fit_hierarchical(regions=list("abab"), **QUICK)
    alone = winds.sel(site=[1, 3]).evt.fit_hierarchical(**QUICK)
    xr.testing.assert_allclose(lazy.sigma.sel(site=[1, 3]).compute(), alone.sigma)
    expected = winds.sel(site=[1, 3]).groupby("time.month").quantile(0.9)
    np.testing.assert_allclose(alone.threshold, expected)
    assert (alone.status & wx.Status.NOT_CONVERGED).all()


def test_empty_months_and_sites_borrow(winds):
    speed = winds.where((winds.site != 0) | (winds.time.dt.month != 3))
    speed = speed.where(speed.site != 1, 5.0)
    fit = speed.evt.fit_hierarchical(threshold=19, draws=100, chains=1)
    assert ((fit.status & wx.Status.BORROWED) != 0).values.tolist() == [True, True, False, False]
    assert np.isfinite(fit.sigma).all()
    assert fit.rate.sel(site=0, month=3) > 0


@pytest.mark.parametrize("dependence", ["decluster", "markov"])
def test_a_threshold_that_is_infinite_or_far_too_low_is_doubted(winds, dependence):
    threshold = xr.DataArray([19, 19, -np.inf, 3], dims="site")
    fit = winds.evt.fit_hierarchical(threshold=threshold, dependence=dependence, draws=8, chains=1)
    doubted = (fit.status & wx.Status.DOUBTFUL_THRESHOLD) != 0
    assert doubted.values.tolist() == [False, False, True, True]
    assert not (fit.month_status[:, 2:] & wx.Status.NO_EXCEEDANCE).any()
    assert np.isfinite(fit.sigma).all()


def test_a_run_of_codes_that_becomes_the_quantile_is_an_outlier(winds):
    speed = winds.copy()
    speed.loc["2001-03", 0] = 999.9
    fit = speed.evt.fit_hierarchical(**QUICK)
    assert np.argwhere(fit.month_status.values & wx.Status.OUTLIER).tolist() == [[2, 0]]
    assert fit.status[0] & wx.Status.OUTLIER


@pytest.mark.parametrize(
    ("sites", "options", "cause"),
    [
        (0, {}, "one site"),
        ([0] * 201, {}, "Pool by region"),
        ([0, 1], {"threshold": xr.DataArray([20] * 11, dims="month")}, "each month"),
        ([0, 1], {"threshold": xr.DataArray([20], {"site": [0]})}, "lacks '1'"),
        ([0, 1], {"threshold": 20, "quantile": 0.9}, "Give one"),
        ([0, 1], {"threshold": xr.Dataset({"threshold": 20})}, "one of its variables"),
        ([0, 1], {"dependence": "markof"}, "Did you mean"),
    ],
)
def test_bad_calls_name_the_cause(winds, sites, options, cause):
    with pytest.raises(wx.WindexError, match=cause):
        winds.isel(site=sites).evt.fit_hierarchical(**options)
