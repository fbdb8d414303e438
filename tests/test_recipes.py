"""Each recipe runs on its embedded data, and its output is held against something known."""

import re
import runpy
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import windex_xr as wx

RECIPES = Path(__file__).resolve().parents[1] / "recipes"
NAMES = sorted(path.stem for path in RECIPES.glob("*.py") if path.stem != "common")


@pytest.fixture
def cook(tmp_path, monkeypatch):
    """`cook(name, *arguments)` runs a script; with no arguments, cell by cell as a kernel would."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(RECIPES)

    def run(name, *arguments):
        path = RECIPES / f"{name}.py"
        if arguments:
            monkeypatch.setattr(sys, "argv", [str(path), *map(str, arguments), "--out", "mine"])
            runpy.run_path(str(path), run_name="__main__")
            return tmp_path / "mine"
        monkeypatch.setattr(sys, "argv", ["ipykernel_launcher.py", "-f", "kernel-1.json"])
        monkeypatch.setitem(sys.modules, "ipykernel", ModuleType("ipykernel"))
        namespace = {"__name__": "__main__"}
        for cell in re.split(r"^# %%.*$", path.read_text("utf-8"), flags=re.MULTILINE):
            exec(compile(cell, path, "exec"), namespace)
        out = tmp_path / "recipe-output" / name
        assert len(list(out.glob("*.png"))) == len(plt.get_fignums()) > 0
        for number in plt.get_fignums():
            texts = " ".join(text.get_text() for text in plt.figure(number).texts)
            assert re.search("(Synthetic|Stand-in) data", texts)
        return out

    plt.close("all")
    yield run
    plt.close("all")


def table(out, name, *index):
    return pd.read_csv(out / f"{name}.csv").set_index(list(index)).sort_index()


def irish_maxima():
    return wx.datasets.irish_stations().wind_speed.groupby("time.year").max()


@pytest.mark.parametrize("name", NAMES)
def test_a_recipe_is_documented_and_uses_only_the_public_interface(name):
    source = (RECIPES / f"{name}.py").read_text("utf-8")
    assert source.startswith("# %% [markdown]\n")
    assert re.findall(r".*windex_xr.*", source) in ([], ["import windex_xr as wx"])
    assert set(re.findall(r"\bwx\.(\w+)", source)) <= set(wx.__all__)
    assert f"{name}.py" in (RECIPES.parent / "docs" / "recipes.md").read_text("utf-8")


def test_regional(cook):
    out = cook("ahmad2022_regional")
    mean = irish_maxima().mean("year").to_series().sort_index()
    np.testing.assert_allclose(table(out, "screening", "station").l1, mean)
    levels = table(out, "levels", "scaled_by", "return_period", "station")
    median = irish_maxima().median("year").to_series().sort_index()
    np.testing.assert_allclose(levels.loc["median", 2].return_level, median)


def test_bayesian(cook):
    levels = table(cook("ahmad2023_bayesian"), "levels_50", "model")
    maxima = irish_maxima().sel(station="Birr").values
    fitted = stats.genextreme.fit(maxima, 0, loc=maxima.mean(), scale=maxima.std())
    expected = stats.genextreme.isf(1 / 50, *fitted)
    assert levels.return_level["gev mle"] == pytest.approx(expected, rel=1e-3)
    width = levels.upper - levels.lower
    assert len(width) == 10
    assert width["gev bayes, Shannon"] < width["gev bayes"]


def test_gumbel_burr_recovers_the_published_levels_from_their_own_distribution(cook):
    out = cook("osatohanmwen2017_gumbel_burr")
    levels = table(out, "levels", "dist", "return_period").loc["gubxii"]
    np.testing.assert_allclose(levels.return_level, [1.9843, 2.8635, 4.3001, 5.1150], rtol=0.02)
    assert table(out, "fits", "dist").aic.idxmin() == "gubxii"


def test_hierarchical(cook):
    out = cook("fawcett2006_hierarchical")
    sites = table(out, "sites", "station")
    assert (sites.rhat < 1.05).all()
    assert sites.alpha.between(0.5, 0.9).all()
    ten_year = table(out, "levels", "return_period", "station").loc[10].return_level
    observed = irish_maxima().quantile(0.9, "year").to_series()[ten_year.index]
    np.testing.assert_allclose(ten_year, observed, rtol=0.25)


def test_irish_gusts_on_the_stand_in(cook):
    levels = table(cook("fabbrucci2021_irish_gusts"), "levels", "dependence", "station")
    largest = 3.6 * irish_maxima().max("year").to_series()[levels.loc["decluster"].index]
    np.testing.assert_allclose(levels.loc["decluster"].return_level, largest, rtol=0.15)


def test_irish_gusts_on_the_real_file(cook, shared, reference):
    folder = shared / "data" / "ireland"
    out = cook(
        "fabbrucci2021_irish_gusts",
        folder / "Ireland_daily_from1990.csv",
        *("--var", "hg", "--units", "km/h", "--sites", "kerry", "westmeath", "--lowest", 40),
        *("--thresholds", folder / "thresholds_kmh_by_month_site.csv", "--draws", 300),
    )
    halves, markov = table(out, "second_half", "model"), table(out, "markov", "station", "month")
    table_1 = {
        "kerry": {"mu": (68.93, 0.91), "sigma": (16.64, 0.66), "xi": (-0.13, 0.04)},
        "westmeath": {"mu": (50.96, 0.63), "sigma": (11.12, 0.46), "xi": (-0.04, 0.04)},
    }
    for site, published in table_1.items():
        exact = reference("bayes")[f"{site}_14day_second_half"]
        for name, (mean, sd) in published.items():
            found = halves.loc[f"{site} vague", f"{name}_mean"]
            assert found == pytest.approx(mean, abs=sd)
            assert found == pytest.approx(exact[name]["mean"], abs=0.15 * sd)
        assert halves.waic[f"{site} vague"] < halves.waic[f"{site} informed"]
        posterior = reference("hierarchical")["posterior"][site]
        for month in (7, 12):
            for name, known in {**posterior[f"month_{month}"], "alpha": posterior["alpha"]}.items():
                found = markov.loc[(site, month), name]
                assert found == pytest.approx(known["mean"], abs=0.3 * known["sd"])


def assert_near_the_synthetic_truth(found):
    truth = wx.datasets.synthetic_levels(50, size=found.shape).squeeze()
    assert np.median(abs(found.values / truth.values - 1)) < 0.08


def test_gridded_atlas(cook):
    out = cook("gridded_atlas")
    atlas = xr.load_dataset(out / "atlas.nc").return_level.sel(return_period=50)
    assert_near_the_synthetic_truth(atlas.sortby(atlas.dims[0]))
    v_ref = xr.load_dataset(out / "classes.nc").v_ref
    np.testing.assert_allclose(v_ref.squeeze(), atlas * 10**0.11, rtol=1e-6)
    assert len(table(out, "sectors", "sector")) == 8


def test_a_cluster_of_processes_gives_the_serial_numbers(tmp_path):
    pytest.importorskip("distributed")
    command = [sys.executable, RECIPES / "dask_cluster.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert "127.0.0.1" in done.stdout
    atlas = xr.load_dataset(tmp_path / "recipe-output" / "dask_cluster" / "atlas.nc")
    serial = wx.datasets.synthetic_grid((12, 18), years=30).evt.fit_gpd().evt.return_level(50)
    found = atlas.return_level.sel(return_period=50)
    np.testing.assert_allclose(found, serial.return_level.squeeze(), rtol=1e-6)


def test_climate_change_finds_the_imposed_change(cook):
    change = xr.load_dataset(cook("climate_change") / "change.nc").sel(return_period=10)
    np.testing.assert_allclose(change.change.mean("lon"), np.linspace(0, 30, 10), atol=8)
    assert change.significant.isel(lat=-1).all()
    assert change.significant.isel(lat=0).mean() < 0.3


def test_climate_change_of_a_table_of_maxima(cook, tmp_path):
    early = irish_maxima().to_pandas().iloc[:, :2]
    pd.concat([early, 1.2 * early.set_axis(early.index + 18)]).to_csv(tmp_path / "maxima.csv")
    out = cook("climate_change", "maxima.csv", "--units", "knots")
    np.testing.assert_allclose(xr.load_dataset(out / "change.nc").change, 20, atol=0.01)


def test_mistakes_are_refused(cook, capsys):
    with pytest.raises(wx.OptionError, match="Choose from Valentia"):
        cook("ahmad2023_bayesian", "--site", "Nowhere")
    with pytest.raises(wx.OptionError, match="apart"):
        cook("climate_change", "--before", 1981, 2030)
    with pytest.raises(SystemExit):
        cook("ahmad2022_regional", "--units", "knots")
    assert "name the files" in capsys.readouterr().err
