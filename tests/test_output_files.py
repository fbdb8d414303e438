"""A write is whole or does not happen, and computes its input once."""

import os
import subprocess
import sys
import threading

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import windex_xr as wx

ENGINES = {"to_netcdf": "netcdf4", "to_zarr": "zarr"}
pytestmark = pytest.mark.parametrize("writer", ENGINES)


def write(data, writer, path):
    return getattr(data.evt, writer)(path)


def read(writer, path):
    return xr.load_dataset(path, engine=ENGINES[writer])


def levels(values=None):
    return xr.Dataset({"return_level": ("site", np.arange(4.0) if values is None else values)})


def calling(function):
    return levels(da.arange(4.0, chunks=2).map_blocks(function, meta=np.empty(0)))


@pytest.fixture
def earlier(writer, tmp_path):
    """An earlier output, which must be unchanged and alone in its folder after the test."""
    path = write(levels(), writer, tmp_path / "atlas")
    yield path
    assert os.listdir(tmp_path) == ["atlas"]
    np.testing.assert_array_equal(read(writer, path).return_level, np.arange(4))


@pytest.mark.parametrize(
    ("fault", "raised"), [(ValueError, wx.FileError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_failing_compute_leaves_the_earlier_output(writer, earlier, fault, raised):
    def fail(block):
        if block[0]:
            raise fault("bad chunk")
        return block + 1

    message = "atlas.*bad chunk" if fault is ValueError else "bad chunk"
    with dask.config.set(scheduler="synchronous"), pytest.raises(raised, match=message):
        write(calling(fail), writer, earlier)


def test_a_task_that_outlives_the_failure_leaves_no_litter(writer, earlier):
    from concurrent.futures import ThreadPoolExecutor

    started, failed = threading.Event(), threading.Event()

    def straggle(block):
        if block[0]:
            started.wait(20)
            raise ValueError("bad chunk")
        started.set()
        failed.wait(20)
        return block + 1

    with ThreadPoolExecutor(2) as pool, dask.config.set(pool=pool):
        with pytest.raises(wx.FileError):
            write(calling(straggle), writer, earlier)
        failed.set()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_leaves_the_earlier_output(writer, earlier):
    code = (
        "import resource, sys, numpy as np, xarray as xr, windex_xr\n"
        "data = xr.DataArray(np.random.default_rng(0).random(10**5), name='return_level')\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))\n"
        f"data.evt.{writer}(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-Bc", code, earlier], capture_output=True, text=True)
    assert f"FileError: Could not write {earlier}" in run.stderr


def test_a_failing_rename_leaves_the_earlier_output(writer, earlier, monkeypatch):
    replace = os.replace

    def refuse_the_new(source, target):
        if os.path.basename(source) == "new":
            raise PermissionError("in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse_the_new)
    with pytest.raises(wx.FileError, match="in use"):
        write(levels() + 1, writer, earlier)


@pytest.mark.parametrize("chunks", [None, {}])
def test_overwriting_the_file_being_read(writer, tmp_path, chunks):
    path = write(levels(), writer, tmp_path / "atlas")
    with xr.open_dataset(path, engine=ENGINES[writer], chunks=chunks) as opened:
        write(opened.isel(site=slice(None, 0, -1)), writer, path)
    np.testing.assert_array_equal(read(writer, path).return_level, [3, 2, 1])
    assert os.listdir(tmp_path) == ["atlas"]


def test_a_link_and_permissions_survive(writer, tmp_path):
    path = write(levels(), writer, tmp_path / "atlas")
    path.chmod(0o750)
    (tmp_path / "latest").symlink_to(path)
    write(levels() + 1, writer, tmp_path / "latest")
    assert (tmp_path / "latest").is_symlink()
    assert path.stat().st_mode & 0o777 == 0o750
    assert read(writer, path).return_level[0] == 1


def test_bad_paths_are_refused_before_any_compute(writer, tmp_path, no_compute):
    (tmp_path / "thesis.tex").write_text("years of work")
    lazy = levels().chunk()
    with no_compute():
        with pytest.raises(wx.FileError, match=tmp_path.name):
            write(lazy, writer, tmp_path)
        with pytest.raises(wx.FileError, match="no folder"):
            write(lazy, writer, tmp_path / "missing" / "atlas")
        for path in (None, "", "memory://atlas"):
            with pytest.raises(wx.OptionError, match="local file"):
                write(lazy, writer, path)
        with pytest.raises(wx.DataError, match="rename"):
            write(xr.DataArray([1.0]), writer, tmp_path / "atlas")
    assert os.listdir(tmp_path) == ["thesis.tex"]
