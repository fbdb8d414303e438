"""Variables that were written only part of the way along an unlimited dimension."""

import pickle

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import windex_xr as wx

SIZES = {"time": 3000, "station": 4}


@pytest.mark.parametrize("storage", [{}, {"zlib": True}, {"fill_value": -1}], ids=str)
@pytest.mark.parametrize("dtype", ["f4", "i2"])
@pytest.mark.parametrize("dims", [("station", "time"), ("time", "station")])
@pytest.mark.parametrize("written", [{"time": 1700}, {"station": 3}, {"time": 900, "station": 1}])
def test_what_was_not_written_is_missing(tmp_path, written, dims, dtype, storage):
    values = np.random.default_rng(0).integers(1, 60, [(SIZES | written)[dim] for dim in dims])
    part = tuple(map(slice, values.shape))
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for dim, size in SIZES.items():
            file.createDimension(dim, None if dim in written else size)
            file.createVariable(dim, "i4", dim)[:] = np.arange(size)
        file["time"].units = "days since 1990-01-01"
        wind = file.createVariable("wind_speed", dtype, dims, **storage)
        wind.units, wind[part] = "m/s", values
    expected = np.full([SIZES[dim] for dim in dims], np.nan)
    expected[part] = values
    for chunks in ({"time": -1}, {"time": 1000, "station": 2}):
        found = pickle.loads(pickle.dumps(wx.open_wind(tmp_path / "a.nc", chunks=chunks)))
        assert_array_equal(found.wind_speed.transpose(*dims), expected)
