"""Carry a regional fit to places that have no record."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing
from windex_xr.kernels.compiling import BIT
from windex_xr.positions import find_positions
from windex_xr.regional import places as placing
from windex_xr.regional.index_regression import FEWEST_DEGREES_OF_FREEDOM, regress_index
from windex_xr.regional.lookup import region_curves
from windex_xr.results import describe, ratio_attrs, require_variables, speed_attrs, wind_name

GAUGED = "gauged_"
_PURPOSE = "ungauged()"


def ungauged(
    fit: xr.Dataset,
    places: Any = None,
    *,
    index_value: Any = None,
    index_se: Any = None,
    features: str | Sequence[str] | None = None,
    log: bool = True,
    region: Any = None,
) -> xr.Dataset:
    """A regional fit at places without a record, from a given or a predicted index.

    The result answers `return_level` and `return_period`. A level is the place's index times a
    growth curve of the fit, and its bounds hold the errors of both.

    With `features`, the log of the index is regressed on them over all pooled sites. The standard
    error of a prediction at x is s sqrt(1 + x' (X'X)^-1 x).

    Parameters
    ----------
    places
        A Dataset of stations or a grid, a DataFrame, or a mapping of lists, with the places'
        positions and features.
    index_value, index_se
        The mean (or median, as in the fit) of each place's block maxima, in the fit's units, and
        its standard error: a number, a list, a DataArray or the name of a variable of `places`.
        Without `index_se` the index is taken as exact.
    features
        In place of `index_value`: names of numbers that both the fit and `places` have.
    log
        Whether to regress the log of the index, or the index itself.
    region
        The region of each place, in the forms of `index_value`. By default the only region, or
        else the growth curve of the nearest site.

    Returns
    -------
    xarray.Dataset
        By place `index_value`, `index_se`, `status`, and `region_id` or `nearest_site`. From a
        regression also `coefficient` along `term`, `residual_sd`, `r_squared` and
        `degrees_of_freedom`. The fit is kept, under names that start with `gauged_`.

    Raises
    ------
    OptionError
        Unless just one of `index_value` and `features` is given, or if a feature or region is
        unknown.
    DataError
        If this is not a regional fit, it has too few sites, or positions are needed and missing.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis.
    """
    region_curves(fit, _PURPOSE)
    require_variables(fit, ["index_value", "index_se", "pooled"], _PURPOSE)
    if (index_value is None) == (features is None) or (
        features is not None and index_se is not None
    ):
        raise OptionError(
            "Give either index_value= (with index_se= if it is known) or features= to predict "
            "both from, such as features=['lat', 'elevation']."
        )
    places = placing.as_places(places)
    given = {"index_value": index_value, "index_se": index_se, "region_id": region}
    arrays = {k: placing.by_place(k, v, places) for k, v in given.items() if v is not None}
    places = placing.joined(places, arrays)
    others = [dim for dim in fit["index_value"].dims if dim not in placing.site_dims_of(fit)]
    placing.joined(places, {f"the fit's {dim}": fit[dim].reset_coords(drop=True) for dim in others})

    if features is None:
        found, source = _given_index(fit, places, exact=index_se is None), {}
    else:
        names = list(dict.fromkeys([features] if isinstance(features, str) else features))
        found, source = _predicted_index(fit, places, names, log), {"features": names, "log": log}
    found = found.assign(_curve_of_each(fit, places, named=region is not None))
    result = _by_place(found, fit, places)
    return describe(
        _with_fit(result, fit, others),
        "ungauged",
        f"Regional fit of {wind_name(fit.attrs)} at ungauged places",
        fit.attrs,
        gauged_sites=int(np.prod([fit.sizes[dim] for dim in placing.site_dims_of(fit)])),
        place_dims=[dim for dim in result["index_value"].dims if dim not in others],
        **source,
    )


def gauged_fit(result: xr.Dataset) -> xr.Dataset:
    """The regional fit that `ungauged` was called on."""
    fit = result[[name for name in result.variables if str(name).startswith(GAUGED)]]
    names = {
        name: str(name).removeprefix(GAUGED)
        for name in (*fit.variables, *fit.dims)
        if str(name).startswith(GAUGED)
    }
    # One selected place leaves its own position behind as a scalar.
    fit = fit.drop_vars([name for name in names.values() if name in fit.coords]).rename(names)
    return fit.assign_attrs(windex_kind="regional")


def _given_index(fit: xr.Dataset, places: xr.Dataset, exact: bool) -> xr.Dataset:
    value = placing.numbers("index_value", places["index_value"], places)
    error = xr.DataArray(0.0) if exact else placing.numbers("index_se", places["index_se"], places)
    if (value.ndim == 0 and not 0 < value < np.inf) or (error.ndim == 0 and not error >= 0):
        raise OptionError("index_value must be a positive number, and index_se 0 or more.")
    for name in ("index_value", "index_se")[: 1 if exact else 2]:
        own, wanted = places[name].attrs.get("units"), fit.attrs.get("source_units")
        if own and wanted and _spelling(own) != _spelling(wanted):
            raise OptionError(f"{name} is in {own}, and the fit in {wanted}. Convert it first.")
    value = value.where((value > 0) & (value < np.inf))
    error = error.where((error >= 0) & value.notnull())
    return xr.Dataset({"index_value": value, "index_se": error, "status": 0}).reset_coords(
        drop=True
    )


def _spelling(units: str) -> str:
    """The same text for m/s, m s-1 and m s**-1."""
    bare = "".join(sign for sign in str(units).lower() if sign not in " *^.")
    return bare.replace("/", "") + "-1" * ("/" in bare)


def _predicted_index(
    fit: xr.Dataset, places: xr.Dataset, names: list[str], log: bool
) -> xr.Dataset:
    if not names:
        raise OptionError("features is empty. Name some, such as features=['lat', 'elevation'].")
    dims = placing.site_dims_of(fit)
    at_sites = {name: placing.feature_of(fit, name, "the fit") for name in names}
    at_places = {name: placing.feature_of(places, name, "places") for name in names}
    positions = find_positions(fit)
    if positions is not None and (east := str(positions[1].name)) in names:
        # One unbroken run of longitudes around the sites, whichever convention each side has.
        middle = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(at_sites[east].values)))))
        for side in (at_sites, at_places):
            side[east] = (side[east] - middle + 180) % 360 + middle - 180
    for name, values in at_sites.items():
        if not set(values.dims) & set(dims) or not set(values.dims) <= set(fit["pooled"].dims):
            raise OptionError(f"The feature {name!r} needs one value for each site of the fit.")
    sites = int(np.prod([fit.sizes[dim] for dim in dims]))
    if sites < (needed := len(names) + 1 + FEWEST_DEGREES_OF_FREEDOM):
        raise DataError(
            f"A regression on {listing(names)} needs {needed} sites, and the fit has {sites}. "
            "Use fewer features, or give index_value=."
        )
    return regress_index(fit, dims, at_sites, at_places, _shared_error(fit, dims), bool(log))


def _shared_error(fit: xr.Dataset, dims: list[Hashable]) -> xr.DataArray:
    """The part of the indices' relative error that comes from storms which all sites had."""
    if "correlation" not in fit:
        return xr.DataArray(0.0)
    variance = ((fit["index_se"] / fit["index_value"]) ** 2).where(fit["pooled"] == 1).mean(dims)
    correlation = fit["correlation"]
    correlation = correlation.mean([dim for dim in correlation.dims if dim not in variance.dims])
    # With no maxima to estimate it from, the sites are independent, as in the simulation.
    return (variance * correlation.fillna(0).clip(0)) ** 0.5


def _curve_of_each(fit: xr.Dataset, places: xr.Dataset, named: bool) -> dict[str, xr.DataArray]:
    dims = placing.site_dims_of(fit)
    if "region" not in fit.coords:
        if named or not set(dims) & set(fit["distribution"].dims):
            raise OptionError(
                "This fit has no coordinate 'region'. Leave region= out if each site has its own "
                "curve, and select from a fit without drop=True."
            )
        nearest = placing.nearest_sites(fit, places)
        return {"nearest_site": nearest.assign_attrs(ratio_attrs("position of the nearest site"))}
    if named:
        labels = xr.DataArray(places["region_id"].variable).compute()
        absent = labels.isnull() | (labels.astype(object) == "")
        if (unknown := ((placing.region_positions(fit, labels) < 0) & ~absent).values).any():
            raise OptionError(
                f"There is no region {labels.values[unknown].tolist()[0]!r}. The fit has "
                f"{listing(np.atleast_1d(fit['region'].values).tolist())}."
            )
    elif fit["region"].size == 1:
        labels = xr.DataArray(fit["region"].values.item())
    else:
        labels = placing.take(fit["region_id"], dims, placing.nearest_sites(fit, places))
    return {"region_id": labels.assign_attrs(long_name="region of the place")}


def _by_place(found: xr.Dataset, fit: xr.Dataset, places: xr.Dataset) -> xr.Dataset:
    """`found` with the places' coordinates, and an index and status for every one of them."""
    positions = [position.name for position in find_positions(places) or ()]
    coords = places.set_coords(positions).drop_vars(list(found.variables), errors="ignore").coords
    spanned = [*found.data_vars.values(), *(places[name] for name in positions)]
    sizes = {dim: size for a in spanned for dim, size in a.sizes.items() if dim != "term"}
    value, error, status = (
        found[name].variable.set_dims(sizes) for name in ("index_value", "index_se", "status")
    )
    value.attrs = speed_attrs(fit.attrs, f"index: {fit.attrs['index']} of the maxima")
    error.attrs = speed_attrs(fit.attrs, "standard error of the index")
    status = status | BIT.NO_DATA * (value.isnull() & (status & BIT.NO_REGRESSION == 0))
    kept = {name: coord.variable for name, coord in coords.items() if set(coord.dims) <= set(sizes)}
    return found.assign(index_value=value, index_se=error, status=status).assign_coords(kept)


def _with_fit(result: xr.Dataset, fit: xr.Dataset, others: list[Hashable]) -> xr.Dataset:
    """Bounds are simulated from the sites, so the result keeps them under names of their own."""
    own = {"region", *(position.name for position in find_positions(fit) or ())}
    own.update(result.variables, str(fit.attrs["site_dims"]).split())
    shared = {
        name
        for name, coord in fit.coords.items()
        if name not in own
        and set(coord.dims) <= set(others)
        and "grid_mapping_name" not in coord.attrs
    }
    names = {name: f"{GAUGED}{name}" for name in {*fit.variables, *fit.dims} - shared - set(others)}
    return xr.merge([result, fit.rename(names)], compat="override", join="exact")
