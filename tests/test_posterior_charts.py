"""Figures of a posterior, on synthetic daily winds."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import windex_xr as wx

QUICK = {"method": "bayes", "draws": 300, "chains": 2}


pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture(scope="module")
def winds():
    days = xr.date_range("1990", "2019-12-31")
    values = np.random.default_rng(0).gumbel(10, 2, (days.size, 3))
    values[:, 2] = np.nan
    places = {"lat": ("station", [53.0, 54, 55]), "lon": ("station", [-8.0, -7, -6])}
    coords = {"time": days, "station": ["a", "$b^$", "empty"], **places}
    return xr.DataArray(values, coords, ("time", "station"), "wind", {"units": "m s-1"})


def lines(ax, gid):
    return [line.get_xydata().T for line in ax.lines if line.get_gid() == gid]


def test_traces_show_the_draws_whether_kept_or_not(winds):
    kept = winds.evt.fit_gpd(**QUICK)
    for posterior in (kept, winds.evt.fit_gpd(keep_draws=False, **QUICK)):
        panels = posterior.evt.plot.traces(station="$b^$")
        panels[0].figure.canvas.draw()
        for panel, name in zip(panels, ["sigma", "xi", "rate"], strict=True):
            drawn = [y for _, y in lines(panel, "chain")]
            np.testing.assert_array_equal(drawn, kept[name].sel(station="$b^$"))
    assert len(lines(kept.evt.plot.traces(station="a", chain=1)[0], "chain")) == 1


def test_the_prior_is_drawn_on_what_it_is_stated_on(winds):
    normal = winds.evt.fit_gev(prior=wx.priors.Normal(xi=(-0.1, 0.05)), **QUICK)
    ((x, density),) = lines(normal.evt.plot.prior_and_posterior(station="a")[2], "prior")
    np.testing.assert_allclose(density, stats.norm(-0.1, 0.05).pdf(x))

    prior = wx.priors.QuantileGamma(periods=[2, 50], shape=[400, 50], rate=[18, 7])
    gumbel = winds.evt.fit_gumbel(prior=prior, **QUICK).sel(station="a")
    rise = gumbel.evt.plot.prior_and_posterior()[1]
    ((x, density),) = lines(rise, "prior")
    np.testing.assert_allclose(density, stats.gamma(50, scale=1 / 7).pdf(x))
    heights, edges, _ = rise.patches[0].get_data()
    mean = heights @ np.diff(edges**2) / 2
    expected = gumbel.sigma_mean * np.diff(stats.gumbel_r.ppf([0.5, 0.98]))[0]
    assert mean == pytest.approx(float(expected), rel=0.01)
    assert rise.get_xlabel() == "rise from 2 to 50 years (m/s)"


@pytest.mark.parametrize("uncertain", [False, True])
def test_diagnostics_of_a_peak_posterior(winds, uncertain):
    storms = winds.sel(station="a").evt.peaks()
    threshold = wx.priors.Threshold(mean=float(storms.peak.median()), sd=1) if uncertain else None
    posterior = storms.evt.fit_gpd(threshold_prior=threshold, method="bayes")
    levels, probabilities, *_ = posterior.evt.plot.diagnostics().flat
    ((_, predictive),) = lines(levels, "predictive")
    assert predictive[-1] > lines(levels, "curve")[0][1][-1]
    assert not [text for panel in levels.figure.axes for text in panel.texts]
    assert "95% credible interval" in levels.get_legend_handles_labels()[1]
    points = next(one for one in levels.collections if one.get_gid() == "observations")
    longest = (int(storms.n) + 0.12) / 0.56 / float(storms.rate)
    assert points.get_offsets()[-1, 0] == pytest.approx(longest)
    assert np.ptp(probabilities.collections[0].get_offsets(), axis=1).max() < 0.12
    assert len(posterior.evt.plot.prior_and_posterior()) == 2 + uncertain
    assert lines(posterior.evt.plot.extremes(), "threshold")[0][1][0] == storms.threshold


def test_a_map_shows_the_mean_of_a_parameter(winds):
    ax = winds.evt.fit_gev(**QUICK).evt.plot.map("xi")
    assert "Posterior mean of xi" in ax.get_title()
    assert "Bayesian" in ax.get_title()


def test_a_comparison_of_posteriors_goes_by_waic(winds):
    prior = wx.priors.Normal(xi=(0, 0.1))
    models = winds.evt.compare(prior={"gev": prior}, seed=2, **QUICK)
    alone = winds.evt.fit_gev(prior=prior, seed=2, **QUICK)
    np.testing.assert_array_equal(models.waic.sel(dist="gev"), alone.evt.waic().waic)
    assert models.prior.values.tolist() == ["normal", "vague"]
    labels = models.evt.plot.comparison(station="a").get_legend_handles_labels()[1]
    assert sum("ΔWAIC" in label for label in labels) == 2


def test_mixed_methods_stay_lazy_and_lack_each_others_criteria(winds, no_compute):
    with no_compute():
        models = winds.chunk(station=2).evt.compare(method={"gumbel": "bayes"}, draws=300)
    models = models.sel(station="a").compute()
    assert models.aic.notnull().values.tolist() == [True, False]
    assert models.waic.notnull().values.tolist() == [False, True]
    assert float(models.waic[1]) == pytest.approx(float(winds[:, 0].evt.fit_gumbel().aic), abs=1.5)
    with pytest.raises(wx.OptionError, match="needs method='bayes'"):
        winds.evt.compare(draws=300)
    with pytest.raises(wx.OptionError, match="prior= names 'glo'"):
        winds.evt.compare(method="bayes", prior={"glo": wx.priors.Vague()})


@pytest.mark.parametrize("figure", ["traces", "prior_and_posterior"])
def test_bad_calls(winds, figure):
    with pytest.raises(wx.DataError, match="needs a posterior"):
        getattr(winds.evt.fit_gev().evt.plot, figure)(station="a")
    draw = getattr(winds.evt.fit_gev(**QUICK).evt.plot, figure)
    with pytest.raises(wx.DataError, match="NO_DATA"):
        draw(station="empty")
    with pytest.raises(wx.OptionError, match="Which station"):
        draw()
    with pytest.raises(wx.OptionError, match="three axes"):
        draw(station="a", ax=plt.subplots(2)[1])
