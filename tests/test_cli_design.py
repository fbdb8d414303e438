"""`windex atlas` with --height, --averaging and --sectors."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import windex_xr as wx
from windex_xr.cli import main

RUN = ["atlas", "--dist", "gumbel", "--periods", "50", "--ci", "delta", "--out", "out"]
TABLE = ["winds.csv", "--units", "m/s", "--no-maps"]


@pytest.fixture
def grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    winds = wx.datasets.synthetic_grid(2, years=12).compute()
    winds.to_netcdf("grid.nc")
    table = winds.isel(lat=0).drop_vars(["lat", "height"]).rename(lon="station")
    table.assign_coords(station=["a", "b"]).to_dataframe().to_csv("winds.csv")
    return winds


def test_a_converted_atlas_holds_levels_alone_and_repeats(grid, capsys):
    options = ["--height", "100", "--z0", "1", "--averaging", "gust", "--exposure", "at-sea"]
    assert main([*RUN, "grid.nc", *options]) == 0
    assert "Converted: height from 10 m to 100 m" in capsys.readouterr().out
    atlas = xr.load_dataset("out/atlas.nc")
    plain = grid.evt.fit_gumbel().evt.return_level(50, ci="delta")
    assert_allclose(atlas["upper"], plain["upper"] * 2 * 1.23, rtol=1e-5)
    assert "mu" not in atlas
    assert main(["atlas", "--config", "out/settings.toml", "--out", "again", "--no-maps"]) == 0
    assert_allclose(xr.load_dataset("again/atlas.nc")["upper"], atlas["upper"])


def test_the_table_is_at_the_new_height(grid):
    assert main([*RUN, *TABLE, "--height", "100", "--from-height", "10", "--z0", "1"]) == 0
    table = pd.read_csv("out/levels.csv")
    plain = grid.isel(lat=0).evt.fit_gumbel().evt.return_level(50)["return_level"]
    assert_allclose(table["return_level"], 2 * np.ravel(plain), rtol=1e-5)
    assert (table["height"] == 100).all()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("--dist gpd --ci delta", "one storm in T years"),
        ("--dist gev --method bayes --draws 200", "summarise the posterior"),
        (
            "--dist gumbel --covariates mu=year --at year=2000 --ci delta",
            "year=2000 lies far beyond",
        ),
        ("--regional --nsim 50", "share one distribution"),
        ("--hierarchical --dependence decluster --draws 50 --chains 1", "hierarchical GPD"),
    ],
)
def test_the_report_of_converted_levels(grid, model, words):
    run = ["atlas", *TABLE, "--periods", "50", *model.split()]
    height = ["--height", "100", "--from-height", "10", "--z0", "1"]
    gust = ["--averaging", "gust", "--from-averaging", "10min", "--exposure", "at-sea"]
    assert main([*run, "--out", "plain"]) == 0
    assert main([*run, *height, *gust, "--report", "--out", "out"]) == 0
    plain, page = xr.load_dataset("plain/atlas.nc"), Path("out/report.html").read_text("utf-8")
    for level in plain["return_level"].values.flat:
        assert f"<b>{2 * 1.23 * level:.1f}</b>" in page
    for said in (words, "height from 10 m to 100 m", "moved to a height of 100 m", "median record"):
        assert said in page
    for unsaid in ("input&#39;s height", "not checked", 'class="points" d="M'):
        assert unsaid not in page
    assert not {"mu", "sigma", "threshold", "index_value"} & {*xr.load_dataset("out/atlas.nc")}


@pytest.mark.parametrize("files", [["grid.nc", "--no-maps"], TABLE])
def test_sectors(grid, files):
    assert main([*RUN, *files, "--sectors", "4", "--report"]) == 0
    expected = grid.evt.by_sector(sectors=4).evt.fit_gumbel().evt.return_level(50)["return_level"]
    found = xr.load_dataset("out/atlas.nc")["return_level"].transpose(..., "sector")
    assert_allclose(found.values.ravel()[:4], expected.isel(lat=0, lon=0).squeeze(), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--alpha", "0.1"], "needs --height"),
        (["--height", "100", "--alpha", "0.1"], "--from-height"),
    ],
)
def test_refusals(grid, capsys, options, words):
    assert main([*RUN, *TABLE, *options]) != 0
    assert words in capsys.readouterr().err
    assert not Path("out").exists()
