"""`return_level` and `return_period` for every kind of fit."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.bayes import levels as posterior_levels
from windex_xr.bayes.hierarchical import levels as hierarchical_levels
from windex_xr.errors import DataError, OptionError, listing
from windex_xr.fitting import levels as at_site
from windex_xr.fitting import trend_levels
from windex_xr.fitting.model import COVARIATE_KIND
from windex_xr.regional import levels as regional
from windex_xr.regional import ungauged_levels
from windex_xr.results import kind_of

_BY_KIND = {"fit": at_site, "regional": regional, "ungauged": ungauged_levels}
_BY_KIND[COVARIATE_KIND] = trend_levels
_BY_KIND["posterior"] = posterior_levels
_BY_KIND["hierarchical"] = hierarchical_levels


def return_level(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    at: Mapping[str, Any] | None = None,
    months: int | Sequence[int] | None = None,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
    resamples: int | None = None,
    seed: int | None = None,
    correlation: float | None = None,
) -> xr.Dataset:
    """The speed that belongs to each return period T.

    From block maxima it is the level that a year's maximum exceeds with probability 1/T: with m
    blocks a year, F^m = 1 - 1/T. From storm peaks it is the level exceeded once in T years on
    average: threshold + sigma ((rate T)^xi - 1) / xi (Coles 2001, sections 3.3 and 4.3).

    Parameters
    ----------
    periods
        One period or a list. Above 1 for block maxima, above 0 for storm peaks.
    at
        For a fit with covariates, the value of each: `{"year": 2030}`. A list gives a dimension,
        and DataArrays that share one give a path. A value far beyond the record gives a warning.
    months
        For a hierarchical fit: the level that the maximum of this month or season, such as
        `[12, 1, 2]`, exceeds with probability 1/T. By default that of the year.
    ci
        The interval. "auto" is the best-calibrated one that this fit has: "profile" for a GEV,
        Gumbel or GPD by likelihood, "simulation" for a regional fit, "credible" for a posterior,
        else "bootstrap". "delta" is quick, but its upper limit is too low.
    level
        The interval's confidence level.
    periods_in
        "years" or "blocks".
    resamples, seed
        For intervals that need simulation. The seed is 0 unless given.
    correlation
        For a regional fit's ci="simulation": between the sites, in place of the fit's own.

    Returns
    -------
    Dataset
        `return_level` and `status` along `return_period`; with `ci` also `lower`, `upper` and
        `standard_error`. A posterior gives its median, and also `predictive`: the level whose
        chance of being exceeded, averaged over the draws, is 1/T.

    Raises
    ------
    WindexError
        If this is not a fit, a period is too short, or the fit has no such interval.
    """
    function = _module_of(fit, "return_level").return_level
    optional = _given(function, fit, resamples=resamples, seed=seed, correlation=correlation)
    optional |= _given(function, fit, at=at, months=months)
    fit = _without_levels(fit)
    return function(fit, periods, ci=ci, level=level, periods_in=periods_in, **optional)


def return_period(
    fit: xr.Dataset,
    speed: ArrayLike | xr.DataArray,
    *,
    at: Mapping[str, Any] | None = None,
    months: int | Sequence[int] | None = None,
) -> xr.Dataset:
    """The return period of a speed, in years: the inverse of `return_level`.

    Parameters
    ----------
    speed
        A number, a list (along `speed`), or a DataArray such as one storm's footprint.
    at, months
        As in `return_level`.

    Returns
    -------
    Dataset
        `return_period` and `status`. The period is infinite above the upper end of a bounded
        fit and NaN below a threshold, each with a bit in `status`.
    """
    function = _module_of(fit, "return_period").return_period
    return function(_without_levels(fit), speed, **_given(function, fit, at=at, months=months))


def require_fit(fit: xr.Dataset, method: str) -> None:
    """Refuse, in the name of `method`, what has no return levels."""
    _module_of(fit, method)


def _module_of(fit: xr.Dataset, method: str) -> ModuleType:
    kind = kind_of(fit)
    if kind not in _BY_KIND:
        found = f"this is a result of another kind ({kind})" if kind else "this is not one"
        raise DataError(
            f"{method}() needs a fit, and {found}. Call it on the whole Dataset that fit_gev(), "
            "fit_gpd() or regional() returns, with its attributes."
        )
    return _BY_KIND[kind]


def _without_levels(fit: xr.Dataset) -> xr.Dataset:
    """An atlas is a fit with levels, whose periods and interval do not describe a new result."""
    if "return_period" not in fit.coords:
        return fit
    bare = fit.drop_vars("return_period")
    bare.attrs = {name: value for name, value in fit.attrs.items() if name not in ("ci", "level")}
    return bare


def _given(function: Callable[..., Any], fit: xr.Dataset, **options: Any) -> dict[str, Any]:
    """The options that were set, none of which this kind of fit may ignore."""
    given = {name: value for name, value in options.items() if value is not None}
    if foreign := given.keys() - inspect.signature(function).parameters.keys():
        raise OptionError(
            f"{listing(sorted(foreign))} cannot be used with this kind of fit ({kind_of(fit)}). "
            "Leave it out."
        )
    return given
