"""The L-moment ratio diagram and the growth curves, checked by what they hold."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from samples import regional_stations
from scipy import stats

import windex_xr as wx
from windex_xr.plot.period_axis import plotting_positions


@pytest.fixture(scope="module")
def fit():
    winds = regional_stations()
    winds[3] = 20 + np.linspace(0, 1.5, 35) ** 6
    yield winds.evt.regional(regions="half", dist="gev", nsim=0)
    plt.close("all")


def labelled(ax, start):
    return next(a for a in (*ax.lines, *ax.collections) if a.get_label().startswith(start))


def test_the_diagram_holds_curves_sites_and_means(fit):
    ax = fit.evt.plot.lmoment_ratios()
    t3, t4 = labelled(ax, "GLO").get_data()
    np.testing.assert_allclose(t4, (1 + 5 * t3**2) / 6)
    points = np.column_stack([fit.t3, fit.t4])
    np.testing.assert_allclose(labelled(ax, "region south").get_offsets(), points[:12])
    np.testing.assert_allclose(labelled(ax, "discordant").get_offsets(), points[fit.discordant])
    assert "S3" in [text.get_text() for text in ax.texts]
    (means,) = (each for each in ax.collections if each.get_gid() == "regional means")
    np.testing.assert_allclose(means.get_offsets()[1], points[:12].mean(axis=0))
    north = fit.evt.plot.lmoment_ratios(region="north")
    np.testing.assert_allclose(labelled(north, "sites").get_offsets(), points[12:])


def test_many_cells_become_a_density():
    ax = regional_stations(5000).evt.lmoments().evt.plot.lmoment_ratios()
    assert 4950 <= ax.collections[0].get_array().sum() <= 5000


def test_a_growth_curve_lies_on_gumbel_paper(fit):
    ax = fit.evt.plot.growth_curves(region="north")
    own = fit.sel(region="north")
    variate, growth = labelled(ax, "region north: GEV").get_data()
    expected = stats.genextreme.ppf(stats.gumbel_r.cdf(variate), -own.xi, own.mu, own.sigma)
    np.testing.assert_allclose(growth, expected)
    ticks = {tick.get_text(): tick.get_position()[0] for tick in ax.get_xticklabels()}
    assert ticks["50"] == pytest.approx(stats.gumbel_r.ppf(0.98))
    assert ax.collections[0].get_paths()[0].contains_point((variate[40], growth[40]))
    (maxima,) = (each for each in ax.collections if each.get_gid() == "maxima")
    assert maxima.get_offsets()[:, 1].mean() == pytest.approx(1)
    assert len(maxima.get_offsets()) == 12 * 35


def test_a_neighbourhood_fit_draws_one_site():
    fit = regional_stations().evt.regional(neighbours=8, dist="gev", nsim=0)
    with pytest.raises(wx.WindexError, match="Choose one"):
        fit.evt.plot.growth_curves()
    assert "S5" in fit.evt.plot.growth_curves(station="S5").get_title()
    assert len(labelled(fit.evt.plot.lmoment_ratios(), "sites").get_offsets()) == 24


def test_plotting_positions_skip_gaps_and_count_in_years():
    variate, ordered = plotting_positions(np.array([3, np.nan, 1, 2]), 12)
    np.testing.assert_array_equal(ordered, [1, 2, 3, np.nan])
    expected = stats.mstats.plotting_positions([1, 2, 3], 0.44, 0.44) ** 12
    np.testing.assert_allclose(stats.gumbel_r.cdf(variate[:3]), expected)


@pytest.mark.parametrize("number", [0, 3])
def test_a_title_names_a_member_but_not_the_only_run_of_era5(fit, number):
    title = fit.assign_coords(number=number, expver="0001").evt.plot.map("t3").get_title()
    assert ("number" in title) == (number == 3)
    assert "expver" not in title
