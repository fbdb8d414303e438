"""Return levels of each calendar month."""

import inspect
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.extremes.series import read_series
from windex_xr.extremes.time_axis import parse_months
from windex_xr.fits import fit, fit_gev, fit_gpd, fit_gumbel
from windex_xr.levels import return_level
from windex_xr.results import describe, ratio_attrs, wind_name

_OWN_FITS: dict[str, Callable[..., xr.Dataset]] = {
    "gpd": fit_gpd,
    "gev": fit_gev,
    "gumbel": fit_gumbel,
}


def levels_by_month(
    data: xr.Dataset | xr.DataArray,
    periods: ArrayLike,
    *,
    var: Hashable | None = None,
    dist: str = "gpd",
    months: Sequence[int] | None = None,
    ci: str | None = None,
    level: float = 0.95,
    **options: Any,
) -> xr.Dataset:
    """Return levels of each calendar month, from a fit to that month alone.

    The 50-year level of March is reached in one March of 50. It is lower than that of the year.

    Parameters
    ----------
    periods, ci, level
        As in `return_level`.
    dist
        "gpd" for storm peaks, or a distribution for each year's maximum of the month.
    months
        The months wanted. By default all that the series has.
    var, **options
        Passed to the fit, such as `quantile=0.95` or `method="lmoments"`.

    Returns
    -------
    Dataset
        Levels along `month` (1 to 12), and `n`, the number of extremes behind each.

    Raises
    ------
    WindexError
        If the series has no dates, or the fit refuses an option.
    """
    function = _OWN_FITS.get(str(dist), fit)
    known = list(inspect.signature(function).parameters)[1:]
    for name in options.keys() - known:
        raise OptionError(
            f"A fit of dist={dist!r} has no option {name!r}.{suggestion(name, known)} "
            f"Its options are {listing(known, 30)}."
        )
    if function is fit:
        options["dist"] = dist
    axis = read_series(data, var, options.get("dim"), None).axis
    if axis is None:
        raise DataError("Levels by month need dates. Give the series a time coordinate.")
    wanted = parse_months(months) or sorted(set((axis.month_number % 12 + 1).tolist()))
    each = []
    for month in wanted:
        fitted = function(data, var, months=[month], **options)
        levels = return_level(fitted, periods, ci=ci, level=level)
        each.append(levels.assign(n=fitted.variables["n"]))
    joined = xr.concat(each, "month", "all", "minimal", "override", join="exact")
    joined = joined.assign_coords(month=("month", list(wanted), ratio_attrs("calendar month")))
    title = f"Return levels of {wind_name(each[0].attrs)}, from a fit to each month"
    joined = joined.transpose("return_period", "month", ...)
    return describe(joined, "levels", title, each[0].attrs, months=list(wanted), by_month=True)
