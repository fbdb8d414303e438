"""CF station files in which each station has its own times (CF conventions, appendix H.2)."""

import numpy as np

from windex_xr.io.grids.cells import Cells, cells_of, station_dim
from windex_xr.io.grids.stores import Store
from windex_xr.io.grids.times import NO_TIME, Times
from windex_xr.io.grids.values import read_decoded

Run = tuple[str, dict[str, int], np.ndarray, np.ndarray, Cells]


def station_rows(store: Store, name: str, times: Times) -> list[Run]:
    """For each station: time dimension, fixed indices, seconds, steps and cells."""
    wind = store.variables[name]
    dim, owners = _owners(store, wind.dims)
    if dim is None and len(times.dims) == 2:
        cells = cells_of(store, name, times, ())
        dim = station_dim(cells.sizes, cells.coords)
    if dim is None or (owners is None and dim not in times.dims):
        return []
    time_dim = next(other for other in times.dims if other != dim)
    count = next(
        stored.shape[stored.dims.index(dim)]
        for stored in store.variables.values()
        if dim in stored.dims
    )
    cells = cells_of(store, name, times, (time_dim,), {dim: count})
    runs = []
    for station in range(count):
        if owners is None:
            seconds = times.seconds.take(station, times.dims.index(dim))
            fixed, steps = {dim: station}, np.flatnonzero(seconds != NO_TIME)
        else:
            seconds = times.seconds
            fixed, steps = {}, np.flatnonzero((owners == station) & (seconds != NO_TIME))
        coords = {
            other: coord.isel({dim: station}, missing_dims="ignore")
            for other, coord in cells.coords.items()
        }
        sizes = {other: size for other, size in cells.sizes.items() if other != dim}
        if steps.size:
            one = Cells(sizes, coords, True, f"{store.path.stem} {station + 1}")
            runs.append((time_dim, fixed, seconds[steps], steps, one))
    return runs


def _owners(store: Store, dims: tuple[str, ...]) -> tuple[str | None, np.ndarray | None]:
    """The dimension of stations of a ragged array, and the station of each observation."""
    for stored in store.variables.values():
        if stored.text("sample_dimension") in dims:
            counts = np.nan_to_num(read_decoded(stored)).astype(np.int64)
            return stored.dims[0], np.repeat(np.arange(counts.size), counts)
        if stored.text("instance_dimension") and set(stored.dims) <= set(dims):
            return stored.text("instance_dimension"), read_decoded(stored)
    return None, None
