"""Let a cluster compute a dataset while this process alone writes it."""

import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import get_scheduler


@contextmanager
def gathered(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """`dataset`, whose chunks come from the cluster, if there is one, to threads of this process.

    A worker that died while writing HDF5 would leave the file damaged and its lock held. Workers
    can outrun the one writer, so they hold numbers compressed, and only until they are fetched.
    Each chunk of numbers can therefore be computed once.
    """
    client = getattr(get_scheduler(), "__self__", None)
    distributed = sys.modules.get("distributed")
    if distributed is None or not isinstance(client, distributed.Client):
        yield dataset
        return
    dataset = dataset.copy()
    lazy = [variable for variable in dataset.variables.values() if variable.chunks is not None]
    # In one graph, so that the variables share a read.
    held = dask.persist(*(_as_held(variable.data) for variable in lazy))
    try:
        for variable, array in zip(lazy, held, strict=True):
            name = f"gather-{uuid.uuid4().hex}"
            graph: dict[Any, Any] = {
                (name, *future.key[1:]): (partial(_fetch, future),)
                for future in distributed.futures_of(array)
            }
            variable.data = da.Array(graph, name, array.chunks, meta=array._meta)
        with dask.config.set(scheduler="threads"):
            yield dataset
    except BaseException:
        # A notebook keeps the traceback, and with it the futures: the cluster would compute on.
        with suppress(Exception):  # The scheduler may be what failed.
            client.cancel(distributed.futures_of(held))
        raise


class _Compressed:
    """A chunk of numbers. Those of storm peaks are mostly padding, which shrinks to nothing."""

    def __init__(self, chunk: np.ndarray) -> None:
        from numcodecs import Zstd

        self.shape, self.dtype = chunk.shape, chunk.dtype
        self.content = Zstd(level=1).encode(np.ravel(chunk).view(np.uint8))

    def __sizeof__(self) -> int:
        """What dask goes by when it spills to disk."""
        return len(self.content)

    def values(self) -> np.ndarray:
        from numcodecs import Zstd

        chunk = np.empty(self.shape, self.dtype)
        Zstd().decode(self.content, chunk.reshape(-1).view(np.uint8))
        return chunk


def _as_held(array: da.Array) -> da.Array:
    # A name of its own, or releasing a chunk would take it from a variable with the same data.
    return array.map_blocks(_hold, name=f"hold-{uuid.uuid4().hex}", meta=array._meta)


def _hold(chunk: Any) -> Any:
    plain = type(chunk) is np.ndarray and chunk.dtype.kind in "fiub" and chunk.size
    return _Compressed(chunk) if plain else chunk


def _fetch(future: Any) -> Any:
    chunk = future.result()
    if not isinstance(chunk, _Compressed):
        return chunk  # It stays: xarray may look at text before it writes it.
    future.release()
    return chunk.values()
