"""Write results as CF NetCDF or Zarr."""

import os
from pathlib import Path

import xarray as xr

from windex_xr.errors import FileError
from windex_xr.io.atomic import output_path, replacing
from windex_xr.io.cf import as_cf
from windex_xr.io.gathering import gathered

_COMPRESSION = {"zlib": True, "complevel": 3, "shuffle": True}
_LARGEST_CHUNK = 2**20  # values; a map can then be read without unpacking much else


def to_netcdf(data: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> Path:
    """Write a compressed CF-1.11 NetCDF-4 file, whole or not at all.

    The file keeps coordinates, grid mapping, units, settings and version, and every number at its
    full precision. A fit opened from it with `xarray.open_dataset` still answers `return_level`.
    A lazy result is computed once, chunk by chunk.

    Parameters
    ----------
    path : str or path
        A local file. One that exists is replaced once the new one is complete.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    FileError
        If the file cannot be written or the computation fails. Earlier output is unchanged.
    DataError
        If a DataArray has no name.
    """
    target = output_path(path)
    if os.path.exists(target) and not target.is_file():
        raise FileError(f"Cannot write {target}: it is not a file. Give a name such as atlas.nc.")
    dataset = _evenly_chunked(as_cf(data, "to_netcdf"))
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "U" and name in dataset.dims:
            # CF wants a coordinate variable numeric. As characters, this one counts as a label.
            variable.encoding.update(dtype="S1", char_dim_name=f"{name}_strlen")
        elif variable.dtype.kind in "fiub" and variable.ndim and variable.size:
            variable.encoding.update(_COMPRESSION, chunksizes=_file_chunks(variable))
    with replacing(target) as draft, gathered(dataset) as local:
        local.to_netcdf(draft, engine="netcdf4", format="NETCDF4")
    return target


def to_zarr(data: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> Path:
    """Write a compressed Zarr store with the content of `to_netcdf`, whole or not at all.

    Parameters
    ----------
    path : str or path
        A local folder. One that exists is replaced only if it is a Zarr store or empty.

    Returns
    -------
    pathlib.Path
        The store written, in Zarr format 2 with consolidated metadata.

    Raises
    ------
    FileError
        If `path` holds something else, the store cannot be written or the computation fails.
        Earlier output is unchanged.
    DataError
        If a DataArray has no name.
    """
    from windex_xr.io.draft_store import DraftStore

    target = output_path(path)
    _require_replaceable(target)
    dataset = _evenly_chunked(as_cf(data, "to_zarr"))
    with replacing(target) as draft:
        store = DraftStore(draft)
        # Format 3 specifies neither fixed-width text nor consolidated metadata.
        dataset.to_zarr(store, mode="w-", zarr_format=2, consolidated=True)
        store.remove_unfinished()
        _require_replaceable(target)  # Again, since hours may have passed.
    return target


def _require_replaceable(target: Path) -> None:
    if not os.path.exists(target):
        return
    if target.is_dir():
        names = set(os.listdir(target))
        if not names or names & {".zgroup", ".zarray", "zarr.json"}:
            return
    raise FileError(f"Cannot write {target}: it exists and is no Zarr store. Choose another name.")


def _evenly_chunked(dataset: xr.Dataset) -> xr.Dataset:
    """Chunks of one size, as both formats store them, so that no two tasks share a stored chunk."""
    for variable in dataset.variables.values():
        if variable.chunks is not None and variable.size:
            variable.data = variable.data.rechunk(tuple(map(max, variable.chunks)))
    return dataset


def _file_chunks(variable: xr.Variable) -> tuple[int, ...]:
    sizes = variable.shape if variable.chunks is None else tuple(map(max, variable.chunks))
    room, chunks = _LARGEST_CHUNK, []
    for size in reversed(sizes):
        chunks.append(max(1, min(size, room)))
        room //= chunks[-1]
    return tuple(reversed(chunks))
