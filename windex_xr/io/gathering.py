"""Let a cluster compute a dataset while this process alone writes it."""

import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
import dask.array as da
import xarray as xr
from dask.base import get_scheduler


@contextmanager
def gathered(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """`dataset`, whose chunks come from the cluster, if there is one, to threads of this process.

    A worker that died while writing HDF5 would leave the file damaged and its lock held.
    """
    client = getattr(get_scheduler(), "__self__", None)
    distributed = sys.modules.get("distributed")
    if distributed is None or not isinstance(client, distributed.Client):
        yield dataset
        return
    dataset = dataset.copy()
    lazy = [variable for variable in dataset.variables.values() if variable.chunks is not None]
    for variable, array in zip(lazy, dask.persist(*(own.data for own in lazy)), strict=True):
        name = f"gather-{uuid.uuid4().hex}"
        graph: dict[Any, Any] = {
            (name, *future.key[1:]): (future.result,) for future in distributed.futures_of(array)
        }
        variable.data = da.Array(graph, name, array.chunks, meta=array._meta)
    with dask.config.set(scheduler="threads"):
        yield dataset
