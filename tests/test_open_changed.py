"""Files that change, or that the user holds open, are never decoded as they were before."""

import os
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from wind_files import grid

import windex_xr as wx

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def winds(start="2001-01-01"):
    return grid(start, steps=2000, names=["wspd"]).astype(np.float32)


def save(data, path, form, scale=0.001):
    packed = {"dtype": "i2", "scale_factor": scale, "_FillValue": -32767}
    if form.startswith("zarr"):
        data.to_zarr(path, mode="w", zarr_format=int(form[-1]), encoding={"wspd": packed})
    elif form == "zlib":
        data.to_netcdf(path, encoding={"wspd": packed | {"zlib": True}})
    else:
        data.to_netcdf(path, format=form, engine="netcdf4", encoding={"wspd": packed})


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4", "zlib", "zarr2", "zarr3"])
def test_a_file_that_is_packed_anew_after_opening_is_refused(tmp_path, form):
    save(winds(), tmp_path / "a", form)
    wind = wx.open_wind(tmp_path / "a")
    save(winds(), tmp_path / "a", form, scale=0.002)
    with pytest.raises(wx.FileError, match="a has changed since it was opened"):
        wind.compute()
    assert_allclose(wx.open_wind(tmp_path / "a").wind_speed, winds().wspd, atol=0.002)


@pytest.mark.parametrize("form", ["zarr2", "zarr3"])
def test_a_zarr_store_may_gain_a_variable(tmp_path, form):
    save(winds(), tmp_path / "a", form)
    wind = wx.open_wind(tmp_path / "a")
    xr.Dataset({"note": 1}).to_zarr(tmp_path / "a", mode="a")
    assert_allclose(wind.wind_speed, winds().wspd, atol=0.001)


def test_a_copy_with_the_same_times_is_the_same_file(tmp_path):
    save(winds(), tmp_path / "a", "zlib")
    wind = wx.open_wind(tmp_path / "a")
    os.replace(shutil.copy2(tmp_path / "a", tmp_path / "b"), tmp_path / "a")
    assert_allclose(wind.wind_speed, winds().wspd, atol=0.001)


@pytest.mark.parametrize("form", ["NETCDF4", "zlib"])
@pytest.mark.parametrize(
    ("start", "scale", "flip"),
    [("2001-01-01", 0.002, 1), ("2002-01-01", 0.001, 1), ("2001-01-01", 0.001, -1)],
    ids=["packing", "dates", "cells"],
)
def test_a_file_overwritten_under_an_open_dataset_reads_anew(tmp_path, form, start, scale, flip):
    path, new = tmp_path / "a", winds(start)
    new = new.isel({new.wspd.dims[1]: slice(None, None, flip)})
    save(winds(), path, form)
    save(new, tmp_path / "b", form, scale)
    with xr.open_dataset(path):
        assert_allclose(wx.open_wind(path).wind_speed, winds().wspd, atol=0.001)
        shutil.copyfile(tmp_path / "b", path)
        found = wx.open_wind(path).wind_speed.load()
    assert_allclose(found, new.wspd, atol=0.002)
    assert_array_equal(found.time, new.time)
    assert_array_equal(found.lat, new.lat)


@pytest.mark.skipif(sys.platform == "win32", reason="open handles are not looked for")
def test_a_file_with_strings_can_be_open_in_xarray_meanwhile(tmp_path):
    data = xr.Dataset(
        {"wspd": (("time", "station"), np.full((5, 2), 3.0), {"units": "m/s"})},
        {"time": xr.date_range("2000", periods=5), "station": ["a", "b"]},
    )
    data.to_netcdf(tmp_path / "a.nc")
    code = (  # In a process of its own, as a failure is a crash.
        "import sys, xarray, windex_xr\n"
        "held = xarray.open_dataset(sys.argv[1])\n"
        "print(*(int(windex_xr.open_wind(sys.argv[1]).wind_speed.sum()) for _ in range(9)))"
    )
    run = subprocess.run([sys.executable, "-c", code, tmp_path / "a.nc"], capture_output=True)
    assert run.stdout.split() == [b"30"] * 9


@pytest.mark.skipif(sys.platform == "win32", reason="open handles are not looked for")
def test_a_file_that_is_being_written_is_refused(tmp_path):
    save(winds(), tmp_path / "a", "zlib")
    with netCDF4.Dataset(tmp_path / "a", "a"), pytest.raises(wx.FileError, match="for writing"):
        wx.open_wind(tmp_path / "a")
    with (tmp_path / "a").open("r+b"):
        assert_allclose(wx.open_wind(tmp_path / "a").wind_speed, winds().wspd, atol=0.001)


def test_a_held_file_that_is_cut_short_is_named(tmp_path):
    save(winds(), tmp_path / "a", "zlib")
    with xr.open_dataset(tmp_path / "a"):
        os.truncate(tmp_path / "a", 3000)
        with pytest.raises(wx.FileError, match=r"a cannot be read \(NetCDF"):
            wx.open_wind(tmp_path / "a")
