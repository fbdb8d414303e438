"""Run an array function on every cell of labelled data, lazily if the data is."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from windex_xr.status import STATUS_DTYPE, Status


@dataclass(frozen=True)
class Output:
    """One result of a cell function: its own dimensions with their sizes, and its type."""

    sizes: Mapping[str, int] = field(default_factory=dict)
    dtype: DTypeLike = np.float64


def map_cells(
    function: Callable[..., Sequence[np.ndarray]],
    inputs: Sequence[tuple[xr.DataArray, Sequence[Hashable]]],
    outputs: Mapping[str, Output],
    **settings: Any,
) -> xr.Dataset:
    """Call `function(*arrays, **settings)` once for each chunk of cells.

    Each input comes with its core dimensions; all other dimensions are cells. The function gets
    writable C-contiguous arrays shaped (cell, *core), floats as float64 and integers as int64, so
    that a kernel compiles once. It must not change them, and returns a tuple with one array
    shaped (cell, *sizes) for each of `outputs`. It is sent to workers, so it and `settings` must
    pickle: use a module-level function.
    """
    arrays = [
        array if array.chunks is None else _whole_along(array, core) for array, core in inputs
    ]
    results = xr.apply_ufunc(
        _on_flat_cells,
        *arrays,
        input_core_dims=[list(core) for _, core in inputs],
        output_core_dims=[list(output.sizes) for output in outputs.values()],
        kwargs={
            "function": function,
            "core_ranks": [len(core) for _, core in inputs],
            "dtypes": [np.dtype(output.dtype) for output in outputs.values()],
            "settings": settings,
        },
        dask="parallelized",
        output_dtypes=[output.dtype for output in outputs.values()],
        dask_gufunc_kwargs={
            "output_sizes": {
                dim: size for output in outputs.values() for dim, size in output.sizes.items()
            },
            # Core dimensions are whole by now; this lets dask align the cells' chunks.
            "allow_rechunk": _chunks_differ(arrays),
        },
        keep_attrs=False,
    )
    named = dict(zip(outputs, results if len(outputs) > 1 else [results], strict=True))
    # Taken from the inputs, since apply_ufunc strips the attributes of coordinates.
    kept = next(iter(named.values())).coords
    coords = {
        name: coord.variable
        for array in reversed(arrays)
        for name, coord in array.coords.items()
        if name in kept
    }
    indexes = {
        name: index
        for array in reversed(arrays)
        for name, index in array.xindexes.items()
        if name in kept
    }
    variables = {name: array.variable for name, array in named.items()}
    return xr.Dataset(variables, xr.Coordinates(coords, indexes))


def _whole_along(array: xr.DataArray, core: Sequence[Hashable]) -> xr.DataArray:
    if not core:
        # xarray would compute one value of an object array, to see whether it is a date.
        return array
    # `DataArray.chunk` would turn coordinates such as 2-D latitudes into dask arrays too.
    return array.copy(deep=False, data=array.variable.chunk(dict.fromkeys(core, -1)).data)


def _chunks_differ(arrays: Sequence[xr.DataArray]) -> bool:
    seen: dict[Hashable, tuple[int, ...]] = {}
    if all(array.chunks is None for array in arrays):
        return False
    for array in arrays:
        for dim, size in array.sizes.items():
            chunks = (size,) if array.chunks is None else array.variable.chunksizes[dim]
            if seen.setdefault(dim, chunks) != chunks:
                return True
    return False


def _on_flat_cells(
    *arrays: np.ndarray,
    function: Callable[..., Sequence[np.ndarray]],
    core_ranks: list[int],
    dtypes: list[np.dtype],
    settings: dict[str, Any],
) -> np.ndarray | tuple[np.ndarray, ...]:
    shapes = [np.shape(array) for array in arrays]
    splits = [len(shape) - rank for shape, rank in zip(shapes, core_ranks, strict=True)]
    cells = np.broadcast_shapes(*(shape[:at] for shape, at in zip(shapes, splits, strict=True)))
    flat = [
        _flatten(np.asarray(array), cells, shape[at:])
        for array, shape, at in zip(arrays, shapes, splits, strict=True)
    ]
    try:
        found = function(*flat, **settings)
    except SystemError as error:
        _raise_wrapped_interrupt(error)
        raise
    results = tuple(
        result.reshape(cells + result.shape[1:]).astype(dtype, copy=False)
        for result, dtype in zip(found, dtypes, strict=True)
    )
    return results if len(results) > 1 else results[0]


def _raise_wrapped_interrupt(error: BaseException) -> None:
    """After Ctrl-C a kernel raises a SystemError, which `except Exception` would swallow."""
    while error.__cause__ is not None:
        error = error.__cause__
    if isinstance(error, KeyboardInterrupt):
        raise error from None


def _flatten(array: np.ndarray, cells: tuple[int, ...], core: tuple[int, ...]) -> np.ndarray:
    dtype = {"f": np.float64, "i": np.int64, "u": np.int64}.get(array.dtype.kind, array.dtype)
    if array.shape != cells + core:
        array = np.broadcast_to(array, cells + core)
    return np.require(array, dtype, ["C", "W"]).reshape(math.prod(cells), *core)


def status_bits(stored: np.ndarray) -> np.ndarray:
    """A stored status as integers: `.where()` on a result turns it into floats with NaN."""
    return np.nan_to_num(stored, nan=Status.NO_DATA.value).astype(STATUS_DTYPE)
