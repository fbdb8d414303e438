"""Narrow a result down to what one figure can show."""

from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.plot.style import units_of
from windex_xr.positions import find_positions
from windex_xr.regional.ungauged import GAUGED

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def select(data: Labelled, selection: Mapping[str, Any]) -> Labelled:
    """Select by label, or by position along a dimension that has no labels."""
    positions = find_positions(data)
    for name, wanted in selection.items():
        if name not in data.dims and name not in data.coords:
            known = dict.fromkeys([*data.dims, *data.coords])
            raise OptionError(
                f"{name}= is neither an option of this figure nor a coordinate of the data."
                f"{suggestion(name, known)} The coordinates are {listing(known)}."
            )
        labels = data[name].compute()
        if labels.ndim > 1:
            raise OptionError(
                f"{name} has several dimensions. Select along {listing(labels.dims)} instead."
            )
        is_longitude = positions is not None and name == positions[1].name
        match = _same_meridians if is_longitude else _matches
        found = np.flatnonzero(match(np.atleast_1d(labels.values), wanted))
        if found.size == 0:
            raise OptionError(
                f"There is no {name}={wanted!r}. Choose from {listing(_words(labels))}."
                + (suggestion(wanted, _words(labels)) if isinstance(wanted, str) else "")
            )
        if labels.ndim == 1:
            single = found.size == 1 and not isinstance(wanted, slice | list)
            data = data.isel({labels.dims[0]: found[0] if single else found})
    return data


def only_along(data: Labelled, keep: Collection[Hashable]) -> Labelled:
    """`data` with no dimension but `keep`; an error asks which value of any other is meant."""
    for dim, size in data.sizes.items():
        if size == 0:
            raise DataError(f"There is nothing to draw: {dim} is empty. Check your selection.")
    extra = [dim for dim in data.dims if dim not in keep]
    several = [dim for dim in extra if data.sizes[dim] > 1]
    if several:
        choices = "; ".join(f"{dim} has {listing(_words(data[dim]), 8)}" for dim in several)
        example = ", ".join(f"{dim}={_literal(data[dim])}" for dim in several)
        raise OptionError(
            f"Which {' and '.join(map(str, several))}? The figure shows one, and {choices}. "
            f"Pass, for example, {example}."
        )
    return data.squeeze(extra)


def chosen_labels(data: xr.DataArray, skip: Collection[Hashable] = ()) -> list[str]:
    """The scalar coordinates in words, such as "height 100 m", for a title."""
    return [
        f"{name} {_words(label)[0]} {units_of(label)}".strip()
        for name, label in data.coords.items()
        if label.ndim == 0 and name not in skip and "grid_mapping_name" not in label.attrs
        if not _is_bookkeeping(name, label)
    ]


def _is_bookkeeping(name: Hashable, label: xr.DataArray) -> bool:
    """ERA5 files give their one run a `number` of 0, an `expver` and, from GRIB, more of such."""
    if name in ("number", "step", "surface"):
        return not label.values.astype(bool)
    return name == "expver" or str(name).startswith(GAUGED)


def _matches(labels: np.ndarray, wanted: Any) -> np.ndarray:
    try:
        if isinstance(wanted, slice):
            return _between(labels, wanted)
        if np.ndim(wanted) > 0:
            return np.any([_matches(labels, one) for one in np.asarray(wanted)], axis=0)
        if labels.dtype.kind == "f":
            return np.isclose(labels, float(wanted), rtol=1e-6, atol=1e-9)
        if labels.dtype.kind in "MS":
            return labels == np.asarray(wanted).astype(labels.dtype.kind)
        return (labels == np.asarray(wanted)) | (labels.astype(str) == str(wanted))
    except (TypeError, ValueError):
        return np.zeros(labels.shape, bool)


def _same_meridians(longitudes: np.ndarray, wanted: Any) -> np.ndarray:
    """Longitudes match in either convention, and a slice runs eastward from its start."""
    if isinstance(wanted, slice):
        if not (isinstance(wanted.start, Real) and isinstance(wanted.stop, Real)):
            return _matches(longitudes, wanted)
        west, east = float(wanted.start), float(wanted.stop)
        span = slice(0, east - west if east >= west else east - west + 360, wanted.step)
        return _between((longitudes - west) % 360, span)
    return np.any([_matches(longitudes + turn, wanted) for turn in (-360, 0, 360)], axis=0)


def _between(labels: np.ndarray, span: slice) -> np.ndarray:
    """Either order of the ends will do, since latitudes often descend."""
    low = labels.min() if span.start is None else span.start
    high = labels.max() if span.stop is None else span.stop
    if span.start is not None and span.stop is not None:
        low, high = sorted((low, high))
    inside = np.zeros(labels.shape, bool)
    inside[np.flatnonzero((labels >= low) & (labels <= high))[:: span.step]] = True
    return inside


def _words(labels: xr.DataArray) -> list[str]:
    values = np.atleast_1d(labels.values)
    if values.dtype.kind == "f":
        return [f"{value:.7g}" for value in values]
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, unit="auto"))
    return [
        value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in values
    ]


def _literal(labels: xr.DataArray) -> str:
    first = _words(labels)[0]
    return first if labels.dtype.kind in "fiu" else repr(str(first))
