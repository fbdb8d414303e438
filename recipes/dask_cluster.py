# %% [markdown]
# # An atlas on a dask cluster
#
# The calls are those of any other run: a `Client` is all that changes. This one starts worker
# processes on the loopback interface and needs `pip install distributed`. With no files, the
# workers generate a synthetic grid chunk by chunk.
#
#     python dask_cluster.py "era5/*.nc" --var u100 --workers 8

# %%
import xarray as xr
from common import Recipe
from distributed import Client, LocalCluster

import windex_xr as wx

# %% [markdown]
# ## The work
# Nothing is computed before `to_netcdf`. The levels come from the stored fit, so the archive is
# not read again for them. Every worker must see the input files and the output folder.


# %%
def make_atlas(run: Recipe) -> None:
    if run.args.files:
        wind = run.open()
    else:
        wind = wx.datasets.synthetic_grid((12, 18), years=30, chunks={"lat": 3})
        wind = run.stand_in(wind, "Synthetic data: not for design.")
    stored = wind.evt.fit_gpd(quantile=0.98, separation="48h").evt.to_netcdf(run.out / "fit.nc")
    with xr.open_dataset(stored, chunks={}) as fit:
        atlas = fit.evt.return_level([10, 50, 100], ci="auto").compute()
    atlas.evt.to_netcdf(run.out / "atlas.nc")
    print(wx.Status.explain(atlas.status.sel(return_period=50)))
    run.figure("map", atlas.evt.plot.map(return_period=50))


# %% [markdown]
# ## The cluster
# For many machines, put a cluster of dask-jobqueue or dask-gateway in place of `LocalCluster`.
# Each worker process imports this script, so the guard keeps it from starting a cluster too.

# %%
if __name__ == "__main__":
    run = Recipe("dask_cluster", workers={"type": int, "default": 2, "help": "processes to start"})
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=run.args.workers, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        print(client)
        make_atlas(run)
