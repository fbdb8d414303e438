"""Growth curves, and site levels by the index-flood method."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output, status_bits
from windex_xr.fitting.block_periods import period_of, probability_of
from windex_xr.fitting.labels import label_levels, label_periods, speeds_to_ask
from windex_xr.kernels.compiling import BIT, Floats, Ints
from windex_xr.options import one_of, return_periods
from windex_xr.regional.bounds import error_factors, interval_settings
from windex_xr.regional.curves import Curves
from windex_xr.regional.lookup import map_curves, region_curves, site_curves
from windex_xr.results import (
    describe,
    period_coordinate,
    ratio_attrs,
    require_variables,
    speed_attrs,
    wind_name,
)
from windex_xr.status import STATUS_DTYPE

_GROWTH_ERRORS = {
    "lower": "lower limit of the {:g}% interval",
    "upper": "upper limit of the {:g}% interval",
    "standard_error": "standard error of the growth factor",
    "rmse": "root mean square error of the growth factor",
}


def growth_curve(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
    resamples: int | None = None,
    seed: int | None = None,
    correlation: float | None = None,
) -> xr.Dataset:
    """Each region's return levels as multiples of a site's index.

    With m blocks a year, the growth factor for T years is the curve's quantile at the
    probability F for which F^m = 1 - 1/T.

    Parameters
    ----------
    periods
        Return periods, each above 1.
    ci, level
        "simulation" (or "auto") for bounds at this confidence level: the estimate over the
        upper and lower points of estimate / truth in simulated regions like this one.
    resamples, seed
        How many regions to simulate (1000), and from which seed (0).
    correlation
        Between the sites, from 0 to 1, in place of the fit's own.
    periods_in
        "years" or "blocks".

    Returns
    -------
    xarray.Dataset
        `growth_factor` along `return_period` and `region`, and each region's `status`; with
        `ci` also `lower`, `upper`, `standard_error` and `rmse`.

    Raises
    ------
    WindexError
        If this is not the result of `regional`, a period is 1 or less, or bounds are asked for
        where the correlation is neither known nor given.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis.
    """
    purpose = "A growth curve"
    curves = region_curves(fit, purpose)
    require_variables(fit, ["regional_blocks_per_year", "region_status"], purpose)
    interval = interval_settings(
        fit, ci, level, resamples=resamples, seed=seed, correlation=correlation
    )
    numbers = _checked_periods(periods, periods_in)
    blocks, status = fit["regional_blocks_per_year"], fit["region_status"]
    growth = _scaled_curves(curves, xr.DataArray(1.0), blocks, status, numbers, periods_in)
    if interval:
        factors = error_factors(fit, numbers, periods_in, interval, sites=False)
        growth = _with_bounds(growth, factors, factors["growth_error"])
        for name, text in _GROWTH_ERRORS.items():
            growth.variables[name].attrs = ratio_attrs(text.format(100 * level))
    growth = growth.assign_coords(return_period=period_coordinate(numbers, periods_in))
    growth = growth.rename(return_level="growth_factor").transpose("return_period", ...)
    long_name = f"growth factor: return level over the {fit.attrs['index']}"
    growth.variables["growth_factor"].attrs = ratio_attrs(long_name)
    title = f"Regional growth curve of {wind_name(fit.attrs)}"
    return describe(growth, "growth_curve", title, fit.attrs, periods_in=periods_in, **interval)


def return_level(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
    resamples: int | None = None,
    seed: int | None = None,
    correlation: float | None = None,
) -> xr.Dataset:
    """Each site's index times the growth curve of its region."""
    interval = interval_settings(
        fit, ci, level, resamples=resamples, seed=seed, correlation=correlation
    )
    numbers = _checked_periods(periods, periods_in)
    curves = site_curves(fit, "A return level")
    levels = _scaled_curves(
        curves, fit["index_value"], fit["blocks_per_year"], fit["status"], numbers, periods_in
    )
    if interval:
        factors = error_factors(fit, numbers, periods_in, interval, sites=True)
        of_index = factors["index_error"].variable
        if "index_se" in fit:
            of_index = (fit["index_se"].variable / fit["index_value"].variable).fillna(of_index)
        # Var(level) = q^2 Var(index) + index^2 Var(q), here divided by the level squared.
        levels = _with_bounds(levels, factors, (factors["growth_error"] ** 2 + of_index**2) ** 0.5)
        long_name = "root mean square error of the return level"
        levels.variables["rmse"].attrs = speed_attrs(fit.attrs, long_name)
    return label_levels(levels, fit.attrs, numbers, periods_in, **interval)


def return_period(fit: xr.Dataset, speed: ArrayLike | xr.DataArray) -> xr.Dataset:
    """The mean number of years between years whose maximum exceeds `speed`."""
    curves = site_curves(fit, "A return period")
    inputs = [fit["index_value"], fit["blocks_per_year"], fit["status"], speeds_to_ask(speed, fit)]
    outputs = {"return_period": Output(), "status": Output(dtype=STATUS_DTYPE)}
    return label_periods(map_curves(_periods, curves, inputs, outputs), fit.attrs)


def _with_bounds(levels: xr.Dataset, factors: xr.Dataset, error: xr.DataArray) -> xr.Dataset:
    """Add the errors, which are shares of the level; flag a level that is left without them."""
    level = levels["return_level"].variable
    shares = {"lower": factors["lower"], "upper": factors["upper"], "standard_error": error}
    errors = {
        name: level * share.variable for name, share in (shares | {"rmse": factors["rmse"]}).items()
    }
    unbounded = level.notnull() & ~(errors["upper"] < np.inf)
    return levels.assign(errors | {"status": levels["status"].variable | unbounded * BIT.NO_LIMIT})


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
    probability = probability_of(periods, blocks[:, None])
    levels = index[:, None] * curves.evaluate("quantile", probability)
    return levels, np.repeat(_status(curves, stored)[:, None], periods.size, axis=1)


def _periods(
    curves: Curves, index: Floats, blocks: Floats, stored: np.ndarray, speed: Floats
) -> tuple[Floats, Ints]:
    probability = curves.evaluate("cdf", (speed / index)[:, None])[:, 0]
    periods = period_of(probability, blocks)
    return periods, _status(curves, stored) | BIT.OUTSIDE_SUPPORT * np.isinf(periods)


def _status(curves: Curves, stored: np.ndarray) -> Ints:
    """The stored status, with a bit for the sites whose region has been selected away."""
    status = status_bits(stored)
    unexplained = curves.missing & (status & (BIT.NO_DATA | BIT.NO_SOLUTION) == 0)
    return status | BIT.NOT_POOLED * unexplained
