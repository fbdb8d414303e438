"""`plot.map`: decide what to draw, then hand plain arrays to the drawing code."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.levels import return_level
from windex_xr.options import number_between
from windex_xr.plot import style
from windex_xr.plot.field import Field, field_of, located
from windex_xr.plot.sample import season_of
from windex_xr.plot.selection import chosen_labels, only_along, select
from windex_xr.positions import require_positions
from windex_xr.results import kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_METHODS = {"mle": "maximum likelihood", "lmoments": "L-moments", "bayes": "Bayesian inference"}


def map(
    data: xr.Dataset | xr.DataArray,
    var: str | None = None,
    *,
    return_period: float | None = None,
    ax: "Axes | None" = None,
    projection: Any = None,
    cmap: "str | Colormap | None" = None,
    vmin: float | None = None,
    vmax: float | None = None,
    title: str | None = None,
    names: bool | None = None,
    flags: bool = True,
    **selection: Any,
) -> "Axes":
    """Map return levels, or any other variable, on a grid or at stations.

    Cells whose `status` is not 0 are marked, and cells with no value are grey. Lazy data is
    computed, but only the part that is drawn. Nothing is downloaded.

    Parameters
    ----------
    var
        The variable, such as "xi" or "upper". By default the return level. A posterior's
        parameter is mapped as its mean.
    return_period
        In years. It picks one of the periods of levels; on a fit the level is computed.
    ax
        Axes to draw on. Cartopy axes keep their projection; plain axes are replaced by cartopy
        axes in the same place.
    projection
        A cartopy projection. By default one that suits the area.
    cmap, vmin, vmax
        The colours and their range. By default the range leaves out absurd flagged values, and
        an arrow on the colour bar shows that some lie beyond it.
    title
        Replaces the title. Synthetic data is still labelled so.
    names
        Whether to write each station's name and value. By default, for up to 40 stations.
    flags
        Whether to mark flagged cells.
    **selection
        One label of every other dimension, such as `height=100`, or a slice of a coordinate.

    Returns
    -------
    cartopy.mpl.geoaxes.GeoAxes
        `ax.figure.savefig("map.png")` saves the map.

    Raises
    ------
    OptionError
        If the variable or a label is unknown, or a dimension is left to choose from.
    DataError
        If the data has no latitude and longitude.
    """
    vmin, vmax = _limit("vmin", vmin), _limit("vmax", vmax)
    if vmin is not None and vmax is not None and vmin >= vmax:
        raise OptionError(f"vmin={vmin:g} is not below vmax={vmax:g}. Swap or widen them.")
    result = _at_period(select(located(data), selection), var, return_period)
    if kind_of(result) == "posterior" and f"{var}_mean" in result and "draw" not in selection:
        var = f"{var}_mean"
    if kind_of(result) == "hierarchical" and var in result and "draw" in result[var].dims:
        draws = [dim for dim in ("chain", "draw") if dim in result[var].dims]
        result = result.assign({var: result[var].mean(draws, keep_attrs=True)})
    variable = result if isinstance(result, xr.DataArray) else result[_choose(result, var)]
    field, variable = _narrow(result, variable)
    heading, details = _caption(result, variable) if title is None else (str(title), [])
    if (
        style.is_synthetic(data, variable)
        and "synthetic" not in " ".join([heading, *details]).lower()
    ):
        details.insert(0, "synthetic data")

    from windex_xr.plot import colours, drawing

    scale = colours.scale_for(field, str(variable.name), cmap, vmin, vmax)
    ax = drawing.draw(field, scale, style.label_of(variable), ax, projection, flags)
    style.set_title(ax, heading, details, drawing.characters_across(ax))
    drawing.name_stations(ax, field, names)
    return ax


def _limit(name: str, value: Any) -> float | None:
    return None if value is None else number_between(name, value, -np.inf)


def _at_period(data: Any, var: str | None, period: float | None) -> Any:
    if period is None:
        return data
    period = number_between("return_period", period, 0)
    if "return_period" in data.coords:
        return select(data, {"return_period": period})
    if kind_of(data) is None or not {"distribution", "gauged_distribution", "month_effects"} & {
        *data.attrs,
        *data.variables,
    }:
        raise OptionError(
            "return_period= needs a fit or its return levels. Fit first, as in "
            "data.evt.fit_gev().evt.plot.map(return_period=50)."
        )
    if var in data.data_vars and var != "status":
        raise OptionError(f"{var} does not depend on the return period. Leave return_period= out.")
    return return_level(data, period)


def _choose(result: xr.Dataset, var: str | None) -> Hashable:
    positions = {position.name for position in require_positions(result, "A map")}
    known = [name for name in result.data_vars if name not in positions]
    if var is None:
        candidates = [name for name in known if name != "status"]
        if "return_level" in known or len(candidates) == 1:
            return "return_level" if "return_level" in known else candidates[0]
        level = "return_period=50 for a return level, or " if kind_of(result) else ""
        raise OptionError(f"What should the map show? Pass {level}one of {listing(known, 20)}.")
    if not isinstance(var, str) or var not in result.variables:
        if var in ("lower", "upper", "standard_error"):
            hint = " Map the result of return_level(..., ci='delta') to get it."
        elif isinstance(var, int | float):
            hint = f" For a return level, pass return_period={var}."
        else:
            hint = suggestion(var, known)
        raise OptionError(f"There is no variable {var!r} among {listing(known, 20)}.{hint}")
    return var


def _narrow(result: Any, variable: xr.DataArray) -> tuple[Field, xr.DataArray]:
    latitude, longitude = require_positions(result, "A map")
    # Some models repeat their positions along time, ahead of the two dimensions of the grid.
    space = list(dict.fromkeys([*latitude.dims, *longitude.dims]))[-2:]
    if space and not set(space) & set(variable.dims):
        raise DataError(
            f"{variable.name} does not vary along {listing(space)}, so it cannot be mapped. "
            "Choose a variable that has a value for each cell or station."
        )
    variable = only_along(variable, space)
    status = result.get("status") if isinstance(result, xr.Dataset) else result.coords.get("status")
    return field_of(variable, status, latitude, longitude, space), variable


def _caption(result: Any, variable: xr.DataArray) -> tuple[str, list[str]]:
    heading = style.name_of(variable)
    if "return_period" in variable.coords:
        period = variable["return_period"]
        unit = "block" if period.attrs.get("units") == "1" else "year"
        span = f"{float(period):g}-{unit}"
        if variable.name == "return_level":
            heading = heading if span in heading else f"{span} {heading}"
        else:
            heading = f"{heading}, {span} return period"
    elif "long_name" in variable.attrs and heading[1:2].islower():
        heading = heading[0].upper() + heading[1:]
    details = [str(result.attrs.get("source_long_name", ""))]
    if "distribution" in result.attrs and "method" in result.attrs:
        method = str(result.attrs["method"])
        family = str(result.attrs["distribution"])
        family = family.upper() if len(family) <= 3 else family.capitalize()
        details.append(f"{family} by {_METHODS.get(method, method)}")
    elif "month_effects" in result.attrs:
        details += ["hierarchical model", *season_of(result) * ("return_period" in variable.coords)]
    elif "n_regions" in result.attrs:
        details.append("regional analysis")
    elif result.attrs.get("pooling") == "neighbourhoods":
        details.append("region of influence")
    positions = [position.name for position in require_positions(result, "A map")]
    return heading, details + chosen_labels(variable, ["return_period", "status", *positions])
