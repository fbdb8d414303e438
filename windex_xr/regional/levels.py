"""Growth curves, and site levels by the index-flood method."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError
from windex_xr.kernels.compiling import BIT, Floats, Ints
from windex_xr.options import confidence_level, finite_numbers, one_of, return_periods
from windex_xr.regional.curves import parameter_names
from windex_xr.regional.lookup import as_curves, curve_inputs, region_curves, site_curves
from windex_xr.results import (
    describe,
    period_coordinate,
    ratio_attrs,
    require_variables,
    speed_attrs,
)


def growth_curve(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
) -> xr.Dataset:
    """Each region's return levels as multiples of a site's index.

    With m blocks a year, the growth factor for T years is the curve's quantile at the
    probability F for which F^m = 1 - 1/T.

    Parameters
    ----------
    periods
        Return periods, each above 1.
    ci, level
        Must be left as they are: a regional fit has no confidence interval.
    periods_in
        "years" or "blocks".

    Returns
    -------
    xarray.Dataset
        `growth_factor` along `return_period` and `region`, and each region's `status`.

    Raises
    ------
    WindexError
        If this is not the result of `regional`, or a period is 1 or less.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis.
    """
    purpose = "A growth curve"
    curves = region_curves(fit, purpose)
    require_variables(fit, ["regional_blocks_per_year", "region_status"], purpose)
    _refuse_interval(ci, level)
    growth = _growth(
        curves, fit.attrs["dist"], fit["regional_blocks_per_year"], periods, periods_in
    )
    growth.attrs = ratio_attrs(f"growth factor: return level over the {fit.attrs['index']}")
    result = xr.Dataset(
        {"growth_factor": growth, "status": fit["region_status"].fillna(BIT.NO_DATA)}
    )
    return describe(result, "growth_curve", "Regional growth curve", fit.attrs)


def return_level(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
) -> xr.Dataset:
    """Each site's index times the growth curve of its region."""
    _refuse_interval(ci, level)
    curves = site_curves(fit, "A return level")
    growth = _growth(curves, fit.attrs["dist"], fit["blocks_per_year"], periods, periods_in)
    levels = growth.variable * fit["index_value"].variable
    levels.attrs = speed_attrs(fit.attrs, "return level", standard=True)
    result = _by_site(fit, curves).assign_coords(return_period=growth["return_period"].variable)
    result["return_level"] = levels.transpose("return_period", *result["status"].dims, ...)
    title = "Return levels by regional frequency analysis"
    return describe(result, "levels", title, fit.attrs, periods_in=periods_in)


def return_period(fit: xr.Dataset, speed: ArrayLike | xr.DataArray) -> xr.Dataset:
    """The mean number of years between years whose maximum exceeds `speed`."""
    curves = site_curves(fit, "A return period")
    if not isinstance(speed, xr.DataArray):
        speeds = finite_numbers("speed", speed, "[25, 30]")
        speed = xr.DataArray(speeds, {"speed": speeds}).isel(
            speed=slice(None) if np.ndim(speed) else 0
        )
    inputs = [(speed / fit["index_value"], []), (fit["blocks_per_year"], []), *curve_inputs(curves)]
    period = map_cells(_period, inputs, {"period": Output()}, dist=fit.attrs["dist"])["period"]
    period.attrs = {"long_name": "return period", "units": "year"}
    result = _by_site(fit, curves).assign(return_period=period)
    return describe(result, "periods", "Return periods by regional frequency analysis", fit.attrs)


def _refuse_interval(ci: Any, level: Any) -> None:
    confidence_level(level)
    if ci is not None:
        raise OptionError(
            f"ci={ci!r} cannot be used: a regional fit has no confidence interval. "
            "Leave ci out, or use an at-site fit such as fit_gev()."
        )


def _growth(
    curves: xr.Dataset,
    dist: str,
    blocks_per_year: xr.DataArray,
    periods: ArrayLike,
    periods_in: str,
) -> xr.DataArray:
    one_of("periods_in", periods_in, ["years", "blocks"])
    numbers = return_periods(periods)
    per_period = blocks_per_year if periods_in == "years" else xr.DataArray(1.0)
    growth = map_cells(
        _quantiles,
        [(per_period, []), *curve_inputs(curves)],
        {"growth": Output({"return_period": numbers.size})},
        dist=dist,
        periods=numbers,
    )["growth"]
    growth = growth.assign_coords(return_period=period_coordinate(numbers, periods_in))
    return growth.transpose("return_period", ...)


def _by_site(fit: xr.Dataset, curves: xr.Dataset) -> xr.Dataset:
    """The sites' coordinates and status, in which no missing curve goes unexplained."""
    inputs: list[Any] = [(fit["status"], []), (curves[parameter_names(fit.attrs["dist"])[0]], [])]
    return map_cells(_status, inputs, {"status": Output(dtype=np.int64)})


def _status(stored: np.ndarray, parameter: Floats) -> tuple[Ints]:
    status = np.nan_to_num(stored, nan=BIT.NO_DATA).astype(np.int64)
    unexplained = np.isnan(parameter) & (status & (BIT.NO_DATA | BIT.NO_SOLUTION) == 0)
    return (status | BIT.NOT_POOLED * unexplained,)


def _quantiles(blocks: Floats, *curves: np.ndarray, dist: str, periods: Floats) -> tuple[Floats]:
    probability = np.exp(np.log1p(-1 / periods) / np.where(blocks > 0, blocks, np.nan)[:, None])
    return (as_curves(curves, dist).evaluate("quantile", probability),)


def _period(growth: Floats, blocks: Floats, *curves: np.ndarray, dist: str) -> tuple[Floats]:
    probability = as_curves(curves, dist).evaluate("cdf", growth[:, None])[:, 0]
    with np.errstate(divide="ignore"):
        return (1 / (1 - probability**blocks),)
