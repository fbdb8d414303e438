import csv
import inspect
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from scipy import stats

import windex_xr as wx
from windex_xr.cli import atlas, main, steps
from windex_xr.cli.settings import FIT, LEVELS, OPEN, Settings, options_of
from windex_xr.cli.wording import with_flags
from windex_xr.io.tables import read_table
from windex_xr.levels import return_level

NAMES = ["=1+1", "$x^$", "../a", "@Málainn", "[red]", "Plain"]
TABLE = ["gusts.csv", "--units", "m/s", "--no-maps"]
ALWAYS = {"atlas.nc", "settings.toml"}


@pytest.fixture
def gusts(tmp_path, monkeypatch):
    """Twenty years of synthetic daily gusts, as gusts.csv and places.csv in the working folder."""
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2001", "2020-12-31", name="date")
    values = np.random.default_rng(1).gumbel(10, 2, (days.size, len(NAMES))).round(2)
    table = pd.DataFrame(values, days, pd.Index(NAMES, name="station"))
    table.stack().rename("gust").to_csv("gusts.csv")
    places = {"station": NAMES, "latitude": np.linspace(52, 55, 6), "longitude": [-9, -7] * 3}
    pd.DataFrame(places).to_csv("places.csv", index=False)
    return table


@pytest.fixture
def grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coords = {
        "time": pd.date_range("2001", "2012-12-31"),
        "member": ["../a", "b"],
        "lat": [54.0, 55.0],
        "lon": [3.0, 4.0, 5.0],
    }
    values = np.random.default_rng(2).gumbel(10, 2, [len(axis) for axis in coords.values()])
    values[:, :, 0, 0] = np.nan
    speed = xr.DataArray(values, coords, name="wind_speed", attrs={"units": "m s-1"})
    speed.to_netcdf("grid.nc")
    return speed


def stored():
    return xr.load_dataset("windex-atlas/atlas.nc")


def contents(folder="windex-atlas"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_stations_get_an_atlas_a_table_and_maps_and_names_stay_text(gusts, capsys):
    arguments = ["--stations", "places.csv", "--dist", "gumbel", "--periods", "50,2.5"]
    assert main(["atlas", "gusts.csv", "--units", "knots", *arguments]) == 0
    assert set(contents()) == {*ALWAYS, "levels.csv", "map_50yr.png", "map_2.5yr.png"}
    assert sorted(os.listdir()) == ["gusts.csv", "places.csv", "windex-atlas"]
    with Image.open("windex-atlas/map_50yr.png") as picture:
        assert len(picture.getcolors(10**6)) > 200
    with open("windex-atlas/levels.csv", encoding="utf-8-sig", newline="") as file:
        rows = {row["station"]: row for row in csv.DictReader(file) if row["return_period"] == "50"}
    assert set(rows) == {"'=1+1", "$x^$", "../a", "'@Málainn", "[red]", "Plain"}
    printed = capsys.readouterr().out
    for name, row in rows.items():
        maxima = gusts[name.lstrip("'")].resample("YS").max() * 1852 / 3600
        expected = stats.gumbel_r.isf(1 / 50, *stats.gumbel_r.fit(maxima))
        assert float(row["lower"]) < float(row["return_level"]) < float(row["upper"])
        assert float(row["return_level"]) == pytest.approx(expected, rel=1e-5)
        assert float(row["lon"]) in (-9, -7)
        line = next(line for line in printed.splitlines() if name.lstrip("'") in line)
        assert f"{expected:.1f}" in line


@pytest.mark.parametrize(
    ("arguments", "attrs"),
    [
        ([], {"distribution": "gpd", "quantile": 0.98, "level": 0.95}),
        (["--threshold", "auto"], {"threshold": "auto"}),
        (["--rate", "3"], {"rate": 3}),
        (["--threshold", "17", "--separation", "none"], {"separation": "none"}),
        (["--year-start", "7", "--level", "0.9"], {"distribution": "gev", "level": 0.9}),
        (["--power", "2", "--ci", "none"], {"distribution": "gumbel", "power": 2}),
        (["--dist", "glo", "--resamples", "30"], {"method": "lmoments", "resamples": 30}),
        (["--regional", "--nsim", "20", "--index", "median"], {"index": "median", "nsim": 20}),
    ],
)
def test_options_reach_the_model_and_the_file_is_still_a_fit(gusts, arguments, attrs, capsys):
    assert main(["atlas", *TABLE, *arguments]) == 0
    result = stored()
    assert {name: result.attrs[name] for name in attrs} == attrs
    again = result.evt.return_level([10, 50, 100, 500])["return_level"]
    np.testing.assert_allclose(again.isel(return_period=[0, 1, 2]), result["return_level"])
    assert (again.sel(return_period=500) > again.sel(return_period=100)).sum() >= 5
    if "--ci" in arguments:
        assert "lower" not in result
        assert "no interval" in capsys.readouterr().out


def test_one_period_of_an_atlas_still_answers(gusts):
    assert main(["atlas", *TABLE]) == 0
    fifty = stored().sel(return_period=50)
    assert "ci" not in fifty.evt.return_level([20, 30]).attrs
    speeds = fifty["return_level"].drop_vars("return_period")
    np.testing.assert_allclose(fifty.evt.return_period(speeds)["return_period"], 50)


def test_doubtful_input_gets_a_warning(gusts, capsys):
    (gusts["Plain"].resample("MS").mean() * 10).rename("gust").to_csv("gusts.csv")
    assert main(["atlas", *TABLE]) == 0
    too_high, monthly = capsys.readouterr().err.splitlines()
    assert "--units" in too_high
    assert "1 month apart" in monthly


def test_regions_come_from_a_file(gusts):
    regions = dict(zip(NAMES, "NNNSSS", strict=True))
    pd.Series(regions, name="Region").rename_axis("Station").to_csv("regions.csv", sep=";")
    assert main(["atlas", *TABLE, "--regions", "regions.csv", "--nsim", "20"]) == 0
    assert stored()["region_id"].to_series().to_dict() == regions


def test_stations_without_positions_are_told_how_to_get_a_map(gusts, capsys):
    assert main(["atlas", "gusts.csv", "--units", "m/s"]) == 0
    assert set(contents()) == {*ALWAYS, "levels.csv"}
    assert "--stations" in capsys.readouterr().out


def test_a_grid_gets_a_map_for_each_layer_and_counts_its_flags(grid, capsys):
    assert main(["atlas", "grid.nc", "--periods", "50"]) == 0
    assert set(contents()) == {*ALWAYS, "map_50yr_1.png", "map_50yr_2.png"}
    assert "2 NO_DATA" in capsys.readouterr().out
    assert {"sigma", "xi", "n", "threshold", "lower"} <= set(stored())
    assert "peak" not in stored()


@pytest.mark.parametrize("command", [["atlas", "--no-maps"], ["info"]])
def test_each_chunk_is_read_once(grid, command, monkeypatch):
    reads = []

    def read(chunk):
        reads.append(chunk.size)
        return chunk

    lazy = grid.chunk(time=1000, lon=2)
    lazy.data = lazy.data.map_blocks(read, meta=lazy.data._meta)
    monkeypatch.setattr(wx, "open_wind", lambda paths: lazy.to_dataset())
    assert main([*command, "grid.nc"]) == 0
    assert sum(reads) == grid.size


def test_a_flag_on_one_period_shows_in_status(gusts):
    assert main(["atlas", *TABLE, "--periods", "0.01,50"]) == 0
    too_short = stored()[["status", "level_status"]] & wx.Status.PERIOD_TOO_SHORT.value
    assert too_short["status"].all()
    assert too_short["level_status"].any("station").values.tolist() == [True, False]


def test_overwrite_is_needed_and_leaves_nothing_stale(gusts, capsys):
    placed = ["atlas", "gusts.csv", "--units", "m/s", "--stations", "places.csv"]
    assert main([*placed, "--periods", "20"]) == 0
    Path("windex-atlas/map_mine.png").write_text("mine")
    before = contents()
    assert main([*placed, "--periods", "30"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert contents() == before
    assert main([*placed, "--periods", "30", "--overwrite"]) == 0
    assert set(contents()) == {*ALWAYS, "levels.csv", "map_30yr.png", "map_mine.png"}


@pytest.mark.parametrize("fault", [OSError("No space left"), KeyboardInterrupt()])
def test_a_failed_run_leaves_the_earlier_output(gusts, fault, monkeypatch):
    assert main(["atlas", *TABLE]) == 0
    before = contents()

    def fail(*arguments):
        raise fault

    monkeypatch.setattr(atlas, "write_table", fail)
    assert main(["atlas", *TABLE, "--dist", "gev", "--overwrite"]) != 0
    assert contents() == before


@pytest.mark.parametrize(
    "name", ["atlas.nc", "levels.csv", "map_50yr.png", "settings.toml", "report.html"]
)
def test_a_full_disk_names_the_file_that_was_asked_for(gusts, name, monkeypatch, capsys):
    command = ["atlas", *TABLE[:3], "--stations", "places.csv", "--periods", "50", "--report"]
    sync = os.fsync

    def full_at_one_file(descriptor):
        if any(Path("windex-atlas").glob(f".atlas.*/.{name}.*/new")):
            raise OSError("No space left")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", full_at_one_file)
    assert main(command) == 1
    assert f"Could not write {Path('windex-atlas', name)}: " in capsys.readouterr().err
    assert not Path("windex-atlas", name).exists()


@pytest.mark.parametrize("spelling", ["levels.csv", "lev*.csv", ".", "link.csv"])
def test_an_input_is_never_replaced(gusts, spelling, capsys):
    os.rename("gusts.csv", "levels.csv")
    os.symlink("levels.csv", "link.csv")
    before = contents(".")
    assert main(["atlas", spelling, "--out", ".", "--overwrite"]) == 1
    assert "one of the inputs" in capsys.readouterr().err
    assert contents(".") == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--dist", "gve"], "--dist gve is not known"),
        (["--method", "moments"], "--method moments is not known"),
        (["--ci", "wide"], "--ci wide is not known"),
        (["--level", "95"], "--level 95.0 cannot"),
        (["--periods", "ten"], "--periods 10,50,100"),
        (["--dist", "gev", "--threshold", "20"], "--threshold cannot be used with --dist gev"),
        (["--nsim", "20"], "add --regional"),
        (["--threshold", "90"], "NO_EXCEEDANCE"),
        (["--regions", "places.csv"], "columns station and region"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(gusts, arguments, words, capsys):
    assert main(["atlas", *TABLE, *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not os.path.exists("windex-atlas")


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Name one with var=.", "Name one with --var."),
        ("Give units='0.1 m/s' (or var=\"hg\")", "Give --units '0.1 m/s' (or --var hg)"),
        ("Pass dayfirst=True or dayfirst=False.", "Pass --dayfirst or --monthfirst."),
        ("No step in months=[12, 1]; block=None", "No step in --months 12,1; --block none"),
        ("No file var=u10/a/level=2/b.nc", "No file var=u10/a/level=2/b.nc"),
    ],
)
def test_keywords_read_as_flags(message, expected):
    assert with_flags(message) == expected


@pytest.mark.parametrize(
    ("step", "functions"),
    [
        (OPEN, [wx.open_wind, read_table]),
        (FIT, [steps.fit_gpd, steps.fit_gumbel, steps.regional]),
        (LEVELS, [return_level]),
    ],
)
def test_every_option_of_the_library_has_a_flag(step, functions):
    options = options_of(Settings)
    offered = {option.keyword or name for name, option in options.items() if option.step == step}
    for function in functions:
        assert set(list(inspect.signature(function).parameters)[1:]) <= offered | {
            "correlation",  # as with seed, the flag is the fit's, and the levels inherit it
            "months",
            "var",
            "seed",
            "table_options",
        }


def test_a_terminal_gets_a_progress_bar(grid, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert main(["atlas", "grid.nc", "--no-maps"]) == 0
    assert "Fitting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("pattern", "var", "cells", "bounds"),
    [("ireland/dly*.csv", "hg", 7, (30, 55)), ("era5_hornsrev", "u100", 4, (33, 45))],
)
def test_real_files(shared, pattern, var, cells, bounds, tmp_path):
    files = str(shared / "data" / pattern)
    assert main(["atlas", files, "--var", var, "--periods", "50", "--out", str(tmp_path)]) == 0
    level = xr.load_dataset(tmp_path / "atlas.nc")["return_level"]
    assert level.count() == cells
    assert bounds[0] < level.min() <= level.max() < bounds[1]
    assert (tmp_path / "map_50yr.png").exists()
