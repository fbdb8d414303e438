"""Every kind of value and coordinate comes back from a file as it went in."""

import cftime
import dask.array as da
import netCDF4
import numpy as np
import pytest
import xarray as xr


@pytest.fixture(params=["to_netcdf", "to_zarr"])
def round_trip(request, tmp_path):
    def through_a_file(data, **options):
        path = getattr(data.evt, request.param)(tmp_path / "result")
        engine = "zarr" if path.is_dir() else "netcdf4"
        return xr.load_dataset(path, engine=engine, **options)

    return through_a_file


@pytest.mark.parametrize("chunks", [None, {"station": (1, 2)}])
def test_types_survive(round_trip, chunks):
    data = xr.Dataset(
        {
            "discordant": ("station", [True, False, True]),
            "n": ("station", [2**60 + 1, 0, -1]),
            "distribution": ("station", ["gev", "", "kappa"]),
            "note": ("station", np.array(["a", "much longer", "ø"], object)),
            "chosen": ((), "gev"),
            "none": (("station", "event"), np.empty((3, 0))),
        },
        {
            "station": np.array(["Béal an Mhuirthead", "Roche's Point", "=1+1"], object),
            "code": ("station", np.array([0, 7, 2**64 - 1], np.uint64)),
            "coastal": ("station", [True, True, False]),
            "dist": ["glo", "gev"],
            "member": np.array([0, 255], np.uint8),
        },
    )
    opened = round_trip(data.chunk(chunks) if chunks else data)
    xr.testing.assert_equal(opened, data)
    assert set(opened.indexes) == {"station", "dist", "member"}
    assert (opened.discordant.dtype, opened.code.dtype) == (bool, np.uint64)
    xr.testing.assert_equal(round_trip(opened), data)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("dates", [["NaT", "1961-09-16T11:30:01", "NaT"], ["NaT"] * 3])
def test_missing_datetimes_survive(round_trip, dates, lazy):
    data = xr.Dataset({"time_of_peak": ("event", np.array(dates, "datetime64[ns]"))})
    xr.testing.assert_equal(round_trip(data.chunk(1) if lazy else data), data)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "julian"])
@pytest.mark.parametrize("present", [[], [1], [0, 1, 2]])
def test_lazy_cftime_dates_with_gaps_are_computed_once(round_trip, calendar, present):
    dates, reads = np.full(3, np.nan, object), []
    dates[present] = cftime.datetime(1971, 1, 2, 6, calendar=calendar)
    lazy = da.from_array(dates, 1).map_blocks(lambda x: reads.append(1) or x, meta=dates[:0])
    dated = np.isin(range(3), present)
    data = xr.Dataset(
        {"time_of_peak": ("event", lazy)},
        attrs={"source_calendar": calendar},
    )
    stored = round_trip(data, decode_times=False).time_of_peak
    assert len(reads) == 3
    days = 361.25 if calendar == "360_day" else 366.25
    np.testing.assert_array_equal(stored[dated], days * 86400)
    np.testing.assert_array_equal(stored >= stored.valid_min, dated)
    assert stored.calendar == calendar
    opened = round_trip(data)
    assert list(opened.time_of_peak.values[present]) == list(dates[present])
    np.testing.assert_array_equal(opened.time_of_peak.dt.year > 1, dated)
    np.testing.assert_array_equal(round_trip(opened, decode_times=False).time_of_peak, stored)


def test_dates_beyond_the_range_of_nanoseconds(round_trip):
    data = xr.Dataset({"time_of_peak": ("event", np.array(["1200", "NaT", "2900"], "M8[s]"))})
    seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    xr.testing.assert_equal(round_trip(data.chunk(1), decode_times=seconds), data)


def test_the_input_encoding_does_not_leak_and_is_not_touched(round_trip):
    data = xr.Dataset(
        {"return_level": (("lon", "lat"), [[1e5, np.pi]], {"ancillary_variables": "gone"})},
        {"lat": ("lat", [50.123, 51], {"bounds": "lat_bnds"}), "lon": [0.0]},
        {"history": "made", "flag": True, "nothing": None, "names": ["a", "b"], "more": {"a": 1}},
    )
    for name in ("return_level", "lat"):
        data[name].encoding = {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -1}
    data.encoding["unlimited_dims"] = {"time"}
    before = data.copy(deep=True)
    opened = round_trip(data)
    xr.testing.assert_identical(data, before)
    assert data.return_level.encoding == before.return_level.encoding
    xr.testing.assert_equal(opened.drop_vars("crs"), data.transpose("lat", "lon"))
    assert "bounds" not in opened.lat.attrs
    assert "ancillary_variables" not in opened.return_level.attrs
    assert (opened.flag, opened.names, opened.more) == ("true", "a b", '{"a": 1}')
    assert opened.history.startswith("made\n")


def test_bounds_that_exist_are_kept(round_trip):
    data = xr.Dataset(
        {"mu": (("lat", "lon"), [[1.0]]), "lat_bnds": (("lat", "side"), [[49.0, 51.0]])},
        {"lat": ("lat", [50.0], {"bounds": "lat_bnds"}), "lon": [0.0]},
    )
    opened = round_trip(round_trip(data, decode_coords="all"))
    assert opened.lat.bounds == "lat_bnds"
    assert opened.lat_bnds.dims == ("lat", "side")


def test_stacked_and_unevenly_chunked_arrays(round_trip):
    grid = xr.DataArray(np.arange(6.0).reshape(2, 3), {"y": [0, 1], "x": [0, 1, 2]}, name="mu")
    opened = round_trip(grid.stack(cell=["y", "x"]).chunk(cell=(1, 3, 2)))
    xr.testing.assert_equal(opened.mu.set_index(cell=["y", "x"]).unstack(), grid)


def test_netcdf_is_compressed(tmp_path):
    path = xr.DataArray(np.ones((300, 300)), name="mu").evt.to_netcdf(tmp_path / "flat.nc")
    with netCDF4.Dataset(path) as file:
        assert file["mu"].filters()["zlib"]
    assert path.stat().st_size < 300 * 300 * 8 / 20
