"""From a series through the sampler to levels, the check of maxima, figures and an atlas."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import windex_xr as wx
from windex_xr.cli import main

NAMES = ["$a^$", "b", "c", "short"]
QUICK = {"draws": 150, "chains": 2}


pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture(scope="module")
def gusts():
    """Synthetic independent Gumbel(10, 2) days: 20 years, but 3 at the last site."""
    days = pd.date_range("2001", "2020-12-31")
    values = np.random.default_rng(2).gumbel(10, 2, (days.size, 4))
    values[1095:, 3] = np.nan
    places = {"lat": ("station", [52.0, 53, 54, 53]), "lon": ("station", [-9.0, -8, -8, -7])}
    coords = {"time": days, "station": NAMES, **places}
    return xr.DataArray(values, coords, ("time", "station"), "gust", {"units": "m s-1"})


@pytest.fixture(scope="module")
def fit(gusts):
    return gusts.evt.fit_hierarchical(quantile=0.95, separation=None, **QUICK)


def drawn(ax, gid):
    return next(artist for artist in ax.get_children() if artist.get_gid() == gid)


def test_levels_cover_the_truth_and_a_short_record_borrows(fit):
    levels = fit.evt.return_level(50, ci="credible").squeeze()
    truth = stats.gumbel_r.ppf(0.98 ** (1 / 365.25), 10, 2)
    assert ((levels.lower < truth) & (truth < levels.upper)).all()
    short = fit.sel(station="short")
    assert short.xi_site.std() < short.n.sum() ** -0.5  # the standard error of its shape alone
    assert fit.maxima_p_value.isnull().values.tolist() == [False, False, False, True]


def test_a_lazy_fit_is_checked_and_gives_levels_lazily(fit, gusts, no_compute):
    with no_compute():
        lazy = gusts.chunk(station=3).evt.fit_hierarchical(quantile=0.95, separation=None, **QUICK)
        lazy["level"] = lazy.evt.return_level(50).return_level
    found = lazy[["maxima_p_value", "level"]].compute()
    np.testing.assert_allclose(found.maxima_p_value, fit.maxima_p_value)
    np.testing.assert_allclose(found.level, fit.evt.return_level(50).return_level)


def test_effects_show_the_quantiles_of_the_draws(fit):
    panels = fit.evt.plot.effects(level=0.5)
    panels[0, 0].figure.canvas.draw()
    names = ["log_sigma_month", "log_sigma_site", "xi_month", "xi_site"]
    for panel, name in zip(panels.flat, names, strict=True):
        bars = np.array(drawn(panel, "bars").get_segments())[..., 1]
        np.testing.assert_allclose(bars.T, np.quantile(fit[name], [0.25, 0.75], axis=(0, 1)))


def test_shrinkage_sets_scipys_separate_fits_against_pooled_ones(fit, gusts):
    march = gusts.sel(station="b", time=gusts.time.dt.month == 3)
    one = fit.sel(station="b", month=3)
    xi, _, sigma = stats.genpareto.fit(march[march > one.threshold] - one.threshold, floc=0)
    np.testing.assert_allclose([one.sigma_separate, one.xi_separate], [sigma, xi], atol=2e-3)
    points = drawn(fit.evt.plot.shrinkage()[1], "fits").get_offsets()
    np.testing.assert_allclose(points[2 * 4 + 1], [one.xi_separate, one.xi.median()])
    assert points[:, 1].std() < points[:, 0].std() / 2


@pytest.mark.parametrize("selection", [{"station": "b"}, {"month": 1}, {"chain": 0}])
def test_figures_take_a_selection(fit, selection):
    assert drawn(fit.evt.plot.effects(**selection)[1, 1], "medians").get_ydata().size in (1, 4)
    assert fit.evt.plot.shrinkage(**selection)[2].get_visible() == ("month" not in selection)


def test_a_season_is_drawn_without_the_annual_maxima(fit):
    year = fit.evt.plot.return_levels(station="b")
    observed = drawn(year, "observations").get_offsets()[:, 1]
    np.testing.assert_allclose(observed, np.sort(fit.maximum.sel(station="b")))
    assert (drawn(year, "predictive").get_ydata() > drawn(year, "curve").get_ydata())[-1]
    winter = fit.evt.plot.return_levels(station="b", month=[12, 1])
    assert "in Dec Jan" in winter.get_title()
    assert "observations" not in [artist.get_gid() for artist in winter.get_children()]
    assert "hierarchical model, in Jul" in fit.evt.plot.map(return_period=50, month=7).get_title()
    assert "month 7" in fit.evt.plot.map("xi", month=7).get_title()


def test_regions_and_grids(gusts):
    by_region = gusts.evt.fit_hierarchical(regions=["n", "n", "s", "s"], **QUICK)
    with pytest.raises(wx.WindexError, match="region_id='n'"):
        by_region.evt.plot.effects()
    panels = by_region.evt.plot.effects(region_id="s")
    assert [label.get_text() for label in panels[0, 1].get_xticklabels()] == NAMES[2:]
    coords = {"time": gusts.time, "lat": [52.0, 53], "lon": [-9.0, -8]}
    grid = xr.DataArray(gusts.values.reshape(-1, 2, 2), coords, name="gust")
    fit = grid.evt.fit_hierarchical(**QUICK)
    assert drawn(fit.evt.plot.effects()[0, 1], "medians").get_ydata().size == 4
    assert len(drawn(fit.evt.plot.shrinkage()[2], "fits").get_offsets()) == 4


def test_figures_refuse_the_wrong_kind(fit, gusts):
    with pytest.raises(wx.WindexError, match="fit_hierarchical"):
        gusts.evt.fit_gev().evt.plot.shrinkage()
    with pytest.raises(wx.WindexError, match="maxima_p_value"):
        fit.evt.plot.diagnostics(station="b")


def test_atlas(fit, gusts, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gusts.to_netcdf("gusts.nc")
    command = ["atlas", "gusts.nc", "--periods", "50", "--draws", "150", "--chains", "2"]
    model = ["--hierarchical", "--quantile", "0.95", "--separation", "none", "--months", "12,1"]
    assert main([*command, *model]) == 0
    assert "hierarchical GPD" in capsys.readouterr().out
    table = pd.read_csv("windex-atlas/levels.csv").set_index("station").loc[NAMES]
    expected = fit.evt.return_level(50, months=[12, 1]).return_level[0]
    np.testing.assert_allclose(table["return_level"], expected, rtol=0.03)
    assert {"predictive", "upper", "maxima_p_value"} <= set(table)
    with xr.open_dataset("windex-atlas/atlas.nc") as stored:
        annual = stored.evt.return_level(50)
    assert annual.attrs.get("months", "none") == "none"
    assert (annual.return_level.sel(station=NAMES).values > expected.values).all()
    assert main(["atlas", "gusts.nc", "--dependence", "markov", "--out", "other"]) != 0
    assert "add --hierarchical" in capsys.readouterr().err


def test_on_the_irish_gusts_the_markov_model_misses_the_maxima(shared):
    table = pd.read_csv(shared / "data/ireland/Ireland_daily_from1990.csv")
    table["time"] = pd.to_datetime(table["date"], format="%d-%b-%Y")
    speed = table.set_index(["time", "spot"])["hg"].to_xarray().rename(spot="station")
    table = pd.read_csv(shared / "data/ireland/thresholds_kmh_by_month_site.csv", index_col=0)
    threshold = table.rename_axis(columns="station").stack().to_xarray()
    cases = {
        "markov": ([195, 188, 181, 193, 165], (5,)),
        "decluster": ([155, 145, 144, 153, 128], (0, 1)),
    }
    for dependence, (expected, missed) in cases.items():
        fit = speed.evt.fit_hierarchical(threshold=threshold, dependence=dependence, **QUICK)
        np.testing.assert_allclose(fit.evt.return_level(50).return_level[0], expected, rtol=0.03)
        assert np.count_nonzero(fit.status & wx.Status.MISSES_MAXIMA) in missed
