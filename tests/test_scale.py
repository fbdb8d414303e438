"""What makes an archive larger than memory possible: one read, small graphs, little held."""

import collections

import cloudpickle
import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from dask.sizeof import sizeof

import windex_xr  # noqa: F401

FITS = {
    "gev": lambda wind: wind.evt.fit_gev(),
    "quantile": lambda wind: wind.evt.fit_gpd(quantile=0.98),
    "threshold": lambda wind: wind.evt.fit_gpd(threshold=15),
    "rate": lambda wind: wind.evt.fit_gpd(rate=3),
}
READS = collections.Counter()


def read(template, name, block_id=None):
    READS[name, block_id] += 1
    return np.random.default_rng([len(name), *block_id]).normal(0, 5, template.shape).astype("f4")


def archive(years, cells):
    """Synthetic 6-hourly u and v, a quarter of a year in each chunk."""
    times = pd.date_range("1950", periods=1461 * years, freq="6h")
    template = da.empty((times.size, cells), chunks=(365, -1), dtype="f4")
    components = {
        name: (("time", "cell"), template.map_blocks(read, name * size, meta=template._meta))
        for size, name in enumerate("uv", 1)
    }
    return xr.Dataset(components, {"time": times})


class MostHeld(Callback):
    bytes = 0

    def _posttask(self, key, result, graph, state, worker):
        held = [value for value in state["cache"].values() if sizeof(value) > 20_000]
        self.bytes = max(self.bytes, sum(map(sizeof, held)))


@pytest.mark.parametrize("fit", FITS)
def test_fit_levels_intervals_and_file_share_one_read(fit, tmp_path):
    wind = archive(12, 4)
    fitted = FITS[fit](wind)
    levels = fitted.evt.return_level(50, ci="profile").drop_vars("status")
    READS.clear()
    fitted.assign(levels).evt.to_netcdf(tmp_path / "atlas.nc")
    assert set(READS.values()) == {1}
    assert len(READS) == 2 * wind.u.data.npartitions
    assert fitted["maximum" if fit == "gev" else "peak"].dtype == np.float32


@pytest.mark.parametrize(("fit", "share"), [("gev", 0.04), ("quantile", 0.12)])
def test_only_a_small_share_of_the_archive_is_ever_held(fit, share):
    wind = archive(50, 200)
    with MostHeld() as held:
        FITS[fit](wind).evt.return_level(50).compute(scheduler="sync")
    assert held.bytes < share * wind.u.nbytes


@pytest.mark.parametrize("options", [{"quantile": 0.98}, {"threshold": 14}])
def test_a_long_hourly_record_is_read_holding_less_than_its_exceedances(options):
    times = pd.date_range("1950", periods=8760 * 30, freq="h")
    # Weather that lasts for a day, and reaches each cell an hour after the last.
    noise = np.random.default_rng(0).normal(size=(2, times.size + 122))
    speed = np.hypot(*(np.convolve(own, np.ones(24), "valid") for own in noise)).astype("f4")
    cells = np.lib.stride_tricks.sliding_window_view(speed, 100)
    values = da.map_blocks(
        lambda block_id=None: cells[730 * block_id[0] :][:730].copy(),
        chunks=((730,) * 360, (100,)),
        meta=cells[:0, :0],
        name="hourly",
    )
    wind = xr.DataArray(values, {"time": times}, ("time", "cell"))
    with dask.config.set({"windex_xr.quantile_passes": 2}), MostHeld() as held:
        n = wind.evt.peaks(**options).n.compute(scheduler="sync")
    assert n.min() > 300
    shared_times = 8 * times.size
    assert held.bytes - shared_times < 0.02 * wind.nbytes


@pytest.mark.parametrize("fit", ["gev", "quantile"])
@pytest.mark.parametrize("chunks", [(24, -1, -1), (8760, 100, 100)])
def test_the_graph_of_a_global_archive_grows_with_its_chunks_alone(fit, chunks, no_compute):
    times = pd.date_range("1940", periods=745_000, freq="h")
    values = da.empty((times.size, 721, 1440), chunks=chunks, dtype="f4")
    with no_compute():
        wind = xr.DataArray(values, {"time": times}, ("time", "lat", "lon"))
        upper = FITS[fit](wind).evt.return_level(50, ci="delta").upper.data
    assert len(upper.dask) < 3 * values.npartitions + 150_000


@pytest.mark.parametrize(
    ("fit", "passes"), [("gev", 1), ("threshold", 1), ("quantile", 1), ("quantile", 2)]
)
def test_a_graph_is_not_sent_with_a_time_axis_for_each_spatial_chunk(fit, passes):
    times = pd.date_range("1940", periods=400_000, freq="h")
    values = da.empty((times.size, 40), chunks=(20_000, 1), dtype="f4")
    with dask.config.set({"windex_xr.quantile_passes": passes}):
        n = FITS[fit](xr.DataArray(values, {"time": times}, ("time", "cell"))).n.data
    assert len(cloudpickle.dumps(dict(n.dask))) < 6 * times.nbytes


def test_a_file_opened_without_chunks_is_read_once(tmp_path, monkeypatch):
    times = pd.date_range("2000", periods=800)
    xr.DataArray(np.arange(800.0), {"time": times}, name="wind_speed").to_netcdf(tmp_path / "a.nc")
    wrapper = xr.backends.netCDF4_.NetCDF4ArrayWrapper
    names, read = [], wrapper.__getitem__

    def counted(self, key):
        names.append(self.variable_name)
        return read(self, key)

    monkeypatch.setattr(wrapper, "__getitem__", counted)
    with xr.open_dataset(tmp_path / "a.nc", cache=False) as wind:
        wind.evt.block_maxima()
    assert names.count("wind_speed") == 1
