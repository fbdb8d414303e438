"""Turn a result into a CF-1.11 dataset, without computing it or changing the caller's object."""

import json
from collections.abc import Hashable, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.io import coordinates
from windex_xr.io.dates import encode_dates, holds_dates
from windex_xr.results import kind_of
from windex_xr.version import __version__

# True of the file that the input came from, but not of this one.
_STALE = ("coordinates", "actual_range", "_ChunkSizes", "_NCProperties")
_POINTERS = ("bounds", "climatology", "cell_measures", "formula_terms")
_INTERVAL = ("lower", "upper", "standard_error")
_ESTIMATES = ("return_level", "return_period", "growth_factor")
_FLAGGED = (*_ESTIMATES, "maximum", "peak", "mu", "sigma", "xi")


def as_cf(data: xr.Dataset | xr.DataArray, writer: str) -> xr.Dataset:
    """A copy with complete metadata, dates as numbers and none of the input's encoding."""
    source = _as_dataset(data)
    kind_of(source)  # Refuses a newer format, which this version might spoil.
    variables = {name: _plain_variable(source, name) for name in source.variables}
    dataset = xr.Dataset(
        {name: variables[name] for name in source.data_vars},
        {name: variables[name] for name in source.coords},
        _global_attrs(source, writer),
    )
    periods = dataset.indexes.get("return_period")
    if periods is not None and not periods.is_monotonic_decreasing:
        dataset = dataset if periods.is_monotonic_increasing else dataset.sortby("return_period")
    coordinates.describe_coordinates(dataset)
    dataset = coordinates.in_axis_order(coordinates.with_grid_mapping(dataset))
    for name, variable in dataset.variables.items():
        if coordinates.is_bounds(dataset, name):
            variable.attrs = {}  # Bounds inherit their coordinate's attributes.
        elif "standard_name" not in variable.attrs:
            variable.attrs.setdefault("long_name", str(name).replace("_", " "))
        if name in dataset.dims or coordinates.is_bounds(dataset, name):
            variable.encoding["_FillValue"] = None
    _link_ancillaries(dataset)
    return dataset


def _as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(data, xr.DataArray):
        if data.name is None or data.name in data.coords:
            raise DataError(
                "A DataArray needs a name of its own to be written. Give it one with .rename(name)."
            )
        data = data.to_dataset().assign_attrs(title=data.attrs.get("long_name", str(data.name)))
    stacked = [dim for dim in data.dims if isinstance(data.indexes.get(dim), pd.MultiIndex)]
    return data.reset_index(stacked) if stacked else data


def _plain_variable(source: xr.Dataset, name: Hashable) -> xr.Variable:
    original = source.variables[name]
    if holds_dates(name, original):
        variable = encode_dates(source, name)
    elif original.dtype.kind in "OT":
        variable = _as_text(original)
    else:
        variable = original.to_base_variable()
    # xarray moves these to the encoding under decode_coords="all".
    links = {key: original.encoding.get(key) for key in (*_POINTERS, "grid_mapping")}
    attrs = _storable({key: link for key, link in links.items() if link} | variable.attrs)
    for key in _POINTERS:
        targets = [word for word in str(attrs.get(key, "")).split() if not word.endswith(":")]
        if not targets or any(target not in source.variables for target in targets):
            attrs.pop(key, None)
    for key in ("flag_masks", "flag_values"):
        # Zarr gives them back as a list, and CF wants the variable's own type.
        if key in attrs and variable.dtype.kind in "iu" and not isinstance(attrs[key], str):
            attrs[key] = np.asarray(attrs[key], variable.dtype)
    return xr.Variable(variable.dims, variable.data, attrs)


def _as_text(variable: xr.Variable) -> xr.Variable:
    """Objects as text. Lazy ones stay lazy, in a type that holds any length."""
    text = xr.apply_ufunc(
        _strings, variable.to_base_variable(), dask="parallelized", output_dtypes=[object]
    )
    values = text.data.astype(str if text.chunks is None else np.dtypes.StringDType())
    return xr.Variable(variable.dims, values, variable.attrs)


def _strings(objects: np.ndarray) -> np.ndarray:
    objects = np.asarray(objects, object)
    items = [item.decode() if isinstance(item, bytes) else item for item in objects.flat]
    texts = ["" if pd.isna(item) else str(item) for item in items]
    return np.array(texts, object).reshape(objects.shape)


def _storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes as the text and numbers that both NetCDF and Zarr hold."""
    stored: dict[str, Any] = {}
    for key, value in attrs.items():
        if key in _STALE or value is None:
            continue
        if isinstance(value, bool | np.bool_):
            value = str(value).lower()
        elif isinstance(value, Mapping):
            value = json.dumps(dict(value), default=str)
        elif isinstance(value, list | tuple | np.ndarray):
            items = np.asarray(value, object).ravel()
            numeric = all(map(_is_number, items))
            value = np.ravel(value) if numeric else " ".join(map(str, items))
        elif not _is_number(value):
            value = str(value)
        stored[str(key)] = value
    return stored


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def _global_attrs(source: xr.Dataset, writer: str) -> dict[str, Any]:
    attrs = _storable(source.attrs)
    entry = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} windex_xr {__version__}: {writer}"
    attrs["history"] = "\n".join(filter(None, [str(attrs.get("history", "")), entry]))
    attrs["Conventions"] = "CF-1.11"
    attrs["title"] = attrs.get("title") or "Extreme wind analysis"
    attrs.setdefault("source", f"windex_xr {__version__}")
    attrs.setdefault("windex_version", __version__)
    return attrs


def _link_ancillaries(dataset: xr.Dataset) -> None:
    """Tie errors and flags to the numbers that they qualify, and drop links that lead nowhere."""
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        linked = str(variable.attrs.pop("ancillary_variables", "")).split()
        linked.append(f"{name}_se")
        if name in _ESTIMATES:
            linked += _INTERVAL
        if name in _FLAGGED or f"{name}_se" in dataset:
            linked.append("status")
        present = [
            other
            for other in dict.fromkeys(linked)
            if other in dataset.variables and set(dataset[other].dims) <= set(variable.dims)
        ]
        if present:
            variable.attrs["ancillary_variables"] = " ".join(present)
