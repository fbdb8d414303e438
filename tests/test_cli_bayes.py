"""`windex atlas --method bayes`, on synthetic daily winds."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windex_xr as wx
from windex_xr.cli import main

BAYES = ["--method", "bayes", "--draws", "300", "--chains", "2", "--no-maps"]
QUICK = {"method": "bayes", "draws": 300, "chains": 2}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2001", "2020-12-31", name="date")
    values = np.random.default_rng(1).gumbel(10, 2, (days.size, 4)).round(2)
    table = pd.DataFrame(values, days, pd.Index(list("abcd"), name="station"))
    table.stack().rename("gust (m/s)").to_csv("gusts.csv")
    coords = {"time": days.values, "lat": [54.0, 55.0], "lon": [3.0, 4.0]}
    attrs = {"units": "m s-1"}
    xr.DataArray(values.reshape(-1, 2, 2), coords, name="wind_speed", attrs=attrs).to_netcdf("a.nc")


def stored(folder="windex-atlas"):
    return xr.load_dataset(f"{folder}/atlas.nc")


def test_a_grid_keeps_no_draws_and_still_answers(capsys):
    assert main(["atlas", "a.nc", *BAYES[:-1], "--seed", "3", "--periods", "50"]) == 0
    assert "95% credible interval" in capsys.readouterr().out
    atlas = stored()
    assert "draw" not in atlas.dims
    expected = wx.open_wind("a.nc").evt.fit_gpd(seed=3, **QUICK).evt.return_level(50, ci="credible")
    for name in ("return_level", "upper", "predictive"):
        np.testing.assert_allclose(atlas[name], expected[name].transpose(*atlas[name].dims))
    xr.testing.assert_allclose(atlas.evt.return_level(50).return_level, atlas.return_level)


def test_a_prior_comes_from_a_stored_fit():
    assert main(["atlas", "gusts.csv", "--dist", "gev", "--out", "old", "--no-maps"]) == 0
    flags = ["--prior", "old/atlas.nc", "--prior-station", "b", "--prior-widen", "4"]
    assert main(["atlas", "gusts.csv", "--dist", "gev", *BAYES, *flags]) == 0
    prior = wx.priors.from_fit(stored("old").sel(station="b"), widen=4)
    expected = wx.open_wind("gusts.csv").evt.fit_gev(prior=prior, **QUICK)
    np.testing.assert_allclose(stored().xi_mean, expected.xi_mean)
    assert {"predictive", "rhat", "ess"} <= set(pd.read_csv("windex-atlas/levels.csv"))


def test_priors_in_words_and_kept_draws():
    flags = ["--prior", "xi=-0.1:0.05", "--threshold-prior", "mean=19,sd=1", "--keep-draws"]
    assert main(["atlas", "gusts.csv", *BAYES, *flags]) == 0
    atlas = stored()
    assert (atlas.prior_xi_sd, atlas.prior_threshold_mean) == (0.05, 19)
    assert atlas.threshold.sizes["draw"] == 300
    assert len(pd.read_csv("windex-atlas/levels.csv")) == 4 * 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*BAYES, "--prior", "missing.nc"], "neither a file nor a normal prior"),
        ([*BAYES, "--prior", "gusts.csv"], "not a stored fit"),
        ([*BAYES, "--prior", "a.nc"], "needs a fit"),
        ([*BAYES, "--prior-widen", "2"], "need --prior FILE"),
        ([*BAYES, "--threshold-prior", "mean=19"], "mean=20,sd=2"),
        (["--prior", "xi=0:0.1"], "--prior needs --method bayes"),
        (["--regional", *BAYES], "cannot be used with regional pooling"),
    ],
)
def test_bad_flags(flags, message, capsys):
    assert main(["atlas", "gusts.csv", *flags]) == 1
    assert message in capsys.readouterr().err
