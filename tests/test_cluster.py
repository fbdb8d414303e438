import operator
import os
import queue
import signal
import threading

import dask
import distributed
import pytest
import xarray as xr
from cluster_probes import library_threads, local_cluster, newly_compiled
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
    "lmoments3": lambda data: data.evt.fit(dist="gamma"),
    "goodness": lambda data: data.evt.fit_gev().evt.goodness_of_fit(resamples=99),
    "assumptions": lambda data: data.evt.assumptions(),
    "gml": lambda data: data.evt.fit_gev(method="gml"),
    "trend": lambda data: data.evt.fit_gev(covariates={"mu": ["year"]}),
    "bayes": lambda data: data.evt.fit_gev(method="bayes", draws=50, chains=2),
    "regional": lambda data: data.evt.regional(nsim=20),
    "neighbours": lambda data: data.evt.regional(neighbours=3, dist="gev", nsim=0),
    "hierarchical": lambda data: data.evt.fit_hierarchical(draws=8, chains=2, progress=False),
}


@pytest.fixture(scope="module")
def local():
    with pytest.MonkeyPatch.context() as patch:
        for library in ("OMP", "OPENBLAS", "MKL"):  # Dask respects the user's own choice.
            patch.delenv(f"{library}_NUM_THREADS", raising=False)
        with local_cluster() as cluster:
            yield cluster


@pytest.fixture
def client(local):
    with distributed.Client(local) as client:
        yield client


@pytest.fixture
def grid():
    return daily_grid(20).rename("wind_speed").assign_attrs(units="m/s")


# First, while the workers have loaded no kernel.
@pytest.mark.parametrize("kind", FITS)
def test_worker_processes_give_equal_numbers_and_compile_nothing(client, grid, kind):
    expected = FITS[kind](grid)
    with dask.config.set(scheduler="synchronous"):
        FITS[kind](grid.chunk(time=2000, lon=2)).compute()  # Fills the cache.
    found = FITS[kind](grid.chunk(time=2000, lon=2)).compute()
    # A kernel fresh from the compiler may order a sum differently from its cached copy.
    xr.testing.assert_allclose(found, expected, rtol=1e-11, atol=0)
    assert list(client.run(newly_compiled).values()) == [[], []]


def test_workers_racing_for_an_empty_cache_compile_once_and_fill_it(grid, tmp_path):
    def on_each_worker():
        lazy = grid.chunk(time=2000, lon=1).evt.block_maxima()
        # All tasks on both workers, so that they need the same kernels at the same time.
        runs = [
            client.submit(compute, [lazy], workers=[at], pure=False) for at in client.nthreads()
        ]
        for found in client.gather(runs):
            xr.testing.assert_equal(found, grid.evt.block_maxima())
        return client.run(newly_compiled).values()

    def compute(boxed):
        return boxed[0].compute(scheduler="synchronous")

    environment = {"NUMBA_CACHE_DIR": str(tmp_path)}
    with local_cluster(env=environment) as cold, distributed.Client(cold) as client:
        compiled = on_each_worker()
        assert any(compiled)
        assert any(tmp_path.rglob("*.nbc"))
        assert all(len(own) == len(set(own)) for own in compiled)
        client.restart()
        assert list(on_each_worker()) == [[], []]


def test_blas_and_openmp_have_one_thread_in_a_worker(client):
    assert [pools for pools, _ in client.run(library_threads).values()] == [{1}, {1}]


def test_chains_share_one_core_inside_a_worker_only(client, monkeypatch):
    monkeypatch.setattr("windex_xr.bayes.hierarchical.sampler.CPU_COUNT", 8)
    assert cores_for(4) == 4
    assert client.submit(cores_for, 4).result() == 1


@pytest.mark.parametrize("passes", [1, 2])
def test_a_worker_killed_in_the_last_pass_changes_no_number(client, grid, tmp_path, passes):
    def die_once(chunk, block_id=None):
        if block_id == (2, 0, 1):
            reads = len(list(tmp_path.glob("read*"))) + 1
            (tmp_path / f"read{reads}").touch()
            if reads == passes:
                os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    lazy = grid.chunk(time=2000, lon=1)
    lazy.data = lazy.data.map_blocks(die_once, meta=lazy.data._meta)
    expected = grid.evt.fit_gpd().evt.to_netcdf(tmp_path / "expected.nc")
    with dask.config.set({"windex_xr.quantile_passes": passes}):
        found = lazy.evt.fit_gpd().evt.to_netcdf(tmp_path / "found.nc")
    assert (tmp_path / f"read{passes + 1}").exists()
    xr.testing.assert_equal(xr.load_dataset(found), xr.load_dataset(expected))


def test_data_persisted_on_the_workers_can_be_read_twice(client, grid):
    with dask.config.set({"windex_xr.quantile_passes": 2}):
        found = grid.chunk(time=2000, lon=2).persist().evt.peaks().compute()
    xr.testing.assert_equal(found, grid.evt.peaks())


def test_two_quantiles_can_share_a_peer_to_peer_rechunk(client, grid):
    with dask.config.set({"windex_xr.quantile_passes": 2, "array.rechunk.method": "p2p"}):
        lazy = grid.chunk(time=100).chunk(time=3000, lon=1)
        found = dask.compute(lazy.evt.peaks(), lazy.evt.peaks(quantile=0.95))
    xr.testing.assert_equal(found[0], grid.evt.peaks())
    xr.testing.assert_equal(found[1], grid.evt.peaks(quantile=0.95))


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


def test_progress_keeps_tasks_that_the_scheduler_has_forgotten(client):
    counts = queue.Queue()
    futures = client.map(operator.neg, range(50))
    with following(client, lambda done, left: counts.put((done, left))):
        while (before := counts.get(timeout=60))[0] < len(futures):
            pass
        client.cancel(futures)
        assert min(counts.get(timeout=60)[0] for _ in range(3)) >= before[0]
