import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima, maxima
from scipy import stats

import windex_xr as wx


def rejected(fit, **options):
    p_values = fit.evt.goodness_of_fit(resamples=39, **options).p_value
    return (p_values <= 0.05).sum("site") / p_values.count("site")


@pytest.mark.parametrize("power", [1, 2])
def test_statistics_and_p_values_equal_scipy(power):
    sample = gev_maxima(1, 40, seed=3).squeeze()
    fit = sample.evt.fit_gumbel(power=power)
    found = fit.evt.goodness_of_fit(resamples=4000)
    for test, theirs in zip(found.test, ("ks", "ad"), strict=True):
        expected = stats.goodness_of_fit(
            stats.gumbel_r, sample.values**power, statistic=theirs, n_mc_samples=600, rng=0
        )
        assert found.statistic.sel(test=test) == pytest.approx(expected.statistic, rel=1e-5)
        assert found.p_value.sel(test=test) == pytest.approx(expected.pvalue, abs=0.06)
    positions = stats.mstats.plotting_positions(sample.values, 0.44, 0.44).data
    errors = sample.values - stats.gumbel_r.ppf(positions, fit.mu, fit.sigma) ** (1 / power)
    assert found.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert found.relative_rmse == pytest.approx(np.sqrt(np.mean((errors / sample.values) ** 2)))


def test_rounding_does_not_count_against_a_true_model():
    fit = gev_maxima(600, 40).round().evt.fit_gev()
    np.testing.assert_allclose(rejected(fit), 0.05, atol=0.03)
    assert (rejected(fit, resolution=0) > 0.09).all()


@pytest.mark.parametrize("threshold", [20, 20.8])
def test_rounded_peaks_are_rejected_at_about_the_nominal_rate(threshold):
    values = stats.genpareto.rvs(-0.1, 18, 3, (500, 200), random_state=0).round()
    times = pd.date_range("1980", periods=200, freq="90D")
    storms = xr.DataArray(values, {"time": times}, ("site", "time"), "wind_speed")
    np.testing.assert_allclose(rejected(storms.evt.fit_gpd(threshold=threshold)), 0.05, atol=0.035)


def test_a_wrong_model_and_a_stuck_sensor_are_rejected():
    assert (rejected(gev_maxima(50, 100, 0.4).evt.fit_gumbel()) > 0.8).all()
    stuck = gev_maxima(50, 40).values.round(1)
    stuck[:, :16] = 26.0
    assert (rejected(maxima(stuck).evt.fit_gev()) > 0.8).all()


@pytest.mark.parametrize("dist", ["gpd", "gev", "pe3"])
def test_a_lazy_grid_equals_its_cells(dist, no_compute):
    def assess(data):
        fit = data.evt.fit_gpd() if dist == "gpd" else data.evt.fit(dist=dist)
        return fit.evt.goodness_of_fit(resamples=30)

    grid = daily_grid(dtype=np.float32).round(1)
    grid[:, 0, 0] = np.nan
    with no_compute():
        found = assess(grid.chunk(lon=2))
    found = found.compute()
    xr.testing.assert_allclose(found.isel(lat=1, lon=2), assess(grid[:, 1, 2]))
    assert found.p_value[:, 0, 0].isnull().all()
    assert found.rmse[0, 0].isnull()
    assert found.status[0, 0] & wx.Status.NO_DATA


def test_bad_calls():
    sample = gev_maxima(1, 30)
    with pytest.raises(wx.WindexError, match="fit_gev"):
        sample.evt.goodness_of_fit()
    with pytest.raises(wx.WindexError, match="resolution=-1"):
        sample.evt.fit_gev().evt.goodness_of_fit(resolution=-1)
