import pickle
import sys
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from wind_files import grid, speed, write
from xarray.backends.locks import HDF5_LOCK

import windex_xr as wx

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]


@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4", "zarr2", "zarr3"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_formats_open_lazily(tmp_path, form, no_compute):
    data = grid()
    if form.startswith("zarr"):
        data.to_zarr(tmp_path / "a", zarr_format=int(form[-1]))
    else:
        data.to_netcdf(tmp_path / "a", format=form, engine="netcdf4")
    with no_compute():
        wind = wx.open_wind(tmp_path)
    wind = pickle.loads(pickle.dumps(wind))
    assert wind.wind_speed.chunks
    assert wind.wind_speed.dtype == wind.wind_speed.values.dtype == np.float32
    assert_allclose(wind.wind_speed, speed(data), rtol=1e-6)
    assert_array_equal(wind.time, data.time)
    assert (wind.wind_speed.units, wind.height) == ("m s-1", 10)


def test_direction_is_where_the_wind_comes_from(tmp_path):
    data = grid(steps=5)
    data.u10[:, 0, 0], data.v10[:, 0, 0] = [0, -1, 0, 1, 0], [-1, 0, 1, 0, 0]
    direction = wx.open_wind(write(tmp_path, a=data)).wind_from_direction
    assert_allclose(direction[:, 0, 0], [0, 90, 180, 270, np.nan], atol=1e-4)


def test_packed_experiment_versions_merge(tmp_path):
    data = grid()
    final, recent = data.where(data.time < data.time[30]), data.where(data.time >= data.time[30])
    both = xr.concat([final, recent], pd.Index([1, 5], name="expver")).transpose("time", ...)
    packing = {"dtype": "int16", "scale_factor": 1e-3, "add_offset": 1.5, "_FillValue": -32767}
    both.to_netcdf(tmp_path / "a.nc", encoding=dict.fromkeys(both, packing))
    wind = wx.open_wind(tmp_path).wind_speed
    assert (wind.dims, wind.values.dtype) == (("time", "lat", "lon"), np.float32)
    assert_allclose(wind, speed(data), atol=1e-3)


def test_forecast_steps_become_one_time_axis(tmp_path):
    data = grid(names=["i10fg"])
    times = data.time.values.reshape(4, 12)
    stacked = xr.Dataset(
        {"i10fg": (("time", "step", "lat", "lon"), data.i10fg.values.reshape(4, 12, 3, 4))},
        {"time": times[:, 0], "valid_time": (("time", "step"), times)},
    )
    wind = wx.open_wind(write(tmp_path, a=stacked), units="m/s").wind_speed
    assert_array_equal(wind, data.i10fg)
    assert_array_equal(wind.time, data.time)
    assert (wind.standard_name, wind.averaging_period) == ("wind_speed_of_gust", 3)


@pytest.mark.parametrize(
    ("units", "calendar", "first", "second"),
    [
        ("days since 1850-02-28", "noleap", "1850-02-28 00:00", "1850-03-01 00:00"),
        ("days since 1850-02-29", "360_day", "1850-02-29 00:00", "1850-02-30 00:00"),
        ("hours since 2300-1-1 6", "gregorian", "2300-01-01 06:00", "2300-01-01 07:00"),
        ("minutes since 1992-10-8 15:15:00 -6:00", "", "1992-10-08 21:15", "1992-10-08 21:16"),
        ("hrs since 2000-01-01T00:00:00Z", "", "2000-01-01 00:00", "2000-01-01 01:00"),
        ("months since 1960-01-01", "standard", "1960-01-01 00:00", "1960-02-01 00:00"),
    ],
)
def test_time_units(tmp_path, units, calendar, first, second):
    attrs = {"units": units} | ({"calendar": calendar} if calendar else {})
    data = grid(steps=2).assign_coords(time=("time", [0, 1], attrs))
    times = wx.open_wind(write(tmp_path, a=data)).time.values
    assert [str(time)[:16].replace("T", " ") for time in times] == [first, second]


def test_codes_fill_values_and_units(tmp_path):
    data = grid(names=["wspd"], units="kt", missing_value=np.float32(77))
    data.wspd[:7, 0, 0] = [999.9, -999, -1, 1e20, 77, np.inf, 99]
    wind = wx.open_wind(write(tmp_path, a=data)).wind_speed
    assert_allclose(wind[:7, 0, 0], [np.nan] * 6 + [50.93], rtol=1e-6)
    assert (wind.original_variable, wind.original_units) == ("wspd", "knots")
    assert "0.514444" in wind.conversion
    assert_allclose(wx.open_wind(tmp_path, units="km/h").wind_speed[6, 0, 0], 27.5)


def test_codes_in_a_component(tmp_path):
    data = grid()
    data.u10[:4, 0, 0], data.v10[:4, 0, 0] = [-999, 3, -99.9, -30], [4, 9999, 4, 40]
    wind = wx.open_wind(write(tmp_path, a=data))
    assert_allclose(wind.wind_speed[:4, 0, 0], [np.nan, np.nan, np.nan, 50])
    assert wind.wind_from_direction[:3, 0, 0].isnull().all()


@pytest.mark.parametrize(
    ("dtype", "attrs", "stored", "expected"),
    [
        ("i2", {"scale_factor": 1e-3, "add_offset": 40.0}, [-32767, 0], [np.nan, 40]),
        ("i1", {"scale_factor": 0.2, "_Unsigned": "true"}, [-56, 10], [40, 2]),
        ("u1", {"add_offset": 20.0, "_Unsigned": "false"}, [246, 10], [10, 30]),
        (
            "u1",
            {"add_offset": 20.0, "_Unsigned": "false", "missing_value": 255},
            [255, 0],
            [np.nan, 20],
        ),
        ("u1", {"scale_factor": 0.2, "valid_max": np.uint8(250)}, [254, 10], [np.nan, 2]),
        ("i2", {"scale_factor": 0.01, "valid_range": [0.0, 60.0]}, [7000, 900], [np.nan, 9]),
        ("i2", {"scale_factor": 0.01, "valid_max": np.int16(60)}, [7000, 900], [np.nan, 9]),
        ("i2", {"scale_factor": 1e-3, "add_offset": 9.9996}, [-10_000, -11_000], [0, np.nan]),
    ],
)
def test_packing_attributes(tmp_path, dtype, attrs, stored, expected):
    with netCDF4.Dataset(write(tmp_path, a=grid(steps=2, names=[])) / "a.nc", "a") as file:
        variable = file.createVariable("wspd", dtype, ["time"])
        variable[:] = stored
        variable.setncatts(attrs | {"units": "m/s"})
    assert_allclose(wx.open_wind(tmp_path).wind_speed[:, 0], expected, rtol=1e-6)


def test_a_wind_in_a_group_gets_a_way_out(tmp_path):
    grid().to_netcdf(tmp_path / "a.nc", group="surface")
    with pytest.raises(wx.DataError, match=r"no variables.*group="):
        wx.open_wind(tmp_path)


def test_no_unit_warns_once_and_claims_none(tmp_path):
    write(tmp_path, a=grid(units=""), b=grid("2001-01-03", units=""))
    with pytest.warns(wx.WindexWarning, match="No unit") as caught:
        wind = wx.open_wind(tmp_path)
    assert len(caught) == 1
    assert "units" not in wind.wind_speed.attrs
    write(tmp_path, b=grid("2001-01-03"))
    with pytest.raises(wx.DataError, match=r"no unit is known for .*a\.nc"):
        wx.open_wind(tmp_path)


@pytest.mark.parametrize(
    ("names", "var", "message"),
    [
        (["u10", "v10", "i10fg"], None, r"'i10fg' \(gust at 10 m\), 'u10' \(mean wind"),
        (["tas"], None, "no wind"),
        (["u10"], "u10", "one component"),
        (["u10", "v10"], "u1O", "Did you mean 'u10'"),
        (["wspd", "wdir"], "wdir", "is a direction"),
    ],
)
def test_ambiguity_is_named(tmp_path, names, var, message):
    with pytest.raises(wx.DataError, match=message):
        wx.open_wind(write(tmp_path, a=grid(names=names)), var)


def test_height_is_not_a_pressure_level_or_the_thermometers(tmp_path):
    data = grid(names=["u850", "v850", "ua100", "va100"])
    write(tmp_path, a=data, b=grid(names=["sfcWind"]).assign_coords(height=2.0))
    assert "height" not in wx.open_wind(tmp_path / "a.nc", "u850").coords
    assert "height" not in wx.open_wind(tmp_path / "a.nc", "ua100").coords
    assert wx.open_wind(tmp_path / "b.nc").height == 10


def test_terrain_is_not_the_measuring_height(tmp_path):
    data = grid().assign(height=("lat", [200.0, 300, 400], {"long_name": "terrain height"}))
    wind = wx.open_wind(write(tmp_path, a=data))
    assert (wind.height, wind.elevation[0]) == (10, 200)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_packed_zarr_with_gaps(tmp_path, version):
    data = grid()
    data.u10[3] = np.nan
    packing = {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -32768, "chunks": (5, 3, 2)}
    data.to_zarr(tmp_path / "a.zarr", zarr_format=version, encoding=dict.fromkeys(data, packing))
    assert_allclose(wx.open_wind(tmp_path / "a.zarr").wind_speed, speed(data), atol=1e-3)


def test_wrf_direction_is_turned_to_north(tmp_path):
    dims, ones = ("Time", "south_north", "west_east"), np.ones((2, 2, 3), "float32")
    # The grid's x axis points 30 degrees north of east, so a wind along it comes from 240.
    values = {"U10": 5, "V10": 0, "SINALPHA": 0.5, "COSALPHA": 0.75**0.5, "XLAT": 50, "XLONG": 9}
    data = xr.Dataset({name: (dims, value * ones) for name, value in values.items()})
    data["Times"] = ("Time", np.array([b"2005-09-21_00:00:00", b"2005-09-21_03:00:00"]))
    data.attrs["MAP_PROJ"] = 1
    write(tmp_path, a=data, b=data.drop_vars("SINALPHA"))
    wind = wx.open_wind(tmp_path / "a.nc", units="m/s")
    assert_allclose(wind.wind_from_direction, 240, rtol=1e-6)
    assert (wind.XLAT.dims, wind.time[1]) == (dims[1:], np.datetime64("2005-09-21T03"))
    assert "wind_from_direction" not in wx.open_wind(tmp_path / "b.nc", units="m/s")
    data.XLAT[1] += 1
    with pytest.raises(wx.DataError, match="moves with time"):
        wx.open_wind(write(tmp_path, a=data) / "a.nc")


@pytest.mark.parametrize(
    ("east", "north", "directed"),
    [("eastward_wind", "northward_wind", True), ("x_wind", "y_wind", False), ("", "", False)],
)
def test_rotated_pole(tmp_path, east, north, directed):
    data = grid(names=["uas", "vas"], grid_mapping="pole").rename(lat="rlat", lon="rlon")
    data.uas.attrs["standard_name"], data.vas.attrs["standard_name"] = east, north
    data["pole"] = ((), b"", {"grid_mapping_name": "rotated_latitude_longitude"})
    wind = wx.open_wind(write(tmp_path, a=data))
    assert wind.coords["pole"].grid_mapping_name == "rotated_latitude_longitude"
    assert ("wind_from_direction" in wind) == directed


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4"])
def test_truncated_files_are_refused(tmp_path, form, unlimited):
    path = tmp_path / "cut.nc"
    grid().to_netcdf(path, format=form, engine="netcdf4", unlimited_dims=unlimited)
    whole, wind = path.read_bytes(), wx.open_wind(path)
    for length in (len(whole) - 4, len(whole) // 2, 40, 0):
        path.write_bytes(whole[:length])
        with pytest.raises(wx.FileError, match=r"cut\.nc.*(truncated|empty)"):
            wx.open_wind(path)
        with pytest.raises(wx.FileError, match=r"cut\.nc"):
            wind.compute()


def test_what_is_no_grid_is_named(tmp_path):
    (tmp_path / "page.nc").write_text("<!DOCTYPE html><title>503</title>")
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        archive.writestr("data_stream-oper.nc", "")
    (tmp_path / "bare").mkdir()
    messages = {"page.nc": "HTML", "download.nc": "Unpack", "pgae.nc": "mean 'page.nc'"}
    for name, message in (messages | {"*.grib": "No file matches", "bare": "holds no"}).items():
        with pytest.raises(wx.FileError, match=message):
            wx.open_wind(tmp_path / name)


@pytest.mark.parametrize(
    "options", [{"units": "bft"}, {"chunks": {"x": 1}}, {"chunks": 3}, {"unit": "kt"}]
)
def test_bad_options(tmp_path, options):
    with pytest.raises(wx.OptionError):
        wx.open_wind(write(tmp_path, a=grid()), **options)


def test_grib(tmp_path):
    pytest.importorskip("pyproj")
    eccodes = pytest.importorskip("eccodes")
    path = tmp_path / "a.grib"
    with path.open("wb") as file:
        for hour in range(3):
            for name, value in (("10u", 3.0), ("10v", 4.0), ("2t", 280.0)):
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
                for key, setting in (("shortName", name), ("dataTime", 100 * hour)):
                    eccodes.codes_set(message, key, setting)
                count = eccodes.codes_get(message, "numberOfPoints")
                eccodes.codes_set_values(message, np.full(count, value * (hour + 1)))
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    wind = pickle.loads(pickle.dumps(wx.open_wind(path)))
    assert_allclose(wind.wind_speed[:, 1, 1], [5, 10, 15])
    assert list(tmp_path.iterdir()) == [path]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(wx.FileError, match="truncated"):
        wx.open_wind(path)


def test_grib_without_cfgrib_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    (tmp_path / "a.grib").write_bytes(b"GRIB\0\0\0\x02" + bytes(20) + b"7777")
    with pytest.raises(wx.FileError, match="pip install cfgrib"):
        wx.open_wind(tmp_path)


@pytest.mark.parametrize(("var", "height", "largest"), [("u100", 100, 37.556), ("u10", 10, 28.823)])
def test_horns_rev(shared, var, height, largest):
    wind = wx.open_wind(shared / "data/era5_hornsrev/*.nc", var)
    assert (wind.sizes["time"], wind.height) == (105_192, height)
    assert float(wind.evt.block_maxima().maximum.max()) == pytest.approx(largest, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "u", "v"),
    [
        ("era5_layouts/new_cds_valid_time.nc", "u10", "v10"),
        ("era5_layouts/old_cds_packed_expver.nc", "u100", "v100"),
        ("era5_layouts/five_cities_daily.nc", "uas", "vas"),
        ("model_layouts/wrf.nc", "U10", "V10"),
    ],
)
def test_real_layouts_match_xarray(shared, name, u, v):
    wind = wx.open_wind(shared / "data" / name, u if u == "uas" else None)
    with xr.open_dataset(shared / "data" / name) as data:
        expected = np.hypot(data[u], data[v])
    expected = expected.max("expver") if "expver" in expected.dims else expected
    assert_allclose(wind.wind_speed, expected.T if u == "uas" else expected, atol=1e-5)
    maxima = wind.evt.block_maxima(min_coverage=0).maximum
    assert float(maxima.max()) == pytest.approx(float(expected.max()))


def test_a_task_carries_the_lock_that_xarray_writes_under(tmp_path):
    """A worker's module has another lock, and HDF5 crashes if a read meets a write."""
    wind = wx.open_wind(write(tmp_path, a=grid()))
    assert str(HDF5_LOCK.token).encode() in pickle.dumps(wind)
