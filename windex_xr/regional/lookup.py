"""Read the growth curves out of a regional fit, however it has been sliced or stored."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.errors import DataError
from windex_xr.kernels.compiling import Floats, Ints
from windex_xr.regional.curves import Curves, parameter_names
from windex_xr.results import kind_of, require_variables


def region_curves(fit: xr.Dataset | xr.DataArray, purpose: str) -> xr.Dataset:
    """`distribution` and its parameters, by region."""
    if not isinstance(fit, xr.Dataset) or kind_of(fit) != "regional":
        raise DataError(f"{purpose} needs a regional fit. Call .evt.regional() first.")
    names = ["distribution", *parameter_names(fit.attrs["dist"])]
    require_variables(fit, names, purpose)
    return fit[names]


def site_curves(fit: xr.Dataset, purpose: str) -> xr.Dataset:
    """Each site's own `distribution` and parameters; NaN where the fit lacks its region."""
    curves = region_curves(fit, purpose)
    require_variables(fit, ["index_value", "blocks_per_year", "status"], purpose)
    return at_sites(fit, curves, purpose)


def at_sites(fit: xr.Dataset, curves: xr.Dataset, purpose: str) -> xr.Dataset:
    """Variables by region, all with the same dimensions, as each site's own."""
    if fit.attrs.get("pooling") == "neighbourhoods":
        return curves
    require_variables(fit, ["region_id"], purpose)
    own_region = fit["region_id"]
    if "region" not in curves.coords:
        if fit.attrs["n_regions"] > 1 or curves.sizes.get("region", 1) > 1:
            raise DataError(f"{purpose} needs the coordinate 'region'. Select without drop=True.")
        labelled = own_region.notnull() & (own_region.astype(object) != "")
        return curves.isel(region=0, missing_dims="ignore").where(labelled)
    if "region" not in curves.dims:
        return curves.where(curves["region"] == own_region).drop_vars("region")

    labels = curves.indexes["region"]
    position = map_cells(
        _positions, [(own_region, [])], {"at": Output(dtype=np.int64)}, labels=labels
    )["at"]
    # As core dimensions, the sites do not each get a copy of every region's values.
    dims: list[Hashable] = [dim for dim in position.dims if dim not in curves.dims]
    sizes = {dim: position.sizes[dim] for dim in dims}
    return map_cells(
        _take,
        [(position, dims), *((values, ["region"]) for values in curves.values())],
        {str(name): Output(sizes, values.dtype) for name, values in curves.items()},  # type: ignore[arg-type]
    )


def map_curves(
    function: Callable[..., Sequence[np.ndarray]],
    curves: xr.Dataset,
    inputs: Sequence[xr.DataArray],
    outputs: Mapping[str, Output],
    **settings: Any,
) -> xr.Dataset:
    """`map_cells` for `function(curves, *inputs, **settings)`, with one curve in each cell."""
    # A selected `dist` picks a Z, not a curve, and a selected `region` is not every site's.
    stale = ["dist", "measure"] + ["region"] * ("region" not in curves.coords)
    arrays = [array.drop_vars(stale, errors="ignore") for array in (*inputs, *curves.values())]
    return map_cells(
        _on_curves,
        [(array, []) for array in arrays],
        outputs,
        call=function,
        names=list(curves),
        options=settings,
    )


def _on_curves(
    *arrays: np.ndarray,
    call: Callable[..., Sequence[np.ndarray]],
    names: list[str],
    options: dict[str, Any],
) -> Sequence[np.ndarray]:
    stored = dict(zip(names, arrays[-len(names) :], strict=True))
    curves = Curves(stored.pop("distribution").astype(str), stored)
    return call(curves, *arrays[: -len(names)], **options)


def _positions(own_region: np.ndarray, labels: pd.Index) -> tuple[Ints]:
    first = np.flatnonzero(~labels.duplicated())
    return (np.append(first, -1)[labels[first].get_indexer(pd.Index(own_region))],)


def _take(position: Ints, *by_region: np.ndarray) -> list[Floats]:
    flat = position.reshape(len(position), np.prod(position.shape[1:], dtype=int))
    taken = []
    for values in by_region:
        # Position -1 finds this last column.
        none = np.full((len(values), 1), np.nan if values.dtype.kind == "f" else "", values.dtype)
        padded = np.concatenate([values, none], axis=1)
        taken.append(np.take_along_axis(padded, flat, axis=1).reshape(position.shape))
    return taken
