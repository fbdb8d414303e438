"""The cluster that `windex atlas --workers` starts."""

import os
import subprocess
import sys
import time

import dask
import numpy as np
import pytest
from cluster_probes import library_threads
from samples import daily_grid

import windex_xr as wx
from windex_xr.cli.cluster import cluster
from windex_xr.cli.settings import Settings

INTERRUPTED = """
import os, signal, sys, time, distributed
from windex_xr.cli import atlas, main
def ctrl_c():
    os.killpg(0, signal.SIGINT)  # To every process of the command, as a terminal does.
    time.sleep(1)
atlas.save_netcdf = lambda *_: distributed.get_client().submit(ctrl_c).result()
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[1:]))
"""


def test_a_worker_keeps_to_one_thread_and_never_waits_for_memory(tmp_path, monkeypatch):
    async def status_when_nearly_full(dask_worker):
        manager = dask_worker.memory_manager
        dask_worker.monitor.get_process_memory = lambda: int(0.9 * manager.memory_limit)
        await manager.memory_monitor(dask_worker)
        return dask_worker.status.name

    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(name, "4")
    store = tmp_path / "in.zarr"
    daily_grid(12).chunk(time=100).to_zarr(store, zarr_format=2)
    with cluster(Settings(("in",), workers=1)) as client:
        wx.open_wind(store).compute()
        assert list(client.run(library_threads).values()) == [({1}, 1)]
        assert list(client.run(status_when_nearly_full).values()) == ["running"]
    assert os.environ["OMP_NUM_THREADS"] == "4"


def test_running_out_of_memory_is_told_at_once_and_explained(capsys):
    def hoard():
        return np.ones(10**8), time.sleep(60)

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        pytest.raises(wx.WindexError, match=r"lack of memory.*--memory-limit"),
        cluster(Settings(("in",), workers=1, memory_limit="500MB")) as client,
    ):
        client.submit(hoard).result()
    assert capsys.readouterr().err.count("warning: Workers run out of memory") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_prints_one_line(tmp_path):
    daily_grid(12).to_dataframe().loc[:, 50, 5].rename_axis("time").to_csv(tmp_path / "in.csv")
    options = ["--units", "m/s", "--dist", "gev", "--workers", "1", "--out", "out"]
    command = [sys.executable, "-c", INTERRUPTED, "atlas", "in.csv", *options]
    run = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, start_new_session=True, timeout=600
    )
    assert (run.returncode, run.stderr) == (130, "windex: error: Interrupted.\n")
