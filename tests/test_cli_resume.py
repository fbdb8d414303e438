import os
import signal
import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
import xarray as xr
from samples import daily_grid

from windex_xr.cli import main, resuming, steps, tiles
from windex_xr.cli.settings import Settings
from windex_xr.io.grids.graph import Piece

COMMAND = ["atlas", "in", "--no-maps", "--out", "out", "--ci", "delta", "--extremes"]
KILLED = """
import os, signal, sys, psutil
from windex_xr.cli import main, tiles
missing = tiles.Stage.missing
def finish(stage, whole=tiles.Stage.finish):
    if stage.description == "Reading":
        return whole(stage)
    stage.folder.mkdir()
    stage.saving.blocks[missing(stage)[0]].compute()
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    print(*(process.pid for process in family))
    print(*{c.laddr.ip for p in family for c in p.net_connections()}, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
tiles.Stage.finish = finish
main(sys.argv[1:])
"""
KILLED_WHILE_READING = """
import itertools, os, signal, sys
from windex_xr.cli import main
from windex_xr.io.grids.graph import Piece
reads, gather = itertools.count(), Piece._gather
def dying(*arguments):
    if next(reads) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)
    return gather(*arguments)
Piece._gather = dying
main(sys.argv[2:])
"""


def write_archive(calendar="standard"):
    grid = daily_grid(12, (8, 12), dtype=np.float32).rename("wind_speed").assign_attrs(units="m/s")
    grid[:, 0, 0] = np.nan
    os.makedirs("in", exist_ok=True)
    for year, own in grid.convert_calendar(calendar).groupby("time.year"):
        own.to_netcdf(f"in/{year}.nc")


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_archive()


def interrupt(monkeypatch, *options):
    def save(path, arrays, whole=tiles.save_tile):
        if path.parent.name.startswith("fitting") and path.name != "0_0.npz":
            raise KeyboardInterrupt
        whole(path, arrays)

    with monkeypatch.context() as patch:
        patch.setattr(tiles, "save_tile", save)
        assert main([*COMMAND, *options]) == 130


def assert_as_in_one_go(**options):
    settings = Settings(("in",), ci="delta", extremes=True, **options)
    fitted = steps.fit_winds(steps.open_winds(settings).compute(), settings)
    expected = xr.load_dataset(steps.add_levels(fitted, settings).evt.to_netcdf("expected.nc"))
    assert expected["return_level"].count() > 200  # Twelve maxima do not always give a GEV.
    xr.testing.assert_equal(xr.load_dataset("out/atlas.nc"), expected)
    assert not list(Path("out").glob(".*"))


@pytest.mark.parametrize(("dist", "calendar"), [("gpd", "standard"), ("gev", "noleap")])
def test_a_resumed_run_reads_nothing_and_gives_the_same(monkeypatch, dist, calendar):
    write_archive(calendar)
    options = ["--dist", dist, "--chunks", "lat=4"]
    interrupt(monkeypatch, *options)
    with monkeypatch.context() as patch:
        patch.setattr(Piece, "_gather", lambda *_: 1 / 0)
        assert main([*COMMAND, *options, "--resume"]) == 0
    assert_as_in_one_go(dist=dist)


def test_a_killed_command_leaves_no_worker_and_resumes(capsys):
    command = [*COMMAND, "--dist", "gev"]
    arguments = [sys.executable, "-c", KILLED, *command, "--workers", "2", "--memory-limit", "2GB"]
    run = subprocess.run(arguments, capture_output=True, text=True, timeout=600)
    assert run.returncode == -signal.SIGKILL, run.stderr
    pids, addresses = run.stdout.splitlines()
    assert addresses == "127.0.0.1"
    left = [p for p in psutil.process_iter() if str(p.pid) in pids.split()]
    assert all(p.status() == "zombie" for p in psutil.wait_procs(left, 3)[1])
    assert len(list(Path("out").glob("*/fitting*/*.npz"))) == 1
    finished = len(list(Path("out").glob("*/*ing-*/*.npz")))
    assert main([*command, "--resume"]) == 0
    assert f"Resuming: {finished} of " in capsys.readouterr().out
    assert_as_in_one_go(dist="gev")


@pytest.mark.parametrize(
    ("options", "passes", "reads_before", "most_reads_after"),
    [
        ({"dist": "gev"}, 1, 30, 18),
        ({"threshold": 15.0}, 1, 30, 18),
        # The first sixth of the record, where nearly every value is a candidate, is read again.
        ({"quantile": 0.98}, 1, 40, 18),
        ({"quantile": 0.98}, 2, 44 + 30, 18),
    ],
)
def test_a_kill_during_the_read_of_whole_maps_loses_little_of_it(
    options, passes, reads_before, most_reads_after, monkeypatch, capsys
):
    ((name, value),) = options.items()
    command = [*COMMAND, f"--{name}", str(value), "--chunks", "time=100"]  # 44 chunks
    setting = {"DASK_WINDEX_XR__QUANTILE_PASSES": str(passes), "DASK_SCHEDULER": "sync"}
    arguments = [sys.executable, "-c", KILLED_WHILE_READING, str(reads_before), *command]
    run = subprocess.run(arguments, env=os.environ | setting, capture_output=True, timeout=600)
    assert run.returncode == -signal.SIGKILL, run.stderr
    reads, gather = [], Piece._gather
    with monkeypatch.context() as patch, dask.config.set({"windex_xr.quantile_passes": passes}):
        patch.setattr(Piece, "_gather", lambda *own: reads.append(1) or gather(*own))
        assert main([*command, "--resume"]) == 0
    assert 0 < len(reads) <= most_reads_after
    assert "stretches of the record are read" in capsys.readouterr().out
    assert_as_in_one_go(**options)


def test_any_change_is_refused(monkeypatch, capsys):
    def refused(words, *options):
        assert main([*COMMAND, *options]) == 1
        assert words in capsys.readouterr().err

    interrupt(monkeypatch)
    refused("unfinished run")
    refused("--quantile", "--resume", "--quantile", "0.99")
    with monkeypatch.context() as patch:
        patch.setattr(resuming, "__version__", "99")
        refused("version changed", "--resume")
    with resuming.locket.lock_file(str(Path("out/.atlas.work/lock").resolve())):
        refused("Another run", "--resume")
    next(Path("out").glob("*/reading*/*.npz")).write_bytes(b"PK")
    refused("0_0.npz cannot be read", "--resume")
    last = max(Path("in").iterdir())
    os.utime(last, (0, 0))
    refused(last.name, "--resume")
    assert main([*COMMAND, "--overwrite"]) == 0
    assert_as_in_one_go()


def test_a_missing_year_shows_and_a_repeated_one_counts_once(capsys):
    files = sorted(Path("in").iterdir())
    files[3].unlink()
    Path("in/copy.nc").write_bytes(files[5].read_bytes())
    assert main([*COMMAND, "--dist", "gev"]) == 0
    warned = capsys.readouterr().err
    assert "seems to be missing" in warned
    assert "repeated" in warned
    coverage = xr.load_dataset("out/atlas.nc")["coverage"].isel(lat=1, lon=1)
    np.testing.assert_allclose(coverage[:6], [1, 1, 1, 0, 1, 1])


@pytest.mark.parametrize(
    "options",
    ["--workers 0", "--memory-limit 4GB", "--workers 1 --memory-limit 4", "--scheduler="],
)
def test_bad_cluster_options(options, capsys):
    assert main([*COMMAND, *options.split()]) == 1
    assert options.split()[-2:][0].rstrip("=") in capsys.readouterr().err
    assert not Path("out").exists()
