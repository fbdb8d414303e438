import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from wind_files import grid, speed, stations, write

import windex_xr as wx


def days(data, *spans):
    return {f"f{9 - at}": data.isel(time=slice(*span)) for at, span in enumerate(spans)}


@pytest.mark.parametrize("chunks", [None, {"time": 7, "lat": 2}, {"time": -1, "lon": 1}])
def test_files_join_by_time_in_any_order_layout_and_unit(tmp_path, chunks):
    data = grid(steps=72)
    first, second, third = days(data, (0, 24), (24, 48), (48, 72)).values()
    second = second.rename(time="valid_time").transpose("lon", "valid_time", "lat")
    third = (third * 3.6).isel(time=slice(None, None, -1))
    third = third.assign_coords(lat=third.lat.astype("float32"))
    third.u10.attrs["units"] = third.v10.attrs["units"] = "km/h"
    wind = wx.open_wind(write(tmp_path, c=first, b=second, a=third), chunks=chunks)
    assert_allclose(wind.wind_speed, speed(data), rtol=1e-6)
    assert_array_equal(wind.time, data.time)
    assert wind.wind_speed.original_units == "m s-1, km h-1"


def test_components_in_separate_files(tmp_path):
    data = grid(names=["uas", "vas"])
    write(tmp_path, u=data[["uas"]], **days(data[["vas"]], (0, 10), (10, 48)))
    assert_allclose(wx.open_wind(tmp_path).wind_speed, speed(data, "uas", "vas"), rtol=1e-6)
    (tmp_path / "f9.nc").unlink()
    with pytest.warns(wx.WindexWarning, match="10 steps have only one"):
        wind = wx.open_wind(tmp_path)
    assert wind.wind_speed[:10].isnull().all()


def test_a_file_for_each_step(tmp_path):
    data = grid(steps=5)
    write(tmp_path, **{f"f{step}": data.isel(time=step) for step in range(5)})
    assert_allclose(wx.open_wind(tmp_path).wind_speed, speed(data), rtol=1e-6)


def test_a_missing_file_warns(tmp_path):
    write(tmp_path, **days(grid(steps=72), (0, 24), (48, 72)))
    with pytest.warns(wx.WindexWarning, match="between 2001-01-01 23:00 and 2001-01-03 00:00"):
        assert wx.open_wind(tmp_path).sizes["time"] == 48


def test_repeats_warn_and_count_once(tmp_path):
    data = grid()
    write(tmp_path, **days(data, (0, 30), (24, 48)))
    shutil.copy(tmp_path / "f8.nc", tmp_path / "f8 (1).nc")
    with pytest.warns(wx.WindexWarning, match="Times are repeated"):
        assert_allclose(wx.open_wind(tmp_path).wind_speed, speed(data), rtol=1e-6)
    with pytest.warns(wx.WindexWarning, match="read once"):
        assert wx.open_wind([tmp_path / "f9.nc"] * 2).sizes["time"] == 30


def test_a_time_repeated_in_a_file_keeps_the_larger_speed(tmp_path):
    data = grid(steps=4, names=["wspd"])
    write(tmp_path, a=data.assign_coords(time=data.time.values[[1, 0, 1, 2]]))
    with pytest.warns(wx.WindexWarning, match="1 within"):
        wind = wx.open_wind(tmp_path).wind_speed
    assert_array_equal(wind, [data.wspd[1], np.maximum(*data.wspd.values[[0, 2]]), data.wspd[3]])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (grid(seed=1), "different values"),
        (grid("2001-01-03").assign_attrs(source_id="B"), "different model runs"),
        (grid("2001-01-03").assign_coords(lat=[60.1, 60.2, 60.3]), "different grids"),
        (grid().assign_coords(lat=[50.3, 50.4, 50.5]), "different grids"),
        (grid("2001-01-03").convert_calendar("noleap"), "different calendars"),
        (stations(["a"]).rename(gust="u10").pipe(lambda d: d.assign(v10=d.u10)), "is a grid"),
    ],
)
def test_files_that_do_not_belong_together(tmp_path, other, message):
    with pytest.raises(wx.DataError, match=message):
        wx.open_wind(write(tmp_path, a=grid().assign_attrs(source_id="A"), b=other))


def test_tiles_join(tmp_path):
    data = grid()
    wind = wx.open_wind(write(tmp_path, a=data.isel(lon=[2, 3]), b=data.isel(lon=[0, 1])))
    assert wind.wind_speed.chunks
    assert_allclose(wind.wind_speed, speed(data), rtol=1e-6)


@pytest.mark.parametrize("own", [(1, 721, 1440), (186, 181, 360), (8760, 10, 10), None])
def test_chunks_follow_the_files_own(tmp_path, own):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for dim, size in {"time": 8760, "lat": 721, "lon": 1440}.items():
            file.createDimension(dim, size)
            file.createVariable(dim, "f8", [dim])[:] = np.arange(size)
        file["time"].units = "hours since 2001-01-01"
        file.createVariable("si10", "f4", ["time", "lat", "lon"], chunksizes=own).units = "m/s"
    wind = wx.open_wind(tmp_path).wind_speed.data
    largest = max(16 * 2**20, 4 * np.prod(own or 1))
    assert largest / 2 < 4 * np.prod(wind.chunksize) <= largest
    for lengths, length in zip(wind.chunks, own or (1, 721, 1440), strict=True):
        assert not (np.cumsum(lengths)[:-1] % length).any()
    assert not any(layer.is_materialized() for layer in wind.dask.layers.values())


def test_stations_join_by_time_and_station(tmp_path):
    early, late = stations(["Cork", "Birr"]), stations(["Birr", "Athy"], "2001-01-31", units="kt")
    wind = wx.open_wind(write(tmp_path, a=early, b=late))
    assert wind.station.values.tolist() == ["Cork", "Birr", "Athy"]
    assert wind.lat.values.tolist() == [53, 52, 51]
    expected = np.concatenate([early.gust[1], late.gust[0] * 1852 / 3600])
    assert_allclose(wind.wind_speed.sel(station="Birr"), expected)
    assert wind.wind_speed.count("time").values.tolist() == [30, 60, 30]
    assert wx.open_wind(tmp_path / "a.nc").wind_speed.chunks


def test_a_file_for_each_station(tmp_path):
    data = stations(["Cork", "Birr"])
    wind = wx.open_wind(write(tmp_path, a=data.isel(site=0), b=data.isel(site=1)))
    assert_array_equal(wind.wind_speed, data.gust.T)
    assert (wind.station.values.tolist(), wind.lat.values.tolist()) == (["Cork", "Birr"], [53, 52])


def test_namesakes_stay_apart(tmp_path):
    write(tmp_path, a=stations(["Newport"], lat=[51.6]), b=stations(["Newport"], lat=[53.9]))
    with pytest.warns(wx.WindexWarning, match="share the name 'Newport'"):
        wind = wx.open_wind(tmp_path)
    assert wind.station.values.tolist() == ["Newport", "Newport (2)"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (stations(["Birr"], freq="h"), "time steps differ"),
        (stations(["Cork", "Birr"], seed=1), "different speeds for the same station"),
    ],
)
def test_doubtful_joins_warn(tmp_path, other, message):
    with pytest.warns(wx.WindexWarning, match=message):
        wx.open_wind(write(tmp_path, a=stations(["Cork"]), b=other))


@pytest.mark.parametrize("layout", ["contiguous", "indexed", "incomplete"])
def test_stations_with_their_own_times(tmp_path, layout):
    data = stations(["Cork", "Birr"]).drop_dims("time")
    dims, time, gust = "obs", [0, 1, 2, 1, 2], [1.0, 2, 3, 4, 5]
    if layout == "contiguous":
        data["row_size"] = ("site", [3, 2], {"sample_dimension": "obs"})
    elif layout == "indexed":
        time, gust = [0, 1, 1, 2, 2], [1.0, 4, 2, 3, 5]
        data["owner"] = ("obs", [0, 1, 0, 0, 1], {"instance_dimension": "site"})
    else:
        dims, time, gust = ("site", "obs"), [[0, 1, 2], [1, 2, np.nan]], [[1, 2, 3], [4, 5, np.nan]]
    data["time"] = (dims, time, {"units": "days since 2001-01-01"})
    data["gust"] = (dims, gust, {"units": "m/s"})
    wind = wx.open_wind(write(tmp_path, a=data))
    assert_array_equal(wind.wind_speed.T, [[1, 2, 3], [np.nan, 4, 5]])
    assert (wind.station.values.tolist(), wind.lat.values.tolist()) == (["Cork", "Birr"], [53, 52])


def test_annual_maxima_in_netcdf(tmp_path):
    data = xr.Dataset({"gust": ("year", [20.0, 30], {"units": "m/s"})}, {"year": [1990, 1991]})
    wind = wx.open_wind(write(tmp_path, mast=data))
    assert wind.wind_speed.sel(year=1991, station="mast") == 30


def table(path, start, values, header="gust (m/s)"):
    dates = pd.date_range(start, periods=len(values))
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame({"date": dates, header: values}).to_csv(path, index=False)


def test_tables_named_by_year_are_one_station(tmp_path):
    table(tmp_path / "cork_2001.csv", "2001-12-29", [10, -999, 12])
    table(tmp_path / "cork_2002.csv", "2002-01-01", [36, -999, 72], "gust (km/h)")
    table(tmp_path / "birr_2001.csv", "2001-12-29", [1, 2, 3])
    wind = wx.open_wind(tmp_path).wind_speed
    assert wind.sizes["station"] == 2
    assert_allclose(wind.sel(station="cork"), [10, np.nan, 12, 10, np.nan, 20])
    assert wind.n_missing_codes == 2


def test_tables_of_one_name_in_two_folders_stay_apart(tmp_path):
    for folder in ("cork", "birr"):
        table(tmp_path / folder / "wind.csv", "2001-01-01", [1, 2, len(folder)])
    with pytest.warns(wx.WindexWarning, match="share the name"):
        assert wx.open_wind(tmp_path).sizes["station"] == 2


def test_positions_are_joined_by_name(tmp_path):
    for name in ("cork", "birr", "athy"):
        table(tmp_path / f"{name}.csv", "2001-01-01", [1, 2, 3])
    positions = tmp_path / "positions.csv"
    positions.write_text("station,lat,lon\nCORK,51.8,-8.5\nBirr,53.1,-7.9\nKnock,53.9,-8.8\n")
    with pytest.warns(wx.WindexWarning, match="no position for 'athy'"):
        wind = wx.open_wind(tmp_path, stations=positions)
    assert_array_equal(wind.lat, [np.nan, 53.1, 51.8])
    others = pd.DataFrame({"station": ["Knock"], "lat": [53.9], "lon": [-8.8]})
    with pytest.raises(wx.DataError, match="none of the stations"):
        wx.open_wind(tmp_path / "cork.csv", stations=others)


def test_downloads_for_one_point_are_one_station(tmp_path):
    data = grid(names=["wspd"])
    one, other = data.isel(lat=0, lon=0), data.isel(lat=1, lon=0)
    for name, part in {"a": one.isel(time=slice(24)), "b": one.isel(time=slice(24, 48))}.items():
        frame = part.to_dataframe().reset_index()
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    other.to_netcdf(tmp_path / "c.nc")
    wind = wx.open_wind(tmp_path / "*", "wspd", "m/s").sortby("lat")
    assert_allclose(wind.wind_speed.T, [one.wspd, other.wspd], rtol=1e-6)


def test_unnamed_tables_that_follow_each_other_join_with_a_warning(tmp_path):
    table(tmp_path / "old.csv", "2001-01-01", [1, 2])
    table(tmp_path / "new.csv", "2001-01-03", [3, 4])
    with pytest.warns(wx.WindexWarning, match="joined as one"):
        assert_array_equal(wx.open_wind(tmp_path).wind_speed.T, [[1, 2, 3, 4]])


@pytest.mark.filterwarnings("ignore:The time steps differ")
@pytest.mark.parametrize(("start", "freq"), [("2001-01-01", "h"), ("2001-01-01 09:00", "D")])
def test_a_station_is_judged_by_its_own_step(tmp_path, start, freq):
    def record(name, start, freq):
        times = pd.date_range(start, "2003-12-31 23:00", freq=freq)
        speed = np.random.default_rng(0).weibull(2, times.size) * 8
        table = pd.DataFrame({"time": times, "station": name, "speed (m/s)": speed})
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        return tmp_path / f"{name}.csv"

    daily, other = record("Cork", "2001-01-01", "D"), record("Birr", start, freq)
    alone, joined = wx.open_wind(daily), wx.open_wind([daily, other]).chunk(time=5000)
    for call, name in (("peaks", "rate"), ("block_maxima", "coverage")):
        found, expected = (
            getattr(wind.evt, call)().sel(station="Cork") for wind in (joined, alone)
        )
        np.testing.assert_allclose(found[name], expected[name])
        assert found.status == 0
