import os
import signal
import threading

import distributed
import pytest
import xarray as xr
from samples import daily_grid

from windex_xr.bayes.hierarchical.sampler import cores_for
from windex_xr.cli import main
from windex_xr.cli.progress import following

FITS = {
    "gev": lambda data: data.evt.fit_gev().evt.return_level(50, ci="profile"),
    "gumbel": lambda data: data.evt.fit_gumbel().evt.return_level(50, ci="delta"),
    "gpd": lambda data: data.evt.fit_gpd().evt.return_level(50, ci="bootstrap", resamples=100),
    "auto threshold": lambda data: data.evt.fit_gpd(threshold="auto"),
    "lmoments": lambda data: data.evt.fit(dist="glo"),
    "gml": lambda data: data.evt.fit_gev(method="gml"),
    "trend": lambda data: data.evt.fit_gev(covariates={"mu": ["year"]}),
    "bayes": lambda data: data.evt.fit_gev(method="bayes", draws=50, chains=2),
    "regional": lambda data: data.evt.regional(nsim=20),
    "neighbours": lambda data: data.evt.regional(neighbours=3, dist="gev", nsim=0),
    "hierarchical": lambda data: data.evt.fit_hierarchical(draws=8, chains=2, progress=False),
}


@pytest.fixture(scope="module")
def local():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", processes=True, **options) as cluster:
        yield cluster


@pytest.fixture
def client(local):
    with distributed.Client(local) as client:
        yield client


@pytest.fixture
def grid():
    return daily_grid(20).rename("wind_speed").assign_attrs(units="m/s")


def test_chains_share_one_core_inside_a_worker_only(client, monkeypatch):
    monkeypatch.setattr("windex_xr.bayes.hierarchical.sampler.CPU_COUNT", 8)
    assert cores_for(4) == 4
    assert client.submit(cores_for, 4).result() == 1


def test_a_killed_worker_changes_no_number(client, grid, tmp_path):
    def die_once(chunk, block_id=None):
        if block_id == (2, 0, 1) and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    lazy = grid.chunk(time=2000, lon=1)
    lazy.data = lazy.data.map_blocks(die_once, meta=lazy.data._meta)
    expected = grid.evt.fit_gpd().evt.to_netcdf(tmp_path / "expected.nc")
    found = lazy.evt.fit_gpd().evt.to_netcdf(tmp_path / "found.nc")
    assert (tmp_path / "died").exists()
    xr.testing.assert_equal(xr.load_dataset(found), xr.load_dataset(expected))


def test_the_command_joins_a_cluster_and_leaves_it_running(local, grid, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid.to_netcdf("grid.nc")
    command = ["atlas", "grid.nc", "--no-maps", "--dist", "gev", "--out"]
    assert main([*command, "here"]) == 0
    before = local.scheduler.n_tasks
    assert main([*command, "there", "--scheduler", local.scheduler_address]) == 0
    assert local.scheduler.n_tasks > before
    assert local.scheduler.workers
    xr.testing.assert_equal(xr.load_dataset("there/atlas.nc"), xr.load_dataset("here/atlas.nc"))


def test_progress_counts_a_clusters_tasks(client):
    futures, seen = client.map(abs, range(5)), threading.Event()
    with following(client, lambda done, left: done >= len(futures) and seen.set()):
        assert seen.wait(60)


@pytest.mark.parametrize("kind", FITS)
def test_worker_processes_give_equal_numbers(client, grid, kind):
    expected = FITS[kind](grid)
    found = FITS[kind](grid.chunk(time=2000, lon=2)).compute()
    # A kernel fresh from the compiler may order a sum differently from its cached copy.
    xr.testing.assert_allclose(found, expected, rtol=1e-11, atol=0)
