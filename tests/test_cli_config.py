import os
import shlex
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
import typer
import xarray as xr

import windex_xr as wx
from windex_xr.cli import main
from windex_xr.cli.config import as_flags, configurable, write_config
from windex_xr.cli.settings import RUN, Settings, command, flag, options_of

MACHINE = [name for name, option in options_of(Settings).items() if option.step == RUN]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = Path("my [project]")
    folder.mkdir()
    wx.datasets.irish_stations().isel(station=[0, 1]).to_netcdf(folder / "winds.nc")
    return folder


def settings_of(*arguments):
    seen = []
    app = typer.Typer()
    app.command()(configurable(command(seen.append, Settings)))
    app(list(map(str, arguments)), standalone_mode=False)
    return seen[0]


def every_option():
    """Flags that set each option, whatever options there are."""
    words = []
    for name, option in options_of(Settings).items():
        if name in ("out", "overwrite") or option.step == RUN:
            continue
        if option.metavar is None:
            is_on = getattr(Settings(()), name) is not False
            words.append(option.opposite if is_on and option.opposite else flag(name))
        elif option.metavar == "FILE":
            words += [flag(name), os.path.abspath('a "b" \\ é.csv')]
        else:
            is_example = option.parse and ("=" in option.metavar or option.metavar[0].isdigit())
            words += [flag(name), option.metavar if is_example else "3"]
    return words


def test_every_option_survives_the_file_and_the_printed_command(project):
    settings = settings_of((project / "winds.nc").resolve(), *every_option())
    write_config(project / "all.toml", replace(settings, out=project), "windex atlas")
    keys = tomllib.loads((project / "all.toml").read_text()).keys()
    assert options_of(Settings).keys() - keys == {"overwrite", *MACHINE}
    assert settings_of("--config", project / "all.toml") == replace(settings, out=project)
    assert settings_of(*shlex.split(as_flags(settings))) == settings


def test_a_file_may_say_how_to_run_but_that_is_not_recorded():
    Path("atlas.toml").write_text('files = "a.nc"\nworkers = 2\nresume = true')
    settings = settings_of("--config", "atlas.toml")
    assert (settings.workers, settings.resume) == (2, True)
    assert as_flags(settings) == "a.nc --periods 10,50,100"


def test_flags_override_the_file_even_with_a_default_value(project):
    path = project / "atlas.toml"
    path.write_text(
        'files = "*.nc"\nperiods = [5, 20]\nyear-start = 7\nmaps = false\nreport = true\n'
        'regional = true\nout = "result"\nkeep_draws = false\nchunks = {lat = 5}\n'
    )
    from_file = settings_of("--config", path)
    assert (from_file.periods, from_file.year_start, from_file.maps) == ((5, 20), 7, False)
    assert (from_file.chunks, from_file.keep_draws) == ({"lat": 5}, None)
    flags = ["--periods", "10,50,100", "--maps", "--no-report", "--no-regional"]
    overridden = settings_of("b.nc", "--config", path, "--out", "windex-atlas", *flags)
    assert overridden == Settings(("b.nc",), year_start=7, chunks={"lat": 5})


def test_paths_are_relative_to_the_file_and_names_are_not_paths(project):
    (project / "groups.csv").touch()
    path = project / "atlas.toml"
    path.write_text('files=["winds.nc"]\nstations="s.csv"\nregions="groups.csv"\nprior="xi=0:1"')
    settings = settings_of("--config", path)
    assert settings.files == (str(project / "winds.nc"),)
    assert settings.stations == str(project / "s.csv")
    assert (settings.regions, settings.prior) == (str(project / "groups.csv"), "xi=0:1")


def test_the_written_file_repeats_the_run_after_the_project_has_moved(project):
    config = 'files=["w*.nc"]\nout="first"\ndist="gumbel"\nci="bootstrap"\nseed=4\nmaps=false'
    (project / "atlas.toml").write_text(config)
    assert main(["atlas", "--config", str(project / "atlas.toml"), "--resamples", "200"]) == 0
    shutil.move(project, "moved")
    Path("moved/wrong.nc").write_text("a later file that the pattern matches")
    assert main(["atlas", "--config", "moved/first/settings.toml", "--out", "again"]) == 0
    first, again = (xr.load_dataset(f"{name}/atlas.nc") for name in ("moved/first", "again"))
    assert (again.attrs["ci"], again.attrs["resamples"]) == ("bootstrap", 200)
    xr.testing.assert_equal(first, again)
    assert main(["atlas", "--config", "again/settings.toml"]) == 1
    assert main(["atlas", "--config", "again/settings.toml", "--overwrite"]) == 0
    assert "overwrite" not in Path("again/settings.toml").read_text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("peroids = [50]", "'periods'"),
        ("[atlas]\nseed = 1", "unknown key 'atlas'"),
        ("seed = 1.5", "a whole number"),
        ("quantile = true", "a number"),
        ('maps = "no"', "true or false"),
        ('periods = ["fifty"]', "10,50,100"),
        ("files = [1]", "paths in quotes"),
        ("year_start = 1\nyear-start = 2", "twice"),
        ("dist = gev", "line 1"),
        ("seed = 1", "FILES"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(text, words, capsys):
    if text is not None:
        Path("atlas.toml").write_text(text)
    assert main(["atlas", "--config", "atlas.toml"]) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert "Unexpected" not in line


def test_a_run_never_replaces_the_users_own_config(project, capsys):
    text = 'files = ["winds.nc"]  # my notes\nout = "."\noverwrite = true'
    (project / "settings.toml").write_text(text)
    assert main(["atlas", "--config", str(project / "settings.toml")]) == 1
    assert "Rename" in capsys.readouterr().err
    assert (project / "settings.toml").read_text() == text
