"""From the user's `covariates=` to one value for each block."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.extremes.block_layout import parse_block
from windex_xr.extremes.time_axis import to_seconds, years_of

_EXAMPLE = "covariates={'mu': ['year', index], 'sigma': ['year']}"


def read_covariates(
    asked: Any, data: xr.Dataset | xr.DataArray, maxima: xr.Dataset
) -> tuple[dict[str, tuple[str, ...]], dict[str, xr.Variable]]:
    """The covariates' names by parameter, and their values along `block` by name."""
    if not isinstance(asked, Mapping) or not asked.keys() <= {"mu", "sigma"}:
        raise OptionError(f"covariates= takes lists for 'mu' and 'sigma' only: {_EXAMPLE}.")
    names: dict[str, tuple[str, ...]] = {"mu": (), "sigma": ()}
    items: dict[str, Any] = {}
    for parameter, listed in asked.items():
        for item in listed if isinstance(listed, list | tuple) else [listed]:
            name = _name_of(item)
            if name in names[parameter] or not _is_same(items.setdefault(name, item), item):
                raise OptionError(
                    f"Two covariates are called {name!r}. Rename one, or give the very same "
                    "object once for 'mu' and once for 'sigma'."
                )
            names[parameter] += (name,)
    if not items:
        raise OptionError(f"covariates= is empty. Leave it out, or write {_EXAMPLE}.")
    arrays = {name: _look_up(item, data, maxima) for name, item in items.items()}
    return names, {name: _by_block(name, array, maxima) for name, array in arrays.items()}


def require_same_cells(name: str, array: xr.DataArray, result: xr.DataArray) -> None:
    try:
        xr.align(array, result, join="exact", copy=False)
    except ValueError:
        shared = listing(dim for dim in array.dims if dim in result.dims)
        raise DataError(
            f"The covariate {name!r} does not match the winds along {shared}. Align them first."
        ) from None


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return isinstance(first, str) and isinstance(second, str)
    # `ds.soi` is a new object each time, around the same variable.
    return bool(first.variable is second.variable)


def _name_of(item: Any) -> str:
    if not isinstance(item, str | xr.DataArray):
        raise OptionError(
            f"A covariate cannot be of type {type(item).__name__}. Give a DataArray, whose labels "
            f"match it to the blocks, or the name of a variable: {_EXAMPLE}."
        )
    name = item if isinstance(item, str) else item.name
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w*", name):
        raise OptionError(
            f"A covariate needs a name of letters, digits and underscores, and one has {name!r}. "
            "Name it, as in index.rename('nao')."
        )
    return name


def _look_up(item: Any, data: xr.Dataset | xr.DataArray, maxima: xr.Dataset) -> xr.DataArray:
    if isinstance(item, xr.DataArray):
        return item
    if item in maxima.coords:
        return maxima[item]
    known = data.variables if isinstance(data, xr.Dataset) else data.coords
    if item not in known:
        offered = list(dict.fromkeys([*known, *maxima.coords]))
        raise DataError(
            f"The covariate {item!r} is no variable or coordinate here.{suggestion(item, offered)} "
            f"Use one of {listing(offered)}, or give a DataArray."
        )
    return data[item]


def _by_block(name: str, array: xr.DataArray, maxima: xr.Dataset) -> xr.Variable:
    if array.dtype.kind not in "fiub":
        raise DataError(f"The covariate {name!r} does not hold numbers. For a trend use 'year'.")
    cells = maxima["status"]
    own = [dim for dim in array.dims if dim not in cells.dims]
    if len(own) != 1:
        raise DataError(
            f"The covariate {name!r} needs one dimension of time beside those of the cells, and "
            f"has {listing(own)}. Give it values along block, year or time."
        )
    dim = own[0]
    require_same_cells(name, array, cells)
    keys, wanted = _keys(name, array, dim, maxima)
    values = array.variable.astype(np.float64)
    if not keys.is_unique:
        bare = xr.DataArray(values, {"_key": (dim, keys.to_numpy())})
        means = bare.groupby("_key").mean([dim])
        values, keys, dim = means.variable, means.indexes["_key"], "_key"
    positions = keys.get_indexer(wanted)
    if (positions < 0).any():
        raise DataError(
            f"The covariate {name!r} has no value for {np.count_nonzero(positions < 0)} blocks "
            f"({listing(maxima['block'].to_index()[positions < 0], 3)}). Select the years that "
            "both cover, or reindex it: a block whose covariate is NaN is left out."
        )
    values = values.isel({dim: positions})
    attrs = {key: array.attrs[key] for key in ("units",) if key in array.attrs}
    return xr.Variable(["block" if d == dim else d for d in values.dims], values.data, attrs)


def _keys(
    name: str, array: xr.DataArray, dim: Hashable, maxima: xr.Dataset
) -> tuple[pd.Index, pd.Index]:
    """Labels of the covariate's values and of the blocks, equal where they belong together."""
    if dim not in array.coords or "block" not in maxima.coords:
        # Positions are labels only if the covariate has no better ones.
        if dim in array.coords or array.sizes[dim] != maxima.sizes["block"]:
            raise DataError(
                f"The covariate {name!r} cannot be matched to the blocks. Give both it and the "
                f"winds a coordinate of years or dates, or give it {maxima.sizes['block']} "
                "values without one."
            )
        return pd.RangeIndex(array.sizes[dim]), pd.RangeIndex(array.sizes[dim])
    labels, blocks = array[dim].to_index(), maxima["block"].to_index()
    if _are_dates(labels) and _are_dates(blocks):
        return _keys_of_dates(labels, blocks, maxima.attrs)
    if _are_dates(labels):
        return pd.Index(years_of(labels.to_numpy())), blocks
    return labels, pd.Index(maxima["year"].to_numpy()) if _are_dates(blocks) else blocks


def _keys_of_dates(labels: Any, blocks: Any, attrs: Mapping[Any, Any]) -> tuple[pd.Index, pd.Index]:
    length = None if attrs["block"] == "none" else parse_block(attrs["block"])
    if length is None and (blocks.isin(labels).all() or not pd.Index(blocks.year).is_unique):
        return labels, blocks
    if isinstance(length, int):
        seconds = [to_seconds(dates.to_numpy()) for dates in (labels, blocks)]
        keys = [(own - seconds[1][0]) // length for own in seconds]
    else:
        # By month, so that the two calendars need not be the same.
        first, months = int(attrs.get("year_start", 1)), 1 if length == "month" else 12
        keys = [(12 * dates.year + dates.month - first) // months for dates in (labels, blocks)]
    return pd.Index(keys[0]), pd.Index(keys[1])


def _are_dates(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex | xr.CFTimeIndex)
