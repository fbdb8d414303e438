"""The variables of a file as they are stored, neither decoded nor read."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from windex_xr.errors import FileError, WindexError
from windex_xr.io.grids.changes import Watch, stamp_of
from windex_xr.io.grids.inflating import Deflated, NotPlainlyDeflatedError
from windex_xr.io.grids.keys import Key
from windex_xr.io.grids.opening import open_netcdf
from windex_xr.io.grids.partly_written import PartlyWritten
from windex_xr.io.grids.truncation import refuse_truncated


@dataclass(frozen=True)
class Stored:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    chunks: tuple[int, ...] | None
    read_now: Callable[[Any], Any]  # while the store is open
    read_later: Callable[[Key], np.ndarray]  # in any process

    def text(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()


@dataclass(frozen=True)
class Store:
    path: Path
    variables: Mapping[str, Stored]
    attrs: Mapping[str, Any]

    @cached_property
    def stamp(self) -> tuple[str, int, int]:
        """Changes when the file does."""
        return stamp_of(os.path.abspath(self.path))

    def reader(self, name: str) -> Callable[[Key], np.ndarray]:
        """Reads a variable in any process, for as long as its file stays as it is."""
        watch = Watch.of(os.path.abspath(self.path), name)
        return partial(watch.read, self.variables[name].read_later)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into an error that names the file."""
    try:
        yield
    except (WindexError, MemoryError, Warning):
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise FileError(
            f"{path} cannot be read ({cause}). It may be truncated, damaged or gone: "
            "download or copy it again."
        ) from error


@contextmanager
def open_stores(path: Path, kind: str) -> Iterator[list[Store]]:
    """One store, or one for each kind of level in a GRIB file."""
    with naming(path):
        refuse_truncated(path, kind)
        absolute = os.path.abspath(path)
        if kind == "grib":
            yield [_from_xarray(path, dataset) for dataset in _open_grib(absolute)]
        elif kind == "zarr":
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
                dataset = xr.open_dataset(absolute, engine="zarr", decode_cf=False, cache=False)
            yield [_from_xarray(path, dataset)]
        else:
            with open_netcdf(absolute, NETCDF4_PYTHON_LOCK) as file:
                variables = {
                    name: _from_netcdf(absolute, variable)
                    for name, variable in file.variables.items()
                }
                yield [Store(path, variables, file.__dict__)]


def _from_netcdf(path: str, variable: Any) -> Stored:
    # The lock travels with the task, as xarray's does. A worker's own is another lock.
    lock, chunking = NETCDF4_PYTHON_LOCK, variable.chunking()
    if partly := PartlyWritten.of(path, variable):
        now, later = partly.read, partial(_read_partly_written, partly, lock)
    else:
        now = variable.__getitem__
        later = partial(_read_netcdf, path, lock, variable.name, Deflated.of(path, variable))
    return Stored(
        variable.dimensions,
        variable.shape,
        np.dtype(object if variable.dtype is str else variable.dtype),
        variable.__dict__,
        tuple(chunking) if isinstance(chunking, list) else None,
        now,
        later,
    )


def _read_partly_written(variable: PartlyWritten, lock: Any, key: Key) -> np.ndarray:
    with lock:
        return variable.read(key)


def _read_netcdf(
    path: str, lock: Any, name: str, deflated: Deflated | None, key: Key
) -> np.ndarray:
    if deflated is not None:
        with suppress(NotPlainlyDeflatedError):
            return deflated.read(key, lock)
    # Closed after each read: every open file would keep megabytes of cache, and memory would
    # grow with the archive.
    with open_netcdf(path, lock) as file:
        variable = file.variables[name]
        if file.data_model.startswith("NETCDF4"):
            variable.set_var_chunk_cache(size=0)
        return np.asarray(variable[key])


def _from_xarray(path: Path, dataset: xr.Dataset) -> Store:
    variables = {}
    for name, variable in dataset.variables.items():
        read = partial(_read_variable, variable)
        dims, chunks = tuple(map(str, variable.dims)), variable.encoding.get("chunks")
        if "GRIB_paramId" in variable.attrs:
            whole = 1 if dims[-1] == "values" else 2
            chunks = (1,) * (len(dims) - whole) + variable.shape[-whole:]
        attrs = dict(variable.attrs)
        if "coordinates" in variable.encoding:
            attrs["coordinates"] = variable.encoding["coordinates"]
        variables[str(name)] = Stored(
            dims, variable.shape, variable.dtype, attrs, chunks, read, read
        )
    return Store(path, variables, dataset.attrs)


def _read_variable(variable: xr.Variable, key: Any) -> np.ndarray:
    return np.array(variable[key].values)


def _open_grib(path: str) -> list[xr.Dataset]:
    try:
        # Loaded after ecCodes, pyproj finds the wrong copy of its own library and crashes.
        import pyproj  # noqa: F401, I001
        import cfgrib
    except (ImportError, RuntimeError) as error:
        raise FileError(
            f"{path} is GRIB, which needs cfgrib and ecCodes. Install them with "
            "`pip install cfgrib eccodes`, or download the data as NetCDF."
        ) from error
    # An empty index path keeps cfgrib from writing beside the user's files.
    options = {"indexpath": "", "time_dims": ("valid_time",), "errors": "raise"}
    options["read_keys"] = ("uvRelativeToGrid", "marsClass")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return cfgrib.open_datasets(path, backend_kwargs=options, decode_timedelta=False)
