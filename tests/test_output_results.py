"""Real results pass the CF checker, and answer as before when opened with plain xarray."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from conventions import cf_complaints

import windex_xr as wx

POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def grid(**options):
    return wx.datasets.synthetic_grid((3, 4), years=22, **options)


def rotated():
    plain = grid(chunks={"lat": 2})
    lat, lon = (axis.variable for axis in xr.broadcast(plain.lat, plain.lon))
    data = plain.drop_vars(["lat", "lon"]).rename_dims(lat="rlat", lon="rlon")
    data = data.assign_coords(
        rlat=[-1.0, 0, 1],
        rlon=[0.0, 1, 2, 3],
        lat=(("rlat", "rlon"), lat.values, {"bounds": "lat_vertices"}),
        lon=(("rlat", "rlon"), lon.values),
    )
    data.wind_speed.attrs["grid_mapping"] = "rotated_pole"
    return data.assign(rotated_pole=((), b"", POLE))


def model_calendar():
    data = grid().convert_calendar("noleap")
    return data.where(data.lon > data.lon[0]).chunk(lon=2)


SERIES = {
    "stations": wx.datasets.irish_stations,
    "single": lambda: wx.datasets.irish_stations().sel(station="Dublin"),
    "grid": lambda: grid(chunks={"lat": 2}),
    "rotated": rotated,
    "noleap": model_calendar,
}


@pytest.mark.parametrize(
    ("layout", "method"),
    [
        *((layout, "fit_gev") for layout in SERIES),
        *((layout, "fit_gpd") for layout in ("stations", "noleap")),
        *((layout, "regional") for layout in ("stations", "rotated")),
    ],
)
def test_fits_and_levels_are_cf_and_still_answer(layout, method, tmp_path):
    fit = getattr(SERIES[layout]().evt, method)()
    ci = None if method == "regional" else "delta"
    expected = fit.evt.return_level([10, 50], ci=ci).compute()
    fit.evt.to_netcdf(tmp_path / "fit.nc")
    with xr.open_zarr(fit.evt.to_zarr(tmp_path / "fit.zarr")) as opened:
        opened.evt.to_netcdf(tmp_path / "again.nc")
    for name in ("fit.nc", "fit.zarr", "again.nc"):
        with xr.open_dataset(tmp_path / name) as opened:
            levels = opened.evt.return_level([10, 50], ci=ci).load()
        for variable in expected.data_vars:
            found = levels[variable].transpose(*expected[variable].dims)
            np.testing.assert_array_equal(found, expected[variable])
    levels.evt.to_netcdf(tmp_path / "levels.nc")
    assert cf_complaints(tmp_path / "again.nc") == []
    assert cf_complaints(tmp_path / "levels.nc") == []


def test_levels_keep_their_grid_units_and_settings(tmp_path):
    levels = rotated().evt.fit_gev(min_coverage=0.9).evt.return_level([50, 10, 100], ci="delta")
    opened = xr.load_dataset(levels.evt.to_netcdf(tmp_path / "atlas.nc"))
    level = opened.return_level
    assert level.dims == ("return_period", "rlat", "rlon")
    assert list(level.return_period) == [10, 50, 100]
    assert POLE.items() <= opened[level.grid_mapping].attrs.items()
    assert set(level.ancillary_variables.split()) == {"lower", "upper", "standard_error", "status"}
    assert (level.units, level.standard_name, level.height) == ("m s-1", "wind_speed", 10)
    assert (opened.min_coverage, opened.windex_version) == (0.9, wx.__version__)
    assert opened.status.dtype == np.int64


def test_a_bare_grid_is_placed_on_wgs84(tmp_path):
    path = wx.datasets.synthetic_levels(50).evt.to_netcdf(tmp_path / "truth.nc")
    opened = xr.load_dataset(path)
    assert pyproj.CRS.from_cf(opened[opened.return_level.grid_mapping].attrs).to_epsg() == 4326
    assert cf_complaints(path) == []


@pytest.mark.parametrize("writer", ["to_netcdf", "to_zarr"])
@pytest.mark.parametrize("method", ["fit_gev", "fit_gpd", "regional"])
def test_each_chunk_of_the_input_is_read_once(method, writer, tmp_path):
    speed, reads = model_calendar().wind_speed, []
    counted = speed.data.map_blocks(lambda x: reads.append(1) or x, meta=speed.data._meta)
    fit = getattr(speed.copy(data=counted).evt, method)()
    getattr(fit.evt, writer)(tmp_path / "fit")
    assert len(reads) == counted.npartitions
