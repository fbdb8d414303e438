"""The accuracy of growth curves by Monte Carlo, to choose a robust distribution."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output
from windex_xr.errors import OptionError
from windex_xr.kernels.compiling import BIT, Floats
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.options import one_of, return_periods
from windex_xr.regional.bounds import map_pools, simulation_settings
from windex_xr.regional.curves import CANDIDATES
from windex_xr.regional.lookup import region_curves
from windex_xr.regional.simulation import Pool, growth_ratios
from windex_xr.results import describe, period_coordinate, ratio_attrs, wind_name
from windex_xr.status import STATUS_DTYPE

MEASURES = {
    "relative_bias": "mean relative error of the growth factor",
    "relative_absolute_bias": "mean absolute relative error of the growth factor",
    "relative_rmse": "root mean square relative error of the growth factor",
}


def accuracy(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    dists: str | Sequence[str] = CANDIDATES,
    truth: str | None = None,
    periods_in: str = "years",
    resamples: int | None = None,
    seed: int | None = None,
    correlation: float | None = None,
) -> xr.Dataset:
    """Bias and RMSE of each region's growth curve, for each candidate distribution.

    Regions with the real record lengths and correlation are drawn from a curve with the regional
    L-moment ratios, and fitted again. With e = estimate / truth - 1, the measures are the mean of
    e, the mean of |e| and the root of the mean of e^2.

    Parameters
    ----------
    periods, periods_in
        Return periods, each above 1, in "years" or "blocks".
    dists
        The distribution to fit, or several.
    truth
        The distribution to draw from; by default the one that is fitted. Naming one shows what
        a wrong choice costs.
    resamples, seed, correlation
        As in `growth_curve`.

    Returns
    -------
    xarray.Dataset
        `relative_bias`, `relative_absolute_bias`, `relative_rmse` and `status` along
        `return_period`, `dist` and `region`.

    Raises
    ------
    WindexError
        If this is not the result of `regional`, or the correlation is neither known nor given.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis.
    """
    purpose = "The accuracy of a growth curve"
    region_curves(fit, purpose)
    one_of("periods_in", periods_in, ["years", "blocks"])
    numbers = return_periods(periods)
    asked_for = np.ravel(dists).tolist()
    names = list(dict.fromkeys(one_of("dists", name, FAMILIES) for name in asked_for))
    if not names:
        raise OptionError("dists is empty. Name a distribution, such as dists=['gev'].")
    settings = simulation_settings(fit, resamples, seed, correlation, purpose)
    if truth is not None:
        settings["truth"] = one_of("truth", truth, FAMILIES)
    outputs = dict.fromkeys(MEASURES, Output({"return_period": numbers.size}))
    asked = (_measures, fit, numbers, periods_in, settings, outputs)
    result = xr.concat(
        [map_pools(*asked, (name,), distribution=truth or name) for name in names],
        "dist",
        coords="minimal",
        compat="override",
    )
    stored = fit["region_status"].fillna(BIT.NO_DATA).astype(STATUS_DTYPE).variable
    result["status"] = (result["relative_rmse"].isnull() * BIT.NO_SOLUTION | stored).astype(
        STATUS_DTYPE
    )
    result = result.assign_coords(
        dist=("dist", names, {"long_name": "fitted distribution"}),
        return_period=period_coordinate(numbers, periods_in),
    ).transpose("return_period", "dist", ...)
    for name, long_name in MEASURES.items():
        result.variables[name].attrs = ratio_attrs(long_name)
    title = f"Accuracy of the regional growth curve of {wind_name(fit.attrs)}"
    result = result.squeeze("dist") if isinstance(dists, str) else result
    return describe(result, "accuracy", title, fit.attrs, periods_in=periods_in, **settings)


@lru_cache(maxsize=2**14)
def _measures(pool: Pool, probabilities: tuple[float, ...], _: int, fitted: str) -> Floats:
    errors = np.ma.masked_invalid(growth_ratios(pool, np.array(probabilities), fitted) - 1)
    means = [errors.mean(axis=0), abs(errors).mean(axis=0), (errors**2).mean(axis=0) ** 0.5]
    return np.array([mean.filled(np.nan) for mean in means])
