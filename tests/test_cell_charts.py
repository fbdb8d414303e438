"""The figures of one cell: what they draw, against scipy and closed forms."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima, series
from scipy import stats

import windex_xr as wx
from windex_xr.plot import level_chart, return_levels

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("close_figures")]


@pytest.fixture(scope="module")
def irish():
    return wx.datasets.irish_stations()


def parts(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def line(ax, gid="curve"):
    return parts(ax, gid)[0].get_data()


def points(ax):
    return np.asarray(parts(ax, "observations")[0].get_offsets()).T


def notes(ax):
    return " ".join(" ".join(note.get_text().split()) for note in parts(ax, "flags"))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def gringorten(n):
    return (np.arange(1, n + 1) - 0.44) / (n + 0.12)


@pytest.mark.parametrize(("block", "m"), [("year", 1), ("month", 12)])
def test_gev_diagnostics_match_scipy(irish, block, m):
    fit = irish.evt.fit_gev(block=block)
    levels, pp, qq, density = fit.evt.plot.diagnostics(station="Dublin").flat
    cell = fit.sel(station="Dublin")
    truth = stats.genextreme(-float(cell.xi), float(cell.mu), float(cell.sigma))
    observed = np.sort(cell.maximum)
    empirical = gringorten(observed.size)
    x, y = line(levels)
    np.testing.assert_allclose(y, truth.ppf(np.exp(-np.exp(-x) / m)))
    np.testing.assert_allclose(
        points(levels)[:, -1], [-np.log(-m * np.log(empirical[-1])), observed[-1]]
    )
    np.testing.assert_allclose(points(pp), [empirical, truth.cdf(observed)], atol=1e-4)
    np.testing.assert_allclose(points(qq), [truth.ppf(empirical), observed], rtol=1e-4)
    x, y = line(density, "density")
    np.testing.assert_allclose(y, truth.pdf(x), atol=1e-4)
    assert levels.get_ylabel() == "daily mean wind speed (m/s)"
    assert ("SHORT_RECORD" in notes(qq)) == (m == 1)


def test_peaks_match_scipy(irish):
    cell = irish.evt.fit_gpd().sel(station="Birr")
    levels, pp, *_ = cell.evt.plot.diagnostics().flat
    truth = stats.genpareto(float(cell.xi), float(cell.threshold), float(cell.sigma))
    observed, rate = np.sort(cell.peak.dropna("event")), float(cell.rate)
    x, y = line(levels)
    np.testing.assert_allclose(y, truth.isf(1 / (rate * x)))
    np.testing.assert_allclose(points(levels)[0], 1 / (rate * (1 - gringorten(observed.size))))
    np.testing.assert_allclose(points(pp)[1], truth.cdf(observed), atol=1e-4)


def test_density_of_a_power_is_that_of_the_speed(irish):
    cell = irish.evt.fit_gumbel(power=2).sel(station="Birr")
    x, y = line(cell.evt.plot.diagnostics(ci=None)[1, 1], "density")
    expected = 2 * x * stats.gumbel_r.pdf(x**2, float(cell.mu), float(cell.sigma))
    np.testing.assert_allclose(y, expected, atol=1e-4)


@pytest.mark.parametrize("dist", ["glo", "gno", "pe3", "gpa", "kappa", "wakeby", "weibull"])
def test_lmoment_fits_follow_a_long_sample(dist):
    fit = gev_maxima(1, 400).evt.fit(dist=dist)
    empirical, modelled = points(fit.evt.plot.diagnostics(ci=None)[0, 1])
    assert np.abs(empirical - modelled).max() < 0.09


def test_site_of_a_regional_fit(irish):
    fit = irish.evt.regional(regions=2, dist="gev", nsim=50)
    ax = fit.evt.plot.return_levels(station="Dublin", resamples=100)
    site = fit.sel(station="Dublin")
    own = site.sel(region=int(site.region_id))
    x, y = line(ax)
    growth = stats.genextreme.ppf(np.exp(-np.exp(-x)), -own.xi, own.mu, own.sigma)
    np.testing.assert_allclose(y, float(site.index_value) * growth)
    assert legend(ax) == ["regional GEV", "18 annual maxima", "95% simulation interval"]


def test_band_is_the_interval_asked_for():
    fit = gev_maxima(1, 60).evt.fit_gev()
    ax = fit.evt.plot.return_levels(ci="delta", level=0.8, max_period=200)
    x, y = parts(ax, "band")[0].get_paths()[0].vertices.T
    end = fit.evt.return_level(200, ci="delta", level=0.8).squeeze()
    np.testing.assert_allclose(np.unique(y[x == x.max()]), [end.lower, end.upper])
    assert points(ax).shape[1] == 60
    assert not notes(ax)


def test_an_infinite_limit_is_open_ended_and_named():
    ax = plt.subplot()
    ax.set_ylim(0, 10)
    limits = {"lower": [1, 2, 3, np.nan], "upper": [5, np.inf, np.inf, np.nan]}
    levels = xr.Dataset(
        {name: ("return_period", values) for name, values in limits.items()},
        {"return_period": [2, 10, 100, 200]},
    )
    assert level_chart.draw_band(ax, np.arange(4.0), levels, "k", None) == [
        "The upper limit is infinite from 10 to 100 years.",
        "There is no interval at 200 years.",
    ]
    assert line(ax, "upper")[0].tolist() == [1, 2]
    assert parts(ax, "no limit")[0].get_paths()[0].vertices[:, 1].max() > 10
    assert ax.get_ylim() == (0, 10)


def test_a_huge_limit_leaves_the_observations_readable():
    ax = gev_maxima(60, 7, 0.3)[5].evt.fit_gev().evt.plot.return_levels()
    assert ax.get_ylim()[1] < 2.2 * line(ax)[1].max()
    assert "The upper limit" in notes(ax)
    assert parts(ax, "upper")


def test_a_short_record_without_a_limit_says_so():
    ax = gev_maxima(60, 7, 0.3)[1].evt.fit_gev().evt.plot.return_levels()
    assert "NO_LIMIT" in notes(ax)
    assert "The upper limit is infinite" in notes(ax)
    assert parts(ax, "no limit")


def test_covariates_give_residuals_and_adjusted_maxima():
    years = np.arange(1950, 2020)
    data = (gev_maxima(1, 70)[0] + 0.2 * (years - 1950)).assign_coords(year=years)
    fit = data.evt.fit_gev(covariates={"mu": ["year"], "sigma": ["year"]})

    def truth(year):
        since = year - years.mean()
        sigma = float(fit.sigma) * np.exp(float(fit.log_sigma_year) * since)
        return stats.genextreme(-float(fit.xi), float(fit.mu) + float(fit.mu_year) * since, sigma)

    chances = np.sort(truth(years).cdf(data))
    _, pp, qq, _ = fit.evt.plot.diagnostics().flat
    np.testing.assert_allclose(points(pp)[1], chances, atol=1e-4)
    np.testing.assert_allclose(points(qq), stats.gumbel_r.ppf([gringorten(70), chances]), atol=1e-4)
    ax = fit.evt.plot.return_levels(at={"year": 2050})
    x, y = line(ax)
    np.testing.assert_allclose(y, truth(2050).ppf(stats.gumbel_r.cdf(x)))
    np.testing.assert_allclose(points(ax)[1], truth(2050).ppf(chances))
    assert "at year 2050" in ax.get_title()
    for at in (None, {"year": [2030, 2050]}):
        with pytest.raises(wx.WindexError, match="at="):
            fit.evt.plot.return_levels(at=at)


def test_predictive_levels_are_drawn(monkeypatch):
    def with_predictive(fit, periods, **options):
        levels = fit.evt.return_level(periods, **options)
        return levels.assign(predictive=levels.return_level + 1)

    monkeypatch.setitem(return_levels.__globals__, "return_level", with_predictive)
    ax = gev_maxima(1, 30).evt.fit_gev().evt.plot.return_levels()
    np.testing.assert_allclose(line(ax, "predictive")[1], line(ax)[1] + 1)


def test_lazy_and_reopened_fits_draw_the_same(irish, tmp_path):
    fit = irish.evt.fit_gpd()
    fit.evt.to_netcdf(tmp_path / "fit.nc")
    expected = line(fit.evt.plot.return_levels(station="Clones"))
    with xr.open_dataset(tmp_path / "fit.nc", chunks={}) as reopened:
        for other in (reopened, irish.chunk(station=5).evt.fit_gpd()):
            ax = other.evt.plot.return_levels(station="Clones")
            np.testing.assert_allclose(line(ax), expected, rtol=1e-5)
            assert points(other.evt.plot.extremes(irish, station="Clones")).shape[1] > 90


def test_a_fit_stored_without_extremes_has_the_interval_that_is_left(irish):
    bare = irish.evt.fit_gpd().drop_dims("event").sel(station="Birr")
    ax = bare.evt.plot.return_levels()
    assert legend(ax)[1:] == ["95% delta interval"]
    assert "holds no extremes" in notes(ax)
    with pytest.raises(wx.WindexError, match="holds none"):
        bare.evt.plot.diagnostics()
    bare = irish.evt.fit(dist="glo").drop_dims("block")
    assert "No interval" in notes(bare.evt.plot.return_levels(station="Birr"))


def test_choosing_a_cell(irish):
    plot = irish.evt.fit_gev().evt.plot
    assert "Dublin" in plot.return_levels(lat=53.35, lon=353.7, ci=None).get_title()
    for wrong, message in [
        ({}, "Which station"),
        ({"station": "Dubln"}, "Did you mean 'Dublin'"),
        ({"lat": -6.3, "lon": 53.4}, "outside the data"),
        ({"lat": 95, "lon": 0}, "not a place"),
        ({"station": "Birr", "ax": plt.subplot()}, "four axes"),
    ]:
        with pytest.raises(wx.WindexError, match=message):
            plot.diagnostics(**wrong)
    with pytest.raises(wx.WindexError, match="needs a fit"):
        irish.evt.plot.return_levels()


def test_nearest_cell_of_a_curvilinear_grid():
    grid = daily_grid(8)
    lat, lon = (one.values for one in xr.broadcast(grid.lat, grid.lon))
    bent = grid.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    bent = bent.assign_coords(XLAT=(("y", "x"), lat), XLONG=(("y", "x"), lon))
    expected = grid.sel(lat=51, lon=6).groupby("time.year").max()
    for data in (grid, bent):
        ax = data.evt.block_maxima().evt.plot.extremes(data, lat=50.8, lon=6.3)
        np.testing.assert_allclose(points(ax)[1], expected)
        assert "51°N 6°E" in ax.get_title()


@pytest.mark.parametrize("step", ["fit_gev", "fit_gpd"])
@pytest.mark.parametrize("figure", ["return_levels", "diagnostics", "extremes"])
def test_a_cell_without_a_fit_says_why(irish, step, figure):
    fit = getattr(irish.where(irish.station != "Birr").evt, step)()
    with pytest.raises(wx.WindexError, match=r"at Birr.*NO_DATA"):
        getattr(fit.evt.plot, figure)(station="Birr")
    assert not plt.get_fignums()


def test_a_long_series_keeps_its_extremes_and_gaps():
    wind = series(8 * np.random.default_rng(0).weibull(2, 1_000_000), "1900", "h")
    wind = wind.isel(time=np.r_[:400_000, 500_000:1_000_000])
    peaks = wind.evt.peaks(threshold=25)
    ax = wind.evt.plot.extremes(peaks)
    _, y = line(ax, "series")
    assert y.size < 10_000
    assert (np.nanmin(y), np.nanmax(y), np.isnan(y).sum()) == (wind.min(), wind.max(), 1)
    assert line(ax, "threshold")[1] == [25, 25]
    assert points(ax).shape[1] == peaks.n


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_other_calendars_are_decimal_years(calendar, days):
    times = xr.date_range("2400-01-01", periods=6 * days, calendar=calendar, use_cftime=True)
    values = np.ones(times.size)
    values[90::days] = 20 + np.arange(6)
    ax = series(values, times=times).evt.plot.extremes()
    np.testing.assert_allclose(points(ax), [2400 + 90 / days + np.arange(6), 20 + np.arange(6)])
    assert calendar in ax.get_xlabel()


def test_undated_maxima_are_drawn_by_block():
    data = gev_maxima(3, 20)
    ax = data.evt.fit_gev().evt.plot.extremes(data, site=1)
    np.testing.assert_allclose(points(ax), [np.arange(20), data[1]])


def test_extremes_of_another_series_are_refused(irish):
    with pytest.raises(wx.WindexError, match="do not lie on this series"):
        irish.evt.peaks().evt.plot.extremes(irish * 1.94, station="Birr")


def test_comparison_ranks_by_aic(irish):
    models = irish.evt.compare(dists=["gev", "gumbel", "glo"], resamples=100)
    ax = models.evt.plot.comparison(station="Shannon")
    cell = models.sel(station="Shannon")
    cell = cell.sortby("aic")
    for curve, dist in zip(parts(ax, "curve"), cell.dist.values, strict=True):
        assert curve.get_label().lower().startswith(dist)
        np.testing.assert_allclose(curve.get_ydata(), cell.return_level.sel(dist=dist))
    bars = np.array(parts(ax, "bars")[0].get_segments())[:, :, 1].T
    np.testing.assert_allclose(bars, [cell.lower.isel(dist=0), cell.upper.isel(dist=0)])
    one = models.evt.plot.comparison(station="Shannon", dist="gev", intervals=False)
    assert (len(parts(one, "curve")), parts(one, "bars")) == (1, [])
    with pytest.raises(wx.WindexError, match="compare"):
        irish.evt.plot.comparison()
