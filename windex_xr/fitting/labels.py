"""The labels that every kind of fit gives its levels and periods."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import OptionError, listing
from windex_xr.fitting.model import COVARIATE_KIND
from windex_xr.options import finite_numbers
from windex_xr.results import describe, period_coordinate, speed_attrs, wind_name

_ORIGINS = {
    "regional": ", from a regional fit",
    "ungauged": " at ungauged places, from a regional fit",
    "posterior": ", from a posterior",
    "hierarchical": ", from the hierarchical model",
    COVARIATE_KIND: ", from a fit with covariates",
}


def _origin(fit_attrs: Mapping[Any, Any]) -> str:
    return _ORIGINS.get(fit_attrs.get("windex_kind", ""), "")


def label_levels(
    levels: xr.Dataset,
    fit_attrs: Mapping[Any, Any],
    periods: np.ndarray,
    periods_in: str,
    **settings: Any,
) -> xr.Dataset:
    """Stamp `return_level` and its companions, with `return_period` as their first dimension."""
    percent = f"{100 * settings.get('level', 0):g}%"
    attrs = {
        "return_level": speed_attrs(fit_attrs, "return level", standard=True),
        "lower": speed_attrs(fit_attrs, f"lower limit of the {percent} interval"),
        "upper": speed_attrs(fit_attrs, f"upper limit of the {percent} interval"),
        "standard_error": speed_attrs(fit_attrs, "standard error of the return level"),
    }
    levels = levels.assign_coords(return_period=period_coordinate(periods, periods_in))
    levels = levels.transpose("return_period", ...)
    for name in attrs.keys() & levels.keys():
        levels.variables[name].attrs = attrs[name]
    title = f"Return levels of {wind_name(fit_attrs)}{_origin(fit_attrs)}"
    return describe(levels, "levels", title, fit_attrs, periods_in=periods_in, **settings)


def speeds_to_ask(speed: Any, fit: xr.Dataset) -> xr.DataArray:
    """A number, a list along `speed`, or a DataArray that matches the fit's cells."""
    attrs = speed_attrs(fit.attrs, "wind speed")
    if not isinstance(speed, xr.DataArray):
        numbers = finite_numbers("speed", speed, "[30, 35]")
        asked = xr.DataArray(numbers, {"speed": ("speed", numbers, attrs)}, "speed")
        return asked if np.ndim(speed) else asked.squeeze("speed")
    if "return_period" in speed.coords or "return_period" in speed.dims:
        # The result needs that name for itself.
        speed = speed.rename(return_period="period_of_speed")
    shared: list[Hashable] = [dim for dim in speed.dims if dim in fit.dims]
    try:
        xr.align(speed, fit, join="exact", copy=False)
    except ValueError:
        raise OptionError(
            f"The speeds do not match the fit along {listing(shared)}. Align them first."
        ) from None
    return speed


def label_periods(periods: xr.Dataset, fit_attrs: Mapping[Any, Any]) -> xr.Dataset:
    periods.variables["return_period"].attrs = {"long_name": "return period", "units": "year"}
    title = f"Return periods of {wind_name(fit_attrs)}{_origin(fit_attrs)}"
    return describe(periods, "return_periods", title, fit_attrs)
