"""Ungauged places: what the user says of them, and whose growth curve each one takes."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.positions import find_positions

NO_SITE = -1


def site_dims_of(fit: xr.Dataset) -> list[Hashable]:
    """The dimensions that were pooled over, as far as the fit still has them."""
    return [dim for dim in fit["index_value"].dims if f" {dim} " in f" {fit.attrs['site_dims']} "]


def as_places(places: Any) -> xr.Dataset:
    if places is None:
        return xr.Dataset()
    if isinstance(places, xr.Dataset):
        return places
    if isinstance(places, xr.DataArray):
        named = {} if places.name in (None, *places.coords) else {places.name: places}
        return xr.Dataset(named, places.coords)
    if isinstance(places, pd.DataFrame):
        return places.rename_axis(str(places.index.name or "place")).to_xarray()
    if isinstance(places, Mapping):
        return joined(xr.Dataset(), {name: _labelled(name, v) for name, v in places.items()})
    raise OptionError(
        f"places cannot be a {type(places).__name__}. Give a Dataset, a DataFrame or a mapping "
        "such as {'lat': [52.1], 'lon': [4.3]}; an index goes in index_value=."
    )


def joined(places: xr.Dataset, arrays: Mapping[Any, xr.DataArray]) -> xr.Dataset:
    """`places` with `arrays`, which must have the same labels: nothing is reindexed."""
    try:
        xr.align(places, *arrays.values(), join="exact", copy=False)
        return places.assign(arrays)
    except ValueError:
        raise OptionError(
            f"{listing(arrays)} do not match each other or the places. Give one value, or one for "
            "each place on the same coordinates."
        ) from None


def by_place(name: str, given: Any, places: xr.Dataset) -> xr.DataArray:
    """One value, a list, a DataArray, or the name of a variable of `places`."""
    if isinstance(given, str) and given in places.variables:
        return places[given]
    return _labelled(name, given, next(iter(places.dims)) if len(places.dims) == 1 else "place")


def numbers(name: str, array: xr.DataArray, places: xr.Dataset) -> xr.DataArray:
    if array.dtype.kind not in "fiub":
        raise OptionError(
            f"{name} must hold numbers, or name a variable of places that does. The places have "
            f"{listing(places.variables)}."
        )
    return array.astype(float)


def feature_of(data: xr.Dataset, name: str, owner: str) -> xr.DataArray:
    if name not in data.variables:
        raise OptionError(
            f"The feature {name!r} is missing from {owner}, among {listing(data.variables)}. "
            f"Add it with assign_coords.{suggestion(name, data.variables)}"
        )
    if data[name].dtype.kind not in "fiub":
        raise OptionError(f"The feature {name!r} must hold numbers. Code a class as 0 or 1.")
    return data[name].astype(float)


def nearest_sites(fit: xr.Dataset, places: xr.Dataset) -> xr.DataArray:
    """Each place's nearest site in a region or pool, by great circle, as a flat position."""
    from scipy.spatial import KDTree

    gauged, wanted = find_positions(fit), find_positions(places)
    if gauged is None or wanted is None:
        raise DataError(
            "This fit has several growth curves, and finding the nearest site needs latitude and "
            f"longitude in {'the fit' if gauged is None else 'places'}. Add them"
            + (", or name the region with region=." if "region" in fit.coords else ".")
        )
    sizes = {dim: fit.sizes[dim] for dim in site_dims_of(fit)}
    sites = _unit_vectors(*(axis.variable.set_dims(sizes).values.ravel() for axis in gauged))
    # Labels are known without computing a lazy fit; `pooled` is not.
    if "region" in fit.coords:
        counted = region_positions(fit, fit["region_id"]) >= 0
    else:
        counted = fit["pooled"] == 1
    counted = counted.any([dim for dim in counted.dims if dim not in sizes]).transpose(*sizes)
    usable = np.flatnonzero(np.isfinite(sites).all(axis=-1) & counted.values.ravel())
    latitude, longitude = xr.broadcast(*(xr.DataArray(axis.variable) for axis in wanted))
    points = _unit_vectors(latitude.values, longitude.values)
    placed = np.isfinite(points).all(axis=-1)
    nearest = np.full(latitude.shape, NO_SITE)
    if usable.size:
        nearest[placed] = usable[KDTree(sites[usable]).query(points[placed])[1]]
    return xr.DataArray(nearest, dims=latitude.dims)


def take(values: xr.DataArray, dims: list[Hashable], position: xr.DataArray) -> xr.DataArray:
    """`values` at each flat `position` along `dims`; NaN or "" where that is negative."""
    found = position.variable.compute().fillna(NO_SITE).astype(np.int64)
    # Under their own names, the sites' dimensions could be taken for those of the places.
    hidden = {dim: f"source {dim}" for dim in dims}
    source = xr.Variable([hidden.get(dim, dim) for dim in values.dims], values.data)
    along = np.unravel_index(found.values.clip(0), [values.sizes[dim] for dim in dims] or [1])
    picks = {
        name: xr.Variable(found.dims, at) for name, at in zip(hidden.values(), along, strict=False)
    }
    picked = source.isel(picks)
    if (found >= 0).all():
        return xr.DataArray(picked.set_dims({**picked.sizes, **found.sizes}))
    return xr.DataArray(picked.where(found >= 0, "" if values.dtype.kind in "UOT" else np.nan))


def region_positions(fit: xr.Dataset, labels: xr.DataArray) -> xr.DataArray:
    known = pd.Index(np.atleast_1d(fit["region"].values))
    at = known.get_indexer(pd.Index(labels.values.ravel())).reshape(labels.shape)
    return xr.DataArray(at, dims=labels.dims)


def _labelled(name: Any, given: Any, dim: Hashable = "place") -> xr.DataArray:
    if isinstance(given, xr.DataArray):
        return given
    if np.ndim(given) > 1:
        raise OptionError(f"{name} has several dimensions without names. Give it as a DataArray.")
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        return given.rename_axis(str(dim)).to_xarray()
    return xr.DataArray(np.asarray(given), dims=[dim][: np.ndim(given)])


def _unit_vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    north, east = np.radians(latitude, dtype=float), np.radians(longitude, dtype=float)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
