"""Levels and periods at ungauged places."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from windex_xr.cells import Output, map_cells
from windex_xr.errors import DataError
from windex_xr.fitting.labels import label_levels
from windex_xr.kernels.compiling import BIT, Floats
from windex_xr.regional import levels as regional
from windex_xr.regional.lookup import region_curves
from windex_xr.regional.places import region_positions, site_dims_of, take
from windex_xr.regional.ungauged import gauged_fit
from windex_xr.results import require_variables

_BOUNDS = ("lower", "upper", "standard_error")


def return_level(
    places: xr.Dataset,
    periods: ArrayLike,
    *,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
    resamples: int | None = None,
    seed: int | None = None,
    correlation: float | None = None,
) -> xr.Dataset:
    """Each place's index times its growth curve, with the errors of both in the bounds."""
    fit = _fit_of(places, "A return level")
    optional: dict[str, Any] = {"resamples": resamples, "seed": seed, "correlation": correlation}
    curves = regional.growth_curve(
        fit, periods, ci=ci, level=level, periods_in=periods_in, **optional
    )
    growth = _at_places(curves, fit, places)
    index = places["index_value"]
    levels = xr.Dataset({"return_level": index * growth["growth_factor"]})
    if ci is not None:
        dof = places.get("degrees_of_freedom", xr.DataArray(np.inf))
        inputs = [index, places["index_se"], dof, *(growth[n] for n in ("growth_factor", *_BOUNDS))]
        outputs = dict.fromkeys(_BOUNDS, Output())
        levels.update(map_cells(_bounds, [(array, []) for array in inputs], outputs, level=level))
    levels["status"] = _status(places, growth["status"]).broadcast_like(levels["return_level"])
    if ci is not None:
        unbounded = levels["return_level"].notnull() & ~(levels["upper"] < np.inf)
        levels["status"] = levels["status"] | BIT.NO_LIMIT * unbounded
    settings = {
        name: value
        for name, value in curves.attrs.items()
        if ci is not None and name in ("ci", "level", *optional)
    }
    numbers = curves["return_period"].values
    return label_levels(levels, places.attrs, numbers, periods_in, **settings)


def return_period(places: xr.Dataset, speed: ArrayLike | xr.DataArray) -> xr.Dataset:
    """The mean number of years between years whose maximum exceeds `speed`."""
    fit = _fit_of(places, "A return period")
    names = [*region_curves(fit, "A return period"), "regional_blocks_per_year", "region_status"]
    own = _at_places(fit[names], fit, places)
    as_sites = own.assign(
        index_value=places["index_value"],
        blocks_per_year=own["regional_blocks_per_year"],
        status=_status(places, own["region_status"]),
        region_id=1,
    )
    return regional.return_period(as_sites.assign_attrs(fit.attrs, n_regions=1), speed)


def _fit_of(places: xr.Dataset, purpose: str) -> xr.Dataset:
    curve = "region_id" if "gauged_region" in places.coords else "nearest_site"
    require_variables(
        places, ["index_value", "index_se", "status", curve, "gauged_index_value"], purpose
    )
    fit = gauged_fit(places)
    sites = np.prod([fit.sizes[dim] for dim in site_dims_of(fit)])
    spread = {*places["index_value"].dims} & {*places["gauged_index_value"].dims}
    if sites != places.attrs["gauged_sites"] or spread & {*fit.attrs["place_dims"].split()}:
        raise DataError(
            f"{purpose} needs the gauged sites as they were. Select places with sel or isel, and "
            "mask the levels rather than the result of ungauged()."
        )
    return fit


def _at_places(by_curve: xr.Dataset, fit: xr.Dataset, places: xr.Dataset) -> xr.Dataset:
    if "region" in fit.coords:
        dims, position = list(fit["region"].dims), region_positions(fit, places["region_id"])
    else:
        dims, position = site_dims_of(fit), places["nearest_site"]
    wanted = {name: array for name, array in by_curve.items() if set(dims) <= set(array.dims)}
    return xr.Dataset({name: take(array, dims, position) for name, array in wanted.items()})


def _status(places: xr.Dataset, of_curve: xr.DataArray) -> xr.DataArray:
    own = places["status"].fillna(BIT.NO_DATA).astype(np.int64)
    return own | of_curve.fillna(BIT.NOT_POOLED).astype(np.int64)


def _bounds(
    index: Floats,
    index_se: Floats,
    dof: Floats,
    growth: Floats,
    lower: Floats,
    upper: Floats,
    growth_se: Floats,
    level: float,
) -> tuple[Floats, Floats, Floats]:
    """On the log scale the two errors add, and so do the squares of their intervals' widths."""
    with np.errstate(all="ignore"):
        low, high = np.log(lower), np.log(upper)
        of_index = stdtrit(dof, (1 + level) / 2) * index_se / index
        middle, half = (low + high) / 2, np.hypot((high - low) / 2, of_index)
        error = np.hypot(growth * index_se, index * growth_se)
        return index * np.exp(middle - half), index * np.exp(middle + half), error
