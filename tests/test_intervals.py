import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima, maxima, rain, textbook_maxima
from scipy import optimize, stats

import windex_xr as wx
from windex_xr.kernels.distributions import FAMILIES

TRUE_50 = stats.genextreme.ppf(0.98, 0.1, 25, 3)


def assert_profile_equals(fit, expected):
    table = pd.DataFrame(expected["return_levels"])
    levels = fit.evt.return_level(table["T"], ci="profile")
    limits = np.transpose([levels.lower, levels.upper])
    np.testing.assert_allclose(limits, table["profile95"].tolist(), rtol=1e-6)


def test_profile_limits_equal_r(shared, reference):
    expected = reference("mle")
    for name, sample in textbook_maxima(shared).items():
        for dist in ("gev", "gumbel"):
            assert_profile_equals(sample.evt.fit(dist=dist), expected["block_maxima"][name][dist])
    fit = rain(shared).evt.fit_gpd(threshold=30, separation=None)
    assert_profile_equals(fit, expected["gpd_rain"])


@pytest.mark.parametrize("period", [1.1, 1 / (1 - np.exp(-1)), 3, 50, 10_000])
def test_the_deviance_at_a_profile_limit_is_the_chi_square_point(period):
    sample = gev_maxima(1, 40, seed=4)[0]
    fit = sample.evt.fit_gev()
    levels = fit.evt.return_level(period, ci="profile", level=0.9)

    def nll(free, level):
        mu = level - stats.genextreme.ppf(1 - 1 / period, -free[1], scale=free[0])
        return min(stats.genextreme.nnlf([-free[1], mu, free[0]], sample.values), 1e9)

    for limit in (levels.lower.item(), levels.upper.item()):
        best = optimize.minimize(nll, [4, 0.01], limit, "Nelder-Mead", tol=1e-6)
        assert 2 * (best.fun - fit.nll.item()) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


def test_a_limit_that_does_not_exist_is_infinite_and_flagged():
    levels = gev_maxima(200, 7, xi=0.2).evt.fit_gev().evt.return_level(100, ci="profile")
    unbounded = np.isinf(levels.upper) | np.isinf(levels.lower)
    assert unbounded.any()
    np.testing.assert_array_equal(unbounded, levels.status & wx.Status.NO_LIMIT != 0)
    np.testing.assert_array_equal(levels.upper.isnull(), levels.return_level.isnull())


@pytest.mark.parametrize(
    ("method", "ci"), [("mle", "auto"), ("mle", "bootstrap"), ("lmoments", "auto")]
)
def test_intervals_hold_the_truth_at_their_level(method, ci):
    fit = gev_maxima(1000, 40).evt.fit_gev(method=method)
    levels = fit.evt.return_level(50, ci=ci, resamples=199)
    assert 0.92 < ((levels.lower < TRUE_50) & (levels.upper > TRUE_50)).mean() < 0.98


@pytest.mark.parametrize("dist", [name for name, family in FAMILIES.items() if not family.refiners])
def test_on_a_long_record_the_bootstrap_agrees_with_the_delta_method(dist):
    fit = gev_maxima(1, 2000, xi=0)[0].evt.fit(dist=dist)
    delta, bootstrap = (
        fit.evt.return_level(20, ci=ci, resamples=300) for ci in ("delta", "bootstrap")
    )
    for limit in ("lower", "upper"):
        assert abs(bootstrap[limit] - delta[limit]) < 0.8 * delta.standard_error


@pytest.mark.parametrize("method", ["mle", "lmoments"])
def test_the_bootstrap_of_a_gpd_includes_the_rate(method):
    fit = daily_grid(100, (1, 1)).evt.fit_gpd(method=method)
    delta, bootstrap = (fit.evt.return_level([0.3, 10], ci=ci) for ci in ("delta", "bootstrap"))
    np.testing.assert_allclose(bootstrap.standard_error, delta.standard_error, rtol=0.12)


def test_a_cell_has_its_own_random_stream(no_compute):
    sample = gev_maxima(5, 30)
    with no_compute():
        lazy = sample.chunk(site=2).evt.fit_gev().evt.return_level(50, ci="bootstrap", seed=3)
    alone = sample[3].evt.fit_gev()
    xr.testing.assert_equal(lazy.isel(site=3), alone.evt.return_level(50, ci="bootstrap", seed=3))
    assert lazy.upper[0, 3] != alone.evt.return_level(50, ci="bootstrap", seed=4).upper


def test_a_bootstrap_with_many_failed_fits_is_flagged():
    fit = maxima([20, 23, 25, 26, 27, 28, 31]).evt.fit_gev()
    assert fit.evt.return_level(50, ci="bootstrap").status & wx.Status.DOUBTFUL_INTERVAL


@pytest.mark.parametrize("prior", [None, (6, 9)])
def test_gml_maximises_likelihood_times_prior(prior):
    sample = gev_maxima(1, 20)[0]
    fit = sample.evt.fit_gev(method="gml", shape_prior=prior)

    def objective(p):
        density = stats.beta.logpdf(p[2] + 0.5, *(prior or (9, 6)))
        return stats.genextreme.nnlf([-p[2], p[0], p[1]], sample.values) - density

    best = optimize.minimize(objective, [25, 3, 0.01], method="Nelder-Mead", tol=1e-8)
    np.testing.assert_allclose([fit.mu, fit.sigma, fit.xi], best.x, atol=1e-5)
    levels = fit.evt.return_level(50, ci="auto")
    assert levels.lower < levels.return_level < levels.upper < np.inf


def test_gml_has_a_maximum_where_the_likelihood_has_none():
    tied = maxima([22] * 7 + [23, 24, 26, 29, 33])
    assert tied.evt.fit_gev().status & wx.Status.NO_MAXIMUM
    assert abs(tied.evt.fit_gev(method="gml").xi) < 0.5


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("use ci='bootstrap'", lambda x: x.evt.fit(dist="glo").evt.return_level(50, ci="profile")),
        ("needs a fit by regional", lambda x: x.evt.fit_gev().evt.return_level(5, ci="simulation")),
        ("needs method='gml'", lambda x: x.evt.fit_gev(shape_prior=(6, 9))),
        ("each at least 1", lambda x: x.evt.fit_gev(method="gml", shape_prior=(0, 0.1))),
    ],
)
def test_bad_calls(message, call):
    with pytest.raises(wx.WindexError, match=message):
        call(gev_maxima(1, 30))
