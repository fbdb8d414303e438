import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from samples import daily_grid, rain, series
from scipy import stats

import windex_xr as wx
from windex_xr import Status

CALLS = {
    "auto": lambda data: data.evt.fit_gpd(threshold="auto"),
    "rate": lambda data: data.evt.fit_gpd(rate=3),
    "scan": lambda data: data.evt.threshold_scan(),
    "intervals": lambda data: data.evt.extremal_index(),
    "runs": lambda data: data.evt.extremal_index(method="runs"),
}


def spliced(cells, seed=0):
    """Synthetic: 200 values uniform on (15, 20), then 600 from a GPD over the threshold of 20."""
    rng = np.random.default_rng(seed)
    tail = stats.genpareto.rvs(-0.1, 20, 3, (600, cells), random_state=rng)
    values = rng.permuted(np.vstack([rng.uniform(15, 20, (200, cells)), tail]), axis=0)
    return xr.concat([series(column, freq="10D") for column in values.T], "site")


def max_autoregressive(theta, size, seed=0):
    """A synthetic series whose extremal index is theta."""
    values = 1 / np.random.default_rng(seed).exponential(size=size)
    for i in range(1, size):
        values[i] = max((1 - theta) * values[i - 1], theta * values[i])
    return series(values, start="1900-01-01")


@pytest.mark.parametrize("decimals", [8, 0])
def test_auto_finds_a_known_threshold(decimals):
    fit = spliced(12).round(decimals).evt.fit_gpd(threshold="auto", quantile=0)
    assert 19.4 < fit.threshold.median() < 21
    assert fit.threshold.min() > 19
    assert fit["xi"].mean() == pytest.approx(-0.1, abs=0.05)
    assert fit.attrs["threshold"] == "auto"


def test_auto_on_gusts_in_whole_knots(shared):
    gust = wx.open_wind(shared / "data/ireland/dly532.csv", var="hg")
    fit = gust.evt.fit_gpd(threshold="auto").squeeze()
    assert float(fit.threshold) * 3600 / 1852 % 1 == pytest.approx(0.5, abs=0.01)
    assert fit.status == 0
    annual = gust.evt.fit_gev().evt.return_level(50, ci="delta").squeeze()
    assert annual.lower < fit.evt.return_level(50).return_level.squeeze() < annual.upper


def test_auto_flags_a_record_with_too_few_storms():
    assert daily_grid(1, (1, 1)).evt.peaks(threshold="auto").status & Status.DOUBTFUL_THRESHOLD


@pytest.mark.parametrize("months", [None, [12, 1, 2]])
@pytest.mark.parametrize("rate", [1, 3, 8])
def test_rate_is_met_to_the_nearest_storm(rate, months):
    wind = daily_grid()
    wind[:2000, 0, 0] = np.nan
    storms = wind.evt.peaks(rate=rate, months=months)
    assert (abs(storms.n - rate * storms.years) <= 0.5).all()
    assert not storms.status.any()
    again = wind.evt.peaks(threshold=storms.threshold, months=months)
    xr.testing.assert_equal(again.n, storms.n)


def test_rate_on_rounded_speeds_is_the_nearest_there_is():
    wind = daily_grid(shape=(1, 1)).squeeze().round()
    misses = {u: abs(wind.evt.peaks(threshold=u).rate - 3) for u in np.arange(13.5, 22)}
    assert wind.evt.peaks(rate=3).threshold == min(misses, key=misses.get)


def test_a_rate_out_of_reach_is_flagged():
    assert daily_grid(3, (1, 1)).evt.peaks(rate=200).status & Status.DOUBTFUL_THRESHOLD


def test_a_plain_threshold_is_recorded():
    assert daily_grid().evt.fit_gpd(threshold=15.5).attrs["threshold"] == 15.5


def test_scan_agrees_with_scipy():
    wind = spliced(1).squeeze()
    scan = wind.evt.threshold_scan(thresholds=[20, 22, 99], level=0.9)
    excess = wind.values[wind.values > 22] - 22
    xi, _, sigma = stats.genpareto.fit(excess, floc=0)
    at = scan.isel(candidate=1)
    assert [at.xi, at.modified_scale] == pytest.approx([xi, sigma - 22 * xi], abs=5e-3)
    limits = stats.norm.interval(0.9, excess.mean(), stats.sem(excess))
    assert [at.mean_excess_lower, at.mean_excess_upper] == pytest.approx(limits)
    assert scan.status[2] & Status.NO_EXCEEDANCE
    of_peaks = wind.evt.peaks(threshold=21).evt.threshold_scan(thresholds=[20, 22, 99], level=0.9)
    xr.testing.assert_allclose(of_peaks.isel(candidate=[1, 2]), scan.isel(candidate=[1, 2]))
    assert of_peaks.status[0] == Status.DOUBTFUL_THRESHOLD
    assert of_peaks.xi[0].isnull()
    assert wind.round().evt.peaks(threshold=20.5).evt.threshold_scan().threshold[0] == 20.5


def test_rain_agrees_with_r(shared, reference):
    daily, expected = rain(shared), reference("mle")
    scan = daily.evt.threshold_scan(thresholds=30, separation=None).squeeze()
    gradient = np.array([1, -30])
    error = np.sqrt(gradient @ expected["gpd_rain"]["cov"] @ gradient)
    assert scan.modified_scale_upper - scan.modified_scale == pytest.approx(1.959964 * error, 1e-5)
    for case in expected["ferro_segers_rain"].values():
        found = daily.evt.extremal_index(threshold=case["threshold"])
        assert float(found.theta) == pytest.approx(case["theta_evd"], rel=1e-12)
    for case in expected["declustering_rain_30"].values():
        found = daily.evt.extremal_index(method="runs", threshold=30, separation=f"{case['r']}D")
        assert float(found.theta) == pytest.approx(case["theta_evd"], rel=1e-12)


@pytest.mark.parametrize("method", ["intervals", "runs"])
def test_gaps_and_seasons_are_not_waits(method):
    whole = max_autoregressive(0.5, 60_000)
    observed = whole.time.dt.year % 10 < 4
    records = [(whole, None), (whole, [12, 1, 2]), (whole.where(observed), None)]
    for data, months in [*records, (whole[observed], None)]:
        theta = data.evt.extremal_index(method=method, months=months).theta
        assert float(theta) == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_lazy_and_the_same_on_any_chunks_with_bad_cells(call, no_compute):
    wind = daily_grid(12).round(1)
    wind[:, 0, 0], wind[:, 0, 1], wind[500:1900, 1, 0], wind[2:, 0, 2] = np.nan, 7, np.nan, np.nan
    with no_compute():
        lazy = call(wind.chunk(time=300, lon=2))
    eager = call(wind)
    xr.testing.assert_identical(lazy.compute(), eager)
    assert (eager.status[0] != 0).all()
    assert (eager.status[0, 0] & Status.NO_DATA).all()
    xr.testing.assert_identical(call(wind[:, 1, 0]), eager.isel(lat=1, lon=0))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("fit_gpd", {"threshold": "best"}, "'auto'"),
        ("fit_gpd", {"threshold": "auto", "rate": 3}, "one of them"),
        ("peaks", {"rate": 0}, "above 0"),
        ("threshold_scan", {"thresholds": [15], "quantile": 0.9}, "one of them"),
        ("extremal_index", {"separation": "3D"}, "method='runs'"),
    ],
)
def test_bad_calls(name, options, words):
    with pytest.raises(wx.WindexError, match=words):
        getattr(daily_grid(2).evt, name)(**options)


def test_figure_shows_the_chosen_cell():
    wind = daily_grid()
    scan, chosen = wind.evt.threshold_scan(), wind.evt.peaks(rate=3).threshold
    with pytest.raises(wx.WindexError, match="Which lat and lon"):
        scan.evt.plot.thresholds()
    axes = scan.evt.plot.thresholds(lat=51, lon=6, mark=chosen)
    for ax, name in zip(axes, ["mean_excess", "xi", "modified_scale"], strict=True):
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), scan[name].sel(lat=51, lon=6))
        assert ax.lines[-1].get_xdata()[0] == chosen.sel(lat=51, lon=6)
    assert axes[2].get_xlabel() == "threshold u (m/s)"
    assert "51°N 6°E" in axes[0].get_title()
    plt.close(axes[0].figure)
