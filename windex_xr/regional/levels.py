"""Growth curves, and site levels by the index-flood method."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output
from windex_xr.errors import OptionError
from windex_xr.fitting.labels import label_levels, label_periods, speeds_to_ask
from windex_xr.kernels.compiling import BIT, Floats, Ints
from windex_xr.options import confidence_level, one_of, return_periods
from windex_xr.regional.curves import Curves
from windex_xr.regional.lookup import map_curves, region_curves, site_curves
from windex_xr.results import (
    describe,
    period_coordinate,
    ratio_attrs,
    require_variables,
)
from windex_xr.status import STATUS_DTYPE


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
    numbers = _checked_periods(periods, periods_in)
    blocks, status = fit["regional_blocks_per_year"], fit["region_status"]
    growth = _scaled_curves(curves, xr.DataArray(1.0), blocks, status, numbers, periods_in)
    growth = growth.assign_coords(return_period=period_coordinate(numbers, periods_in))
    growth = growth.rename(return_level="growth_factor").transpose("return_period", ...)
    long_name = f"growth factor: return level over the {fit.attrs['index']}"
    growth.variables["growth_factor"].attrs = ratio_attrs(long_name)
    title = "Regional growth curve"
    return describe(growth, "growth_curve", title, fit.attrs, periods_in=periods_in)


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
    numbers = _checked_periods(periods, periods_in)
    curves = site_curves(fit, "A return level")
    levels = _scaled_curves(
        curves, fit["index_value"], fit["blocks_per_year"], fit["status"], numbers, periods_in
    )
    return label_levels(levels, fit.attrs, numbers, periods_in)


def return_period(fit: xr.Dataset, speed: ArrayLike | xr.DataArray) -> xr.Dataset:
    """The mean number of years between years whose maximum exceeds `speed`."""
    curves = site_curves(fit, "A return period")
    inputs = [fit["index_value"], fit["blocks_per_year"], fit["status"], speeds_to_ask(speed, fit)]
    outputs = {"return_period": Output(), "status": Output(dtype=STATUS_DTYPE)}
    return label_periods(map_curves(_periods, curves, inputs, outputs), fit.attrs)


def _refuse_interval(ci: Any, level: Any) -> None:
    confidence_level(level)
    if ci is not None:
        raise OptionError(
            f"ci={ci!r} cannot be used: a regional fit has no confidence interval. "
            "Leave ci out, or use an at-site fit such as fit_gev()."
        )


def _checked_periods(periods: ArrayLike, periods_in: str) -> Floats:
    one_of("periods_in", periods_in, ["years", "blocks"])
    return return_periods(periods)


def _scaled_curves(
    curves: xr.Dataset,
    index: xr.DataArray,
    blocks_per_year: xr.DataArray,
    status: xr.DataArray,
    periods: Floats,
    periods_in: str,
) -> xr.Dataset:
    blocks = blocks_per_year if periods_in == "years" else xr.DataArray(1.0)
    along = {"return_period": periods.size}
    outputs = {"return_level": Output(along), "status": Output(along, STATUS_DTYPE)}
    return map_curves(_levels, curves, [index, blocks, status], outputs, periods=periods)


def _levels(
    curves: Curves, index: Floats, blocks: Floats, stored: np.ndarray, periods: Floats
) -> tuple[Floats, Ints]:
    probability = (1 - 1 / periods) ** (1 / np.where(blocks > 0, blocks, np.nan)[:, None])
    levels = index[:, None] * curves.evaluate("quantile", probability)
    return levels, np.repeat(_status(curves, stored)[:, None], periods.size, axis=1)


def _periods(
    curves: Curves, index: Floats, blocks: Floats, stored: np.ndarray, speed: Floats
) -> tuple[Floats, Ints]:
    probability = curves.evaluate("cdf", (speed / index)[:, None])[:, 0]
    with np.errstate(divide="ignore"):
        periods = 1 / (1 - probability**blocks)
    return periods, _status(curves, stored) | BIT.OUTSIDE_SUPPORT * np.isinf(periods)


def _status(curves: Curves, stored: np.ndarray) -> Ints:
    """The stored status, with a bit for the sites whose region has been selected away."""
    # `.where()` on a fit turns its status into floats with NaN.
    status = np.nan_to_num(stored, nan=BIT.NO_DATA).astype(np.int64)
    unexplained = curves.missing & (status & (BIT.NO_DATA | BIT.NO_SOLUTION) == 0)
    return status | BIT.NOT_POOLED * unexplained
