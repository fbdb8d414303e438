"""A local cluster, and functions that report from inside its workers."""

import threading

import distributed
from numba.core import event

_compiled = []


def local_cluster(**options):
    return distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        preload=[__name__],
        **options,
    )


class _Compilations(event.Listener):
    def on_start(self, event):
        function = event.data["dispatcher"].py_func
        # numba's own helpers are compiled with a kernel, once for each set of its options.
        if function.__module__.startswith("windex_xr"):
            _compiled.append(f"{function.__module__}.{function.__qualname__}{event.data['args']}")

    def on_end(self, event):
        pass


def dask_setup(worker):
    """Dask calls this in each worker as it starts."""
    event.register("numba:compile", _Compilations())


def newly_compiled():
    """Each kernel and signature that this worker has compiled since it was last asked."""
    found = _compiled.copy()
    _compiled.clear()
    return found


def library_threads():
    """The size of each BLAS or OpenMP pool, and the number of threads that Zarr has decoded on."""
    import sklearn.cluster  # noqa: F401
    from threadpoolctl import threadpool_info

    zarr = [own for own in threading.enumerate() if own.name.startswith(("zarr_pool", "asyncio"))]
    return {pool["num_threads"] for pool in threadpool_info()}, len(zarr)
