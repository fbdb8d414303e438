"""Values that are decompressed outside the NetCDF library, against what that library reads."""

import zlib

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

import windex_xr as wx
from windex_xr.io.grids import inflating
from windex_xr.io.grids.inflating import Deflated

SHAPE = (50, 23, 31)


def write(path, dtype="f4", chunks=(16, 23, 31), steps=SHAPE[0], unlimited=False, **storage):
    """Synthetic speeds, of which the first `steps` are written. Returns them with NaN after."""
    values = np.random.default_rng(0).uniform(1, 60, SHAPE).astype(dtype)
    storage = {"compression": "zlib"} | storage
    with netCDF4.Dataset(path, "w") as file:
        units = ("hours since 2000-01-01", "degrees_north", "degrees_east")
        for dim, size, unit in zip(("time", "lat", "lon"), SHAPE, units, strict=True):
            file.createDimension(dim, None if unlimited and dim == "time" else size)
            axis = file.createVariable(dim, "f8", dim)
            axis.units, axis[:] = unit, np.arange(size)
        wind = file.createVariable(
            "wind_speed", dtype, ("time", "lat", "lon"), chunksizes=chunks, **storage
        )
        wind.units, wind[:steps] = "m s-1", values[:steps]
    return np.where(np.arange(SHAPE[0])[:, None, None] < steps, values, np.nan)


def part_of(size):
    ends = st.integers(0, size)
    return st.integers(0, size - 1) | st.just(slice(None)) | st.builds(slice, ends, ends)


@settings(max_examples=150)
@given(
    dtype=st.sampled_from(["f4", "f8", "i2", "u2", "i4", "u1"]),
    chunks=st.tuples(*(st.integers(3, size) for size in SHAPE)),
    shuffle=st.booleans(),
    unlimited=st.booleans(),
    key=st.tuples(*map(part_of, SHAPE)),
    batch=st.sampled_from([1, 10**4, 10**9]),
)
def test_any_part_is_what_was_written(
    tmp_path_factory, dtype, chunks, shuffle, unlimited, key, batch
):
    path = str(tmp_path_factory.mktemp("deflated") / "wind.nc")
    written = write(path, dtype, chunks, unlimited=unlimited, shuffle=shuffle)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inflating, "_SMALLEST_CHUNK_BYTES", 0)
        patch.setattr(inflating, "_BATCH_BYTES", batch)
        with netCDF4.Dataset(path) as file:
            deflated = Deflated.of(path, file["wind_speed"])
        found = deflated.read(key, NETCDF4_PYTHON_LOCK)
    np.testing.assert_array_equal(found, written[key].astype(dtype), strict=True)


def test_the_lock_is_free_while_values_are_decompressed(tmp_path, monkeypatch):
    written, locked, inflate = write(tmp_path / "wind.nc"), [], Deflated._inflate

    def watched(self, compressed):
        locked.append(any(lock.locked() for lock in NETCDF4_PYTHON_LOCK.locks))
        return inflate(self, compressed)

    monkeypatch.setattr(Deflated, "_inflate", watched)
    found = wx.open_wind(tmp_path / "wind.nc").wind_speed.compute(scheduler="sync")
    np.testing.assert_array_equal(found, written)
    assert locked == [False] * 4


@pytest.mark.parametrize(
    "storage",
    [
        {"fletcher32": True},
        {"dtype": ">f4", "endian": "big"},
        {"compression": None},
        {"chunks": (1, 4, 4)},
        {"steps": 20},
        {"steps": 40},
        {"steps": 20, "unlimited": True},
        {"steps": 49, "dtype": "i2"},
    ],
    ids=str,
)
def test_unusual_storage_and_unwritten_chunks_read_right(tmp_path, storage):
    written = write(tmp_path / "wind.nc", **storage)
    np.testing.assert_array_equal(wx.open_wind(tmp_path / "wind.nc").wind_speed, written)


def test_a_chunk_that_skipped_a_filter_reads_right(tmp_path):
    written = write(tmp_path / "wind.nc")
    with h5py.File(tmp_path / "wind.nc", "r+") as file:
        unshuffled = zlib.compress(written[16:32].astype("f4").tobytes())
        file["wind_speed"].id.write_direct_chunk((16, 0, 0), unshuffled, filter_mask=1)
    np.testing.assert_array_equal(wx.open_wind(tmp_path / "wind.nc").wind_speed, written)


@pytest.mark.parametrize("place", [0, 0.1, 0.5, 0.9999])
def test_one_damaged_byte_is_an_error_that_names_the_file(tmp_path, place):
    path = tmp_path / "wind.nc"
    write(path)
    with h5py.File(path) as file:
        chunk = file["wind_speed"].id.get_chunk_info(1)
    content = bytearray(path.read_bytes())
    content[chunk.byte_offset + int(place * chunk.size)] ^= 0x10
    path.write_bytes(content)
    with pytest.raises(wx.WindexError, match=r"wind\.nc cannot be read"):
        wx.open_wind(path).compute()
