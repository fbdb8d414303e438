import os
import signal
import time
from pathlib import Path

import dask.array as da
import distributed
import numpy as np
import pytest
import xarray as xr
from cluster_probes import local_cluster
from samples import daily_grid

import windex_xr as wx
from windex_xr.io.gathering import gathered


@pytest.fixture(scope="module", autouse=True)
def client():
    with local_cluster() as cluster, distributed.Client(cluster) as client:
        yield client


def held(client):
    """The bytes that workers hold, once no task is left to run."""
    scheduler = client.cluster.scheduler
    until(lambda: all(task.state in ("memory", "released") for task in [*scheduler.tasks.values()]))
    return sum(worker.nbytes for worker in scheduler.workers.values())


def until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the cluster never got there")


def test_worker_processes_write_the_same_numbers(tmp_path):
    grid = wx.datasets.synthetic_grid((3, 4), years=8).convert_calendar("noleap")
    fit = grid.chunk(lon=1).evt.fit_gev(method="lmoments")
    expected = fit.compute(scheduler="synchronous")
    for path in [fit.evt.to_netcdf(tmp_path / "fit.nc"), fit.evt.to_zarr(tmp_path / "fit.zarr")]:
        opened = xr.load_dataset(path).drop_vars("crs")
        xr.testing.assert_equal(opened, expected.transpose("block", ...))


def test_every_kind_of_variable_comes_through(tmp_path):
    values = np.arange(6.0).reshape(2, 3)
    shared = da.from_array(values, 1)
    dataset = xr.Dataset(
        {
            "a": (("y", "x"), shared),
            "twin": (("y", "x"), shared),
            "strided": (("x", "y"), da.from_array(values.astype("i2"), -1).T),
            "flag": (("y", "x"), shared > 2),
            "scalar": ((), shared.sum()),
            "label": ("y", da.from_array(np.array(["north", "süd"], object), 1)),
            "empty": ("none", da.zeros(0)),
        }
    )
    found = xr.load_dataset(dataset.evt.to_netcdf(tmp_path / "all.nc"))
    xr.testing.assert_equal(found, dataset.compute())


def test_workers_hold_no_padding_and_nothing_that_is_written(client):
    values = np.random.default_rng(0).random((40, 50))
    padded = da.pad(da.from_array(values, (10, -1)), ((0, 0), (0, 4950)), constant_values=np.nan)
    with gathered(xr.Dataset({"peak": (("cell", "event"), padded.rechunk((10, -1)))})) as local:
        until(lambda: values.nbytes / 2 < held(client) < 2 * values.nbytes)
        np.testing.assert_array_equal(local["peak"].values[:, :50], values)
        until(lambda: held(client) == 0)


def test_each_chunk_of_the_archive_is_read_once(tmp_path):
    def note(chunk):
        with (tmp_path / "reads").open("a") as file:
            file.write(".")
        return chunk

    lazy = daily_grid(20).chunk(time=2000, lon=1)
    lazy.data = lazy.data.map_blocks(note, meta=lazy.data._meta)
    lazy.evt.fit_gpd(threshold=15).evt.to_netcdf(tmp_path / "fit.nc")
    assert len((tmp_path / "reads").read_text()) == lazy.data.npartitions


@pytest.mark.parametrize("writer", ["to_netcdf", "to_zarr"])
def test_an_unreadable_input_is_named_and_the_cluster_let_go(client, tmp_path, writer):
    for year, own in daily_grid(12).groupby("time.year"):
        own.to_netcdf(tmp_path / f"{year}.nc")
    maxima = wx.open_wind(tmp_path).evt.block_maxima()
    (tmp_path / "1995.nc").write_bytes(b"damaged")
    with pytest.raises(wx.FileError, match=r"1995\.nc cannot be read") as kept:
        getattr(maxima.evt, writer)(tmp_path / "out")
    assert not (tmp_path / "out").exists()
    if writer == "to_netcdf":
        until(lambda: kept and not client.cluster.scheduler.tasks)


def test_a_worker_killed_while_writing_zarr_leaves_no_trace(client, tmp_path):
    def die_in_one_write():
        def replace(path, target, whole=Path.replace):
            if (path.parent.name, target.name) == ("mu", "0.1") and not died.exists():
                died.touch()
                os.truncate(path, 10)
                os.kill(os.getpid(), signal.SIGKILL)
            return whole(path, target)

        Path.replace = replace

    def files(store):
        return {path.relative_to(store) for path in store.rglob("*")}

    died = tmp_path / "died"
    fit = daily_grid(20).chunk(lon=1).evt.fit_gev()
    expected = fit.evt.to_zarr(tmp_path / "expected.zarr")
    client.run(die_in_one_write)
    found = fit.evt.to_zarr(tmp_path / "found.zarr")
    assert sorted(os.listdir(tmp_path)) == ["died", "expected.zarr", "found.zarr"]
    assert files(found) == files(expected)
    xr.testing.assert_equal(xr.load_dataset(found), xr.load_dataset(expected))
    client.wait_for_workers(2, timeout=120)  # A cluster is slow to close during a restart.
