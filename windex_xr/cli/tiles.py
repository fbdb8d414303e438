"""Lazy results that pass through tiles on disk, so that a later run can go on from them."""

import hashlib
import math
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from windex_xr.io.tile_files import load_array, save_tile

_FEWEST_CELLS, _MOST_CELLS, _WANTED_TILES = 32, 4096, 16


@dataclass(frozen=True)
class Stage:
    """One step of a run. Computing an element of `saving` writes that tile."""

    description: str
    folder: Path
    saving: da.Array

    def missing(self) -> list[tuple[int, ...]]:
        return [at for at in np.ndindex(self.saving.shape) if not _path(self.folder, at).exists()]

    def finish(self) -> None:
        self.folder.mkdir(exist_ok=True)
        missing = self.missing()
        # In one graph, since tiles may share a read.
        if len(missing) == self.saving.size:
            self.saving.compute()
        elif missing:
            dask.compute(*(self.saving.blocks[at] for at in missing))


def through_tiles(result: xr.Dataset, work: Path, description: str) -> tuple[xr.Dataset, Stage]:
    """`result` as it is read from a tile for each chunk of cells, and the stage to write them."""
    cells = dict(result["status"].variable.chunksizes)
    tiled = {
        name: rechunked(variable, cells)
        for name, variable in result.data_vars.variables.items()
        if variable.chunks is not None and cells.keys() <= set(variable.dims)
    }
    # Tiles of another layout are never mistaken for these.
    layout = cells, [(name, own.dims, own.shape, own.dtype) for name, own in tiled.items()]
    folder = (
        work / f"{description.lower()}-{hashlib.sha256(repr(layout).encode()).hexdigest()[:12]}"
    )
    counts = [len(sizes) for sizes in cells.values()]
    places = np.arange(math.prod(counts)).reshape(counts)
    axes = {dim: number for number, dim in enumerate(result.dims)}
    arguments: list[Any] = [da.from_array(places, chunks=1), [axes[dim] for dim in cells]]
    for variable in tiled.values():
        arguments += [variable.data, [axes[dim] for dim in variable.dims]]
    saving = da.blockwise(
        _save,
        arguments[1],
        *arguments,
        folder=folder,
        counts=counts,
        concatenate=True,
        align_arrays=False,
        adjust_chunks={axes[dim]: 1 for dim in cells},
        meta=places[(slice(0),) * len(counts)],
    )
    read = result.copy()
    for number, (name, variable) in enumerate(tiled.items()):
        read.variables[name].data = da.map_blocks(
            _load,
            folder,
            number,
            tuple(variable.dims.index(dim) for dim in cells),
            chunks=tuple(cells.get(dim, (size,)) for dim, size in variable.sizes.items()),
            meta=np.empty((0,) * variable.ndim, variable.dtype),
        )
    return read, Stage(description, folder, saving)


def small_chunks(status: xr.DataArray) -> dict[Hashable, tuple[int, ...]]:
    """The chunks of cells, split so that every core has work and a kill loses little of it."""
    room = min(max(status.size // _WANTED_TILES, _FEWEST_CELLS), _MOST_CELLS)
    chunks = {}
    for dim in reversed(status.dims):
        own = status.variable.chunksizes.get(dim, (status.sizes[dim],))
        chunks[dim] = tuple(
            part.size
            for size in own
            for part in np.array_split(np.arange(size), math.ceil(size / room))
        )
        room = max(room // max(chunks[dim]), 1)
    return chunks


def rechunked(variable: xr.Variable, cells: dict[Hashable, tuple[int, ...]]) -> xr.Variable:
    """`Variable.chunk` would compute a value of an object array, to see whether it is a date."""
    chunks = tuple(cells.get(dim, -1) for dim in variable.dims)
    lazy = variable.data if variable.chunks is not None else da.from_array(variable.data, chunks)
    return variable.copy(deep=False, data=lazy.rechunk(chunks))


def _path(folder: Path, at: tuple[Any, ...]) -> Path:
    return folder / f"{'_'.join(map(str, at))}.npz"


def _save(place: np.ndarray, *arrays: np.ndarray, folder: Path, counts: list[int]) -> np.ndarray:
    save_tile(_path(folder, np.unravel_index(place.item(), counts)), arrays)
    return place


def _load(folder: Path, number: int, axes: tuple[int, ...], block_id: Any = None) -> np.ndarray:
    return load_array(_path(folder, tuple(block_id[axis] for axis in axes)), number)
