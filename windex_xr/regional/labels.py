"""Which dimensions hold the sites, and which region each site is in."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.positions import find_positions

NO_REGION = -1

SITE_DIMS = {
    *("site", "sites", "station", "stations", "location", "lat", "lon", "latitude", "longitude"),
    *("x", "y", "rlat", "rlon", "grid_latitude", "grid_longitude", "south_north", "west_east"),
}
OTHER_DIMS = {
    *("member", "member_id", "ensemble", "realization", "number", "model", "scenario"),
    *("height", "level", "plev", "sector", "month", "season", "expver"),
}


def find_site_dims(
    sites: xr.DataArray, label_dims: Sequence[Hashable], site_dims: Any
) -> list[Hashable]:
    """The dimensions to pool over, in the order that `sites` has them."""
    if site_dims is not None:
        return _given_site_dims(sites, site_dims)
    placed = {dim for dim in sites.dims if str(dim).lower() in SITE_DIMS}
    positions = find_positions(sites) or ()
    placed.update(dim for coord in positions for dim in coord.dims)
    if placed:
        found, clear = placed, placed.issuperset(label_dims)
    elif label_dims:
        found = set(label_dims)
        clear = not any(str(dim).lower() in OTHER_DIMS for dim in found)
    else:
        found = {dim for dim in sites.dims if str(dim).lower() not in OTHER_DIMS}
        # A scalar position says that there is one site, whatever the dimension is.
        clear = len(found) <= (0 if positions else 1)
    if not clear:
        raise DataError(
            f"It is not clear which of the dimensions {listing(sites.dims)} hold the sites to "
            "pool. Name them with site_dims=; the others are then analysed separately."
        )
    return [dim for dim in sites.dims if dim in found]


def assign_regions(
    regions: Any, source: xr.Dataset | xr.DataArray, sites: xr.DataArray, site_dims: Any
) -> tuple[list[Hashable], xr.DataArray, np.ndarray]:
    """The site dimensions, each site's position among the regions, and the regions' labels."""
    if isinstance(regions, str):
        regions = _named_labels(regions, source)
    if isinstance(regions, xr.DataArray):
        labels = aligned_with_sites(regions, sites)
        dims = find_site_dims(sites, labels.dims, site_dims)
    else:
        dims = find_site_dims(sites, (), site_dims)
        labels = _plain_labels(regions, sites, dims)
    codes, names = _factorize(labels.values)
    sizes = {dim: size for dim, size in sites.sizes.items() if dim in dims or dim in labels.dims}
    by_site = xr.Variable(labels.dims, codes).set_dims(sizes)
    return dims, xr.DataArray(by_site), names


def region_ids(codes: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Each site's label; "" or NaN for a site in no region."""
    if (codes != NO_REGION).all():
        return names[codes]
    return np.append(names, "" if names.dtype.kind == "U" else np.nan)[codes]


def _given_site_dims(sites: xr.DataArray, site_dims: Any) -> list[Hashable]:
    several = isinstance(site_dims, Iterable) and not isinstance(site_dims, str)
    wanted = list(site_dims) if several else [site_dims]
    for dim in wanted:
        if dim not in sites.dims:
            raise OptionError(
                f"site_dims names {dim!r}, but apart from time the dimensions are "
                f"{listing(sites.dims)}.{suggestion(dim, sites.dims)}"
            )
    return [dim for dim in sites.dims if dim in wanted]


def _named_labels(name: str, source: xr.Dataset | xr.DataArray) -> xr.DataArray:
    known = source.variables if isinstance(source, xr.Dataset) else source.coords
    if name not in known:
        raise OptionError(
            f"regions={name!r} is not a coordinate or variable of the data, which has "
            f"{listing(known)}.{suggestion(name, known)}"
        )
    return source[name]


def aligned_with_sites(
    labels: xr.DataArray, sites: xr.DataArray, what: str = "region labels"
) -> xr.DataArray:
    for dim in labels.dims:
        if dim not in sites.dims:
            raise OptionError(
                f"The {what} vary along {dim!r}. Give one to each site, along "
                f"{listing(sites.dims)}."
            )
        if dim in labels.indexes and dim in sites.indexes:
            labels = _in_order_of(labels, dim, sites.indexes[dim], what)
        elif labels.sizes[dim] != sites.sizes[dim]:
            raise OptionError(
                f"There are {labels.sizes[dim]} {what} along {dim!r} for "
                f"{sites.sizes[dim]} sites. Give one to each site."
            )
    return labels


def _in_order_of(labels: xr.DataArray, dim: Hashable, wanted: pd.Index, what: str) -> xr.DataArray:
    given = labels.indexes[dim]
    if given.equals(wanted):
        return labels
    if not given.is_unique:
        raise OptionError(f"The {what} repeat a value of {dim!r}. Give each site once.")
    order = given.get_indexer(wanted)
    if (order < 0).any():
        raise OptionError(
            f"The {what} lack {dim} {listing(wanted[order < 0], 5)}. Put them on the "
            "data's coordinates, with reindex_like; a missing one leaves a site out."
        )
    return labels.isel({dim: order})


def _plain_labels(regions: Any, sites: xr.DataArray, dims: list[Hashable]) -> xr.DataArray:
    shape = tuple(sites.sizes[dim] for dim in dims)
    if regions is None:
        return xr.DataArray(1)
    if isinstance(regions, pd.Series) and not isinstance(regions.index, pd.RangeIndex):
        regions = regions.to_dict()
    if isinstance(regions, Mapping):
        regions = _mapped_labels(regions, sites, dims)
    if np.ma.isMaskedArray(regions):
        regions = np.where(np.ma.getmaskarray(regions), np.array(None), regions.data)
    labels = regions if isinstance(regions, np.ndarray) else np.array(regions, dtype=object)
    if labels.shape != shape or not shape:
        given = f"has shape {labels.shape}" if labels.ndim else f"is {regions!r}"
        raise OptionError(
            f"regions {given}, and the sites have shape {shape} along {listing(dims)}. Give a "
            "label for each site (a DataArray, the name of a coordinate, a list or a mapping), a "
            "whole number of regions, or 'auto'."
        )
    return xr.DataArray(labels, dims=dims)


def _mapped_labels(regions: Mapping, sites: xr.DataArray, dims: list[Hashable]) -> list[Any]:
    """Labels from {site: region} or from {region: [sites]}."""
    if len(dims) != 1:
        raise OptionError(
            f"A mapping of regions needs sites along one dimension, not {listing(dims)}. "
            "Give the labels as a DataArray."
        )
    by_site: dict[Any, Any] = {}
    for key, value in regions.items():
        grouped = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        pairs = (
            [(site, key) for site in np.array(list(value), object)] if grouped else [(key, value)]
        )
        for site, label in pairs:
            if site in by_site and by_site[site] != label:
                raise OptionError(f"regions puts {site!r} in two regions. Keep it in one.")
            by_site[site] = label
    names = sites[dims[0]].values.tolist()
    if unknown := sorted(by_site.keys() - set(names), key=str):
        raise OptionError(
            f"regions names the site {unknown[0]!r}, but {dims[0]!r} holds {listing(names)}."
            + suggestion(unknown[0], names)
        )
    return [by_site.get(name) for name in names]


def _factorize(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Codes into sorted labels that NetCDF can hold: all numbers or all text."""
    try:
        codes, found = pd.factorize(labels.ravel())
    except TypeError:
        raise OptionError("A region label must be one number or one text.") from None
    given = [label.decode() if isinstance(label, bytes) else label for label in found.tolist()]
    present = [label != "" for label in given]
    kept = [label for label in given if label != ""]
    if not kept:
        raise OptionError("Every region label is missing. Label some sites, or leave regions out.")
    if all(isinstance(label, Real) for label in kept):
        whole = all(float(label).is_integer() for label in kept)
        values = np.array(kept, dtype=np.int64 if whole else np.float64)
    else:
        values = np.array([str(label) for label in kept])
    names, rank = np.unique(values, return_inverse=True)
    # The extra entry serves the code -1 that pandas gives a missing label.
    recoded = np.full(len(given) + 1, NO_REGION)
    recoded[np.flatnonzero(present)] = rank
    return recoded[codes].reshape(labels.shape), names
