"""What a posterior answers, on any grid, and what it refuses."""

import arviz
import numpy as np
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima, maxima
from scipy import stats

import windex_xr as wx
from windex_xr.priors import Normal, QuantileGamma, Threshold

QUICK = {"method": "bayes", "draws": 300}
FITS = {
    "gev": ("fit_gev", {}),
    "squares": ("fit_gumbel", {"power": 2}),
    "gpd": ("fit_gpd", {"prior": QuantileGamma(periods=[5, 50], shape=[99, 4], rate=[4.4, 2])}),
    "threshold": ("fit_gpd", {"threshold": 13, "threshold_prior": Threshold(mean=15, sd=1)}),
}


def fit(data, case, **options):
    method, own = FITS[case]
    return getattr(data.evt, method)(**QUICK, **own, **options)


def has(result, bit):
    return ((result.status & bit) != 0).values


@pytest.mark.parametrize("case", FITS)
def test_chunks_slices_and_dropped_draws_change_no_number(case, no_compute):
    grid = daily_grid(12)
    whole = fit(grid, case)
    assert np.isfinite(whole.ess).all()
    with no_compute():
        lazy = fit(grid.chunk(time=1000, lat=1, lon=2), case)
        lean = fit(grid.chunk(lon=1), case, keep_draws=False)
        lean_levels = lean.evt.return_level([10, 50], ci="auto")
    xr.testing.assert_equal(lazy.sigma.compute(), whole.sigma)
    xr.testing.assert_equal(fit(grid.isel(lat=1, lon=2), case).sigma, whole.sigma[..., 1, 2])
    assert "draw" not in lean.dims
    xr.testing.assert_equal(lean.sigma_mean.compute(), whole.sigma_mean)
    xr.testing.assert_equal(lean_levels.compute(), whole.evt.return_level([10, 50], ci="auto"))
    assert (fit(grid, case, seed=1).sigma_mean != whole.sigma_mean).all()


@pytest.mark.parametrize("keep_draws", [True, False])
@pytest.mark.parametrize("case", FITS)
def test_answers_after_saving_and_slicing(case, keep_draws, tmp_path):
    posterior = fit(daily_grid(12, (1, 2)), case, keep_draws=keep_draws)
    posterior.evt.to_netcdf(tmp_path / "posterior.nc")
    stored = xr.load_dataset(tmp_path / "posterior.nc").isel(lon=1)
    for ask in (lambda p: p.evt.return_level(50, ci="auto"), lambda p: p.evt.waic()):
        for name, values in ask(stored).items():
            np.testing.assert_allclose(values, ask(posterior)[name].isel(lon=1), rtol=1e-5)
    assert all("long_name" in variable.attrs for variable in posterior.values())


def test_a_lazy_posterior_has_small_chunks_whatever_its_input(no_compute):
    grid = xr.DataArray(np.zeros((200, 500, 30)), dims=("y", "x", "year"), name="gust").chunk()
    with no_compute():
        posterior = grid.evt.fit_gev(method="bayes")
    assert np.prod(posterior.mu.data.chunksize) * 8 <= 16e6
    with pytest.raises(wx.OptionError, match="keep_draws=False"):
        grid.compute().evt.fit_gev(method="bayes")


def test_levels_periods_and_waic_follow_from_the_draws():
    sample = gev_maxima(1, 60)[0]
    posterior = sample.evt.fit_gev(block=None, blocks_per_year=2, **QUICK)
    each = stats.genextreme(-posterior.xi, posterior.mu, posterior.sigma)
    levels = posterior.evt.return_level(50, ci="credible", level=0.9).squeeze()
    expected = np.quantile(each.ppf(0.98**0.5), [0.05, 0.5, 0.95])
    np.testing.assert_allclose([levels.lower, levels.return_level, levels.upper], expected)
    assert (1 - each.cdf(float(levels.predictive)) ** 2).mean() == pytest.approx(0.02, rel=1e-4)
    in_blocks = posterior.evt.return_level(50, periods_in="blocks")
    assert each.sf(in_blocks.predictive.item()).mean() == pytest.approx(0.02, rel=1e-4)
    periods = posterior.evt.return_period([float(levels.return_level), float(levels.predictive)])
    np.testing.assert_allclose([periods.return_period[0], periods.predictive[1]], 50, rtol=1e-3)

    densities = np.stack([each.logpdf(x) for x in sample.values], axis=-1)
    peer = arviz.waic(arviz.from_dict(log_likelihood={"x": densities}), scale="deviance")
    found = posterior.evt.waic()
    np.testing.assert_allclose([found.waic, found.waic_se], [peer.elpd_waic, peer.se], rtol=1e-3)


def test_levels_of_peaks_allow_for_the_rate():
    posterior = daily_grid(12, (1, 1)).squeeze().evt.fit_gpd(**QUICK)
    each = stats.genpareto(posterior.xi, posterior.threshold, posterior.sigma)
    levels = posterior.evt.return_level([0.01, 50], ci="auto")
    assert has(levels, wx.Status.PERIOD_TOO_SHORT).tolist() == [True, False]
    assert levels.upper[1] == pytest.approx(np.quantile(each.isf(0.02 / posterior.rate), 0.975))
    frequency = (posterior.rate * each.sf(float(levels.predictive[1]))).mean()
    assert frequency == pytest.approx(0.02, rel=1e-4)
    assert np.isnan(posterior.evt.return_period(1).return_period)


def test_a_power_is_judged_as_a_model_of_the_speeds():
    sample = 4 * gev_maxima(1, 60, xi=0)[0]
    posterior, best = sample.evt.fit_gumbel(power=2, **QUICK), sample.evt.fit_gumbel(power=2)
    assert posterior.mu_mean == pytest.approx(float(best.mu), rel=0.01)
    assert posterior.evt.waic().waic == pytest.approx(float(best.aic), abs=2)


def test_arviz_reads_it_and_the_defaults_converge():
    posterior = gev_maxima(30, 15).evt.fit_gev(method="bayes")
    names = ["mu", "sigma", "xi"]
    data = arviz.convert_to_inference_data(posterior[names])
    np.testing.assert_allclose(posterior.ess, arviz.ess(data).to_array().min("variable"), rtol=0.01)
    np.testing.assert_allclose(posterior.rhat, arviz.rhat(data).to_array().max("variable"), 1e-4)
    assert posterior.ess.min() >= 1000
    assert not has(posterior, wx.Status.NOT_CONVERGED | wx.Status.PRIOR_CONFLICT).any()
    few = gev_maxima(2, 15).evt.fit_gev(method="bayes", draws=20)
    assert has(few, wx.Status.NOT_CONVERGED).all()


@pytest.mark.parametrize("keep_draws", [True, False])
def test_bad_cells_are_flagged(keep_draws):
    values = gev_maxima(6, 30).values
    values[0], values[1, 3:], values[2], values[3, 0], values[4, :25] = np.nan, np.nan, 7, 9999, 15
    posterior = maxima(values).evt.fit_gev(keep_draws=keep_draws, **QUICK)
    levels = posterior.evt.return_level(50, ci="auto")
    bits = ["NO_DATA", "TOO_FEW_EXTREMES", "CONSTANT", "OUTLIER", "SHAPE_AT_BOUND"]
    assert all(has(levels, wx.Status[bit])[0, at] for at, bit in enumerate(bits))
    assert np.isnan(levels.return_level[0, :3]).all()
    assert levels.status[0, 5] == 0
    assert np.isnan(posterior.evt.waic().waic[:3]).all()


def test_priors_by_cell_are_matched_by_label_and_recorded():
    sample = gev_maxima(3, 30).assign_coords(site=["a", "b", "c"])
    mean = xr.DataArray([np.nan, 0.1, -0.2, 0], {"site": ["c", "b", "a", "d"]})
    posterior = sample.evt.fit_gev(prior=Normal(xi=(mean, 0.001)), **QUICK)
    np.testing.assert_allclose(posterior.xi_mean, [-0.2, 0.1, np.nan], atol=0.001)
    np.testing.assert_array_equal(posterior.prior_xi_mean, [-0.2, 0.1, np.nan])
    assert has(posterior, wx.Status.PRIOR_CONFLICT)[2]
    for wrong in (mean[:2], mean.rename(site="station")):
        with pytest.raises(wx.OptionError, match="prior's xi_mean"):
            sample.evt.fit_gev(prior=Normal(xi=(wrong, 0.1)), **QUICK)


@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 0.05), (1.4, 0.95, 1), (5, 1, 1)])
def test_a_wrong_prior_is_flagged(factor, least, most):
    steps = factor * np.diff(stats.genextreme.isf([0.1, 0.01, 0.001], 0.1, 25, 3), prepend=0)
    shape = np.array([1500, 20, 8])
    prior = QuantileGamma(periods=[10, 100, 1000], shape=shape, rate=shape / steps)
    posterior = gev_maxima(40, 20).evt.fit_gev(prior=prior, **QUICK)
    assert least <= has(posterior, wx.Status.PRIOR_CONFLICT).mean() <= most


def test_a_threshold_far_from_its_weight_is_flagged():
    prior = Threshold(mean=19, sd=0.01)
    posterior = daily_grid(12, (1, 1)).evt.fit_gpd(threshold=13, threshold_prior=prior, **QUICK)
    assert has(posterior, wx.Status.PRIOR_CONFLICT).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda data: Normal(mu=(25, 0)),
        lambda data: Normal(mu=(np.nan, 1)),
        lambda data: Normal(xi=0.1),
        lambda data: Normal(xi=(2, 1)),
        lambda data: Normal(xi=(0, xr.DataArray([1, -1]))),
        lambda data: QuantileGamma(periods=[100, 10], shape=[1, 1], rate=[1, 1]),
        lambda data: QuantileGamma(periods=[10, 100], shape=[1], rate=[1, 1]),
        lambda data: QuantileGamma(periods=[10, 100], shape=[1, 1], rate=[1, -1]),
        lambda data: Threshold(mean=20, sd=1, weight=1),
        lambda data: Threshold(mean=20, sd=1, upper=10),
        lambda data: data.evt.fit_gev(**QUICK, **FITS["gpd"][1]),
        lambda data: data.evt.fit_gumbel(prior=Normal(xi=(0, 1)), **QUICK),
        lambda data: data.evt.fit_gev(prior="vague", **QUICK),
        lambda data: data.evt.fit_gev(prior=Normal()),
        lambda data: data.evt.fit_gev(resamples=100, **QUICK),
        lambda data: data.evt.fit_gev(chains=0, **QUICK),
        lambda data: data.evt.fit_gev(keep_draws="no", **QUICK),
        lambda data: data.evt.fit(dist="glo", **QUICK),
        lambda data: data.evt.fit_gpd(threshold_prior=Normal(), **QUICK),
        lambda data: data.evt.fit_gpd(
            threshold=16, threshold_prior=Threshold(mean=9, sd=1, upper=10), **QUICK
        ),
        lambda data: data.evt.fit_gev().evt.waic(),
        lambda data: fit(data, "gev").evt.return_level(50, ci="profile"),
        lambda data: fit(data, "gev").isel(chain=0, draw=0).evt.return_level(50),
        lambda data: fit(data, "gev", keep_draws=False).drop_vars("prior_xi_sd").evt.waic(),
    ],
)
def test_bad_calls_are_refused(call):
    with pytest.raises(wx.WindexError):
        call(daily_grid(10, (1, 1)))


@pytest.mark.parametrize(("years", "xi"), [(5, 0), (40, -0.6), (40, 0.5)])
def test_awkward_records_get_enough_effective_draws(years, xi):
    posterior = gev_maxima(15, years, xi).evt.fit_gev(method="bayes")
    assert posterior.ess.min() >= 1000
    assert not has(posterior, wx.Status.NOT_CONVERGED).any()
