"""Levels, periods and the check of annual maxima, on a posterior whose truth is known."""

import numpy as np
import pytest
import xarray as xr
from hierarchical_samples import MONTHS, THRESHOLD, known_posterior, true_cdf, true_quantile
from scipy import stats

import windex_xr as wx
from windex_xr import Status
from windex_xr.bayes.hierarchical.maxima_check import with_maxima_check


@pytest.mark.parametrize("dependence", ["decluster", "markov"])
@pytest.mark.parametrize("months", [None, [7], [12, 1, 2]])
def test_levels_and_periods_follow_the_closed_form(dependence, months):
    fit, periods = known_posterior(dependence), np.array([5, 50, 1e4])
    expected = [
        [true_quantile(1 - 1 / period, site, dependence, months or MONTHS) for site in range(3)]
        for period in periods
    ]
    levels = fit.evt.return_level(periods, months=months, ci="credible")
    for name in ("return_level", "predictive", "lower", "upper"):
        np.testing.assert_allclose(levels[name], expected, rtol=1e-6)
    assert not levels.status.any()
    back = fit.evt.return_period(levels.return_level, months=months).return_period
    np.testing.assert_allclose(back, np.tile(periods, (3, 1)), rtol=1e-4)


def test_the_interval_and_the_predictive_level_come_from_the_draws():
    fit = known_posterior(spread=0.2).sel(station="b")
    levels = fit.evt.return_level(50, ci="auto", level=0.8).squeeze()

    def chances(speed):
        above = stats.genpareto.sf(float(speed), fit.xi, fit.threshold, fit.sigma)
        return 1 - np.exp(-1.5 * above.sum(axis=-1))

    assert chances(levels.predictive).mean() == pytest.approx(0.02, rel=1e-4)
    for name, share in (("lower", 0.9), ("return_level", 0.5), ("upper", 0.1)):
        assert (chances(levels[name]) > 0.02).mean() == pytest.approx(share, abs=0.005)
    back = fit.evt.return_period(float(levels.predictive))
    assert back.predictive == pytest.approx(50, rel=1e-4)


def test_few_exceedances_widen_the_interval_as_a_poisson_count_does():
    fit = known_posterior(count=100).sel(station="b", month=4)  # xi is 0, sigma 3
    error = fit.evt.return_level(50, ci="credible").standard_error.item()
    assert error == pytest.approx(3 / np.sqrt(100), rel=0.15)


def test_below_a_threshold_or_above_the_end_is_flagged():
    fit = known_posterior().isel(station=0)
    levels = fit.evt.return_level([1.1, 10], months=7)
    assert np.isnan(levels.return_level).values.tolist() == [True, False]
    assert levels.status.values.tolist() == [Status.PERIOD_TOO_SHORT, 0]
    periods = fit.evt.return_period([THRESHOLD[:, 0].max() - 0.1, 30, 500])
    np.testing.assert_allclose(
        periods.return_period, [np.nan, 1 / (1 - true_cdf(30, 0)), np.inf], rtol=1e-5
    )
    assert periods.status.values.tolist() == [Status.PERIOD_TOO_SHORT, 0, Status.OUTSIDE_SUPPORT]


def test_slices_files_and_chunks_give_the_same_levels(tmp_path, no_compute):
    fit = known_posterior("markov", spread=0.1, count=20)
    whole = fit.evt.return_level(50, months=[12, 1], ci="credible")
    assert whole.attrs["months"] == "1 12"
    fit.evt.to_netcdf(tmp_path / "fit.nc")
    with no_compute():
        lazy = fit.chunk(station=1, draw=50).evt.return_level(50, months=[1, 12], ci="credible")
    xr.testing.assert_allclose(lazy.compute(), whole)
    with xr.open_dataset(tmp_path / "fit.nc") as stored:
        part = stored.sel(station="b", month=[12, 1]).evt.return_level(50, ci="credible")
    np.testing.assert_allclose(part.upper, whole.upper.sel(station="b"))
    one = fit.sel(month=7).evt.return_level(50)
    xr.testing.assert_identical(one, fit.evt.return_level(50, months=7))


def test_a_month_never_observed_or_a_masked_site_is_flagged():
    fit = known_posterior()
    fit["rate"][6, 0] = np.nan
    levels = fit.where(fit.station != "c").evt.return_level(50).squeeze()
    assert levels.status.values.tolist() == [Status.SEASONAL_RECORD, 0, Status.NO_DATA]
    expected = true_quantile(0.98, 0, "decluster", np.delete(MONTHS, 6))
    np.testing.assert_allclose(levels.return_level[[0, 2]], [expected, np.nan], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"months": 13}, "from 1 to 12"),
        ({"months": 3}, "holds the months"),
        ({"ci": "delta"}, "credible"),
        ({"periods_in": "blocks"}, "no blocks"),
    ],
)
def test_bad_calls_are_refused(options, words):
    with pytest.raises(wx.WindexError, match=words):
        known_posterior().sel(month=[1, 2]).evt.return_level(50, **options)


def test_the_check_flags_only_maxima_that_the_model_misses():
    chances = (np.arange(30) + 0.5) / 30
    maxima = np.array([[true_quantile(chance, site) for site in range(3)] for chance in chances])
    for factors, missed in (([1, 0.9, 1.1], [0, 1, 1]), ([1.1, 1, 1], [1, 0, 0])):
        checked = with_maxima_check(known_posterior(spread=0.03, maxima=maxima * factors))
        assert checked.status.values.tolist() == [Status.MISSES_MAXIMA * bit for bit in missed]
    assert checked.evt.return_level(50).status[0, 0] == Status.MISSES_MAXIMA
    short = with_maxima_check(known_posterior(maxima=maxima[:4]))
    assert short.maxima_p_value.isnull().all()


def test_the_p_value_is_that_of_anderson_and_darling_when_the_parameters_are_known():
    chances = np.random.default_rng(3).uniform(0.01, 1, (25, 3))
    maxima = np.array([[true_quantile(row[site], site) for site in range(3)] for row in chances])
    found = with_maxima_check(known_posterior(maxima=maxima)).maxima_p_value
    known = {"loc": 0, "scale": 1}
    expected = [
        stats.goodness_of_fit(stats.uniform, column, known_params=known, rng=1).pvalue
        for column in chances.T
    ]
    np.testing.assert_allclose(found, expected, atol=0.07)
