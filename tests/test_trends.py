import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima
from scipy import optimize, stats

import windex_xr as wx
from windex_xr.cli import main

YEARS = np.arange(1951, 2031)
BOTH = {"mu": ["year"], "sigma": ["year"]}


def rising(sites=3):
    time = xr.DataArray(YEARS - 1990, {"year": YEARS})
    winds = (gev_maxima(sites, YEARS.size) - 25) * np.exp(0.004 * time) + 25 + 0.05 * time
    return winds.rename("wind_speed").assign_attrs(units="m s-1")


@pytest.mark.parametrize("names", [["year"], ["year", "soi"]])
def test_fremantle(names, shared, reference):
    table = pd.read_csv(shared / "data" / "textbook" / "fremantle.csv", index_col="year")
    fit = table.to_xarray().evt.fit_gev("value", covariates={"mu": names})
    models, label = reference("mle")["fremantle"], "_".join(names)
    expected, test = models[label], models["lr"][f"{label}_vs_stationary"]
    for ours, theirs in {"sigma": "scale", "xi": "shape"}.items() | {
        (f"mu_{name}", f"loc_{name}") for name in names
    }:
        assert float(fit[ours]) == pytest.approx(expected["estimate"][theirs], rel=1e-5)
        assert float(fit[f"{ours}_se"]) == pytest.approx(expected["se"][theirs], rel=1e-5)
    found = [fit.nll, fit.aic, fit.lr_statistic, fit.lr_p_value]
    np.testing.assert_allclose(
        found, [expected["nll"], expected["aic"], test["statistic"], test["p"]], rtol=1e-7
    )
    # The level of this period is the location, and the reference counts years from 1896.
    at = dict(zip(names, [1896, 0], strict=False))
    origin = fit.evt.return_level(1 / (1 - np.exp(-1)), at=at, ci="delta")
    assert origin.return_level.item() == pytest.approx(expected["estimate"]["loc0"], rel=1e-6)
    assert origin.standard_error.item() == pytest.approx(expected["se"]["loc0"], rel=1e-5)


@pytest.mark.parametrize("dist", ["gev", "gumbel"])
def test_level_and_error_agree_with_scipy_on_a_likelihood_in_the_level(dist):
    winds, time = rising(1)[0], (YEARS - 2050) / 100

    def nll(point):
        level, slope, log_sigma, growth, c = (*point, 0)[:5]
        mu = level - stats.genextreme.ppf(0.98, c, 0, np.exp(log_sigma)) + slope * time
        return -stats.genextreme.logpdf(winds, c, mu, np.exp(log_sigma + growth * time)).sum()

    best = optimize.minimize(nll, [42, 5, 1.5, 0.4, 0.01][: 4 + (dist == "gev")])
    steps = 1e-3 * np.eye(best.x.size)
    information = [
        [sum(a * b * nll(best.x + a * h + b * k) for a in (1, -1) for b in (1, -1)) for h in steps]
        for k in steps
    ]
    error = np.sqrt(np.linalg.inv(np.array(information) / 4e-6)[0, 0])
    fit = getattr(winds.evt, f"fit_{dist}")(covariates=BOTH)
    levels = fit.evt.return_level(50, at={"year": 2050}, ci="delta")
    found = [fit.nll, levels.return_level[0], levels.standard_error[0], 100 * fit.log_sigma_year]
    np.testing.assert_allclose(found, [best.fun, best.x[0], error, best.x[3]], rtol=2e-3)


def test_without_a_trend_the_test_rejects_at_about_its_rate():
    fit = gev_maxima(2000, 80).assign_coords(year=YEARS).evt.fit_gev(covariates={"mu": "year"})
    assert 0.035 < (fit.lr_p_value < 0.05).mean() < 0.075


def test_lazy_sliced_and_stored_fits_answer_alike(no_compute, tmp_path):
    winds = rising()
    index = winds.copy(data=np.random.default_rng(1).normal(size=winds.shape)).rename("nao")
    at = {"year": [2000, 2050], "nao": 1}
    fit = winds.evt.fit_gev(covariates={"mu": ["year", index], "sigma": index})
    expected = fit.evt.return_level([10, 50], at=at, ci="delta")
    assert expected.return_level.sizes == {"return_period": 2, "site": 3, "year": 2}
    with no_compute():
        index = index.isel(year=slice(None, None, -1)).chunk(site=2, year=30)
        lazy = winds.chunk(site=1).evt.fit_gev(covariates={"mu": ["year", index], "sigma": index})
        with pytest.warns(wx.WindexWarning, match="record of nao was not checked"):
            levels = lazy.evt.return_level([10, 50], at=at, ci="delta")
    xr.testing.assert_allclose(levels, expected)
    fit.evt.to_netcdf(tmp_path / "fit.nc")
    stored = xr.load_dataset(tmp_path / "fit.nc").isel(site=1, block=0)
    levels = stored.evt.return_level([10, 50], at=at, ci="delta")
    np.testing.assert_allclose(levels.upper, expected.upper.isel(site=1), rtol=1e-6)
    periods = fit.evt.return_period(expected.return_level.sel(return_period=50), at=at)
    np.testing.assert_allclose(periods.return_period, 50)


def test_a_finer_covariate_is_averaged_over_each_block():
    winds = daily_grid(shape=(1, 1))
    months = pd.date_range("1985-01-01", "2020-12-01", freq="MS")
    index = xr.DataArray(np.arange(months.size), {"time": months}, name="nao")
    fit = winds.evt.fit_gev(covariates={"mu": index}, year_start=7)
    np.testing.assert_allclose(fit.covariate_nao, 12 * (fit.year - 1985) + 11.5)


def test_bad_cells_are_flagged_and_missing_covariates_drop_their_blocks():
    winds = rising(4)
    index = winds.copy(data=np.tile(np.sin(YEARS), (4, 1))).rename("nao")
    winds[0], index[1], index[2, :10] = np.nan, 0.1, np.nan
    fit = winds.evt.fit_gev(covariates={"mu": index})
    assert fit.status[0] & wx.Status.NO_DATA
    assert fit.status[1:].values.tolist() == [wx.Status.NO_REGRESSION, 0, 0]
    assert fit.mu_nao[:2].isnull().all()
    shorter = winds[2, 10:].evt.fit_gev(covariates={"mu": index[2]})
    for name in ("n", "mu_nao", "lr_statistic"):
        assert float(fit[name][2]) == pytest.approx(float(shorter[name]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": {"xi": ["year"]}}, "'mu' and 'sigma' only"),
        ({"covariates": {"mu": []}}, "empty"),
        ({"covariates": {"mu": ["yaer"]}}, "Did you mean 'year'"),
        ({"covariates": {"mu": ["year", "year"]}}, "Two covariates"),
        ({"covariates": {"mu": [YEARS]}}, "Give a DataArray"),
        ({"covariates": {"mu": xr.DataArray(YEARS, {"year": YEARS})}}, "needs a name"),
        ({"covariates": {"mu": xr.DataArray(YEARS, {"year": YEARS + 1}, name="a")}}, "no value"),
        ({"covariates": {"mu": xr.DataArray(YEARS, {"year": YEARS}, name="se")}}, "Rename"),
        ({"covariates": BOTH, "method": "lmoments"}, "method='mle'"),
    ],
)
def test_bad_calls(options, message):
    with pytest.raises(wx.WindexError, match=message):
        rising().evt.fit_gev(**options)


def test_at_is_needed_with_covariates_and_refused_without():
    with pytest.raises(wx.WindexError, match="at= must give"):
        rising().evt.fit_gev(covariates=BOTH).evt.return_level(50)
    with pytest.raises(wx.WindexError, match="'at' cannot be used"):
        rising().evt.fit_gev().evt.return_period(30, at={"year": 2050})


def test_the_command_line(tmp_path, capsys):
    winds = daily_grid()
    winds.to_netcdf(tmp_path / "grid.nc")
    flags = ["--covariates", "mu=year,sigma=year", "--at", "year=2020", "--periods", "50"]
    out = tmp_path / "out"
    assert main(["atlas", str(tmp_path / "grid.nc"), *flags, "--no-maps", "--out", str(out)]) == 0
    assert "year=2020" in capsys.readouterr().out
    expected = winds.evt.fit_gev(covariates=BOTH).evt.return_level(50, at={"year": 2020})
    atlas = xr.load_dataset(out / "atlas.nc")
    for levels in (atlas, atlas.evt.return_level(50, at={"year": 2020})):
        np.testing.assert_allclose(levels.return_level, expected.return_level, rtol=1e-5)


@pytest.mark.parametrize("call", ["fit_gev", "fit_gumbel"])
def test_on_a_long_record_the_bootstrap_agrees_with_the_delta_method(call, no_compute):
    years = xr.DataArray(np.arange(1000), {"year": np.arange(1000)})
    winds = (gev_maxima(2, 1000, xi=0) - 25) * np.exp(3e-4 * years) + 25 + 0.004 * years
    asked = {"periods": [10, 50], "at": {"year": [0, 900]}}
    with no_compute():
        fit = getattr(winds.chunk(site=1).evt, call)(covariates=BOTH)
        bootstrap = fit.evt.return_level(**asked, ci="auto", resamples=1000)
    bootstrap, delta = bootstrap.compute(), fit.evt.return_level(**asked, ci="delta").compute()
    assert bootstrap.ci == "bootstrap"
    for limit in ("lower", "upper"):
        assert (abs(bootstrap[limit] - delta[limit]) < 0.8 * delta.standard_error).all()
