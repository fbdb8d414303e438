"""How well a fit describes the extremes that it was made from."""

import numpy as np
import xarray as xr

from windex_xr.cells import Output
from windex_xr.errors import DataError
from windex_xr.fitting.estimation import FEWEST_RESAMPLES
from windex_xr.fitting.fitted import FittedCells, map_fit
from windex_xr.fitting.intervals import LEAST_USED
from windex_xr.kernels.bootstrap import keys_of_samples
from windex_xr.kernels.goodness import TESTS, bootstrap_distances
from windex_xr.kernels.samples import in_order
from windex_xr.options import number_between, random_seed, whole_number
from windex_xr.results import describe, kind_of, ratio_attrs, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE, Status

# Speeds this close, relative to their size, differ by single precision only.
_SAME_SPEED = 3e-7


def goodness_of_fit(
    fit: xr.Dataset, *, resolution: float | None = None, resamples: int = 999, seed: int = 0
) -> xr.Dataset:
    """Test each cell's fit against its own extremes. A small p-value rejects the model.

    The p-values come from a parametric bootstrap that repeats the estimation, so they allow for
    the fitted parameters. Resamples are rounded as the record is, so ties do not count against it.
    Rounded storm peaks are spread evenly over their step, and fitted again, before the test.

    With x_i the i-th smallest of n extremes and q_i the fit's quantile at (i - 0.44) / (n + 0.12)
    (Gringorten 1963), RMSE = sqrt(mean (x_i - q_i)^2), and the relative RMSE divides each
    difference by x_i.

    Parameters
    ----------
    resolution
        The step to which the speeds were rounded, in their units, or 0 for none. Left out, it is
        found from each cell's ties.
    resamples, seed
        The size and the seed of the bootstrap. No p-value is below 1 / (resamples + 1).

    Returns
    -------
    Dataset
        `statistic` and `p_value` along `test` ("kolmogorov_smirnov", "anderson_darling"); by cell
        `rmse`, `relative_rmse`, `resolution` and `status`.

    Raises
    ------
    WindexError
        If this is not an at-site fit with its extremes, or an option is out of range.
    """
    if kind_of(fit) != "fit":
        raise DataError(
            "goodness_of_fit() needs the whole Dataset that fit(), fit_gev(), fit_gumbel() or "
            "fit_gpd() returns, without covariates. A regional fit has its own test, Z."
        )
    if resolution is not None:
        resolution = number_between("resolution", resolution, 0, closed=True)
    resamples, seed = whole_number("resamples", resamples, FEWEST_RESAMPLES), random_seed(seed)
    attrs = {
        "statistic": ratio_attrs("test statistic"),
        "p_value": ratio_attrs("p-value by parametric bootstrap"),
        "rmse": speed_attrs(fit.attrs, "root mean square error of the quantiles"),
        "relative_rmse": ratio_attrs("relative root mean square error of the quantiles"),
        "resolution": speed_attrs(fit.attrs, "step to which the resamples were rounded"),
    }
    outputs = dict.fromkeys(attrs, Output()) | {"status": Output(dtype=STATUS_DTYPE)}
    outputs |= dict.fromkeys(("statistic", "p_value"), Output({"test": len(TESTS)}))
    found = map_fit(
        fit,
        _assess,
        outputs,
        with_extremes=True,
        resolution=resolution,
        resamples=resamples,
        seed=seed,
    )
    for name, own in attrs.items():
        found.variables[name].attrs = own
    found = found.assign_coords(test=("test", list(TESTS), {"long_name": "test"}))
    title = f"Goodness of the fit to {wind_name(fit.attrs)}"
    found = found.transpose("test", ...)
    return describe(found, "goodness_of_fit", title, fit.attrs, resamples=resamples, seed=seed)


def _assess(
    cells: FittedCells, *, resolution: float | None, resamples: int, seed: int
) -> tuple[np.ndarray, ...]:
    model, family = cells.model, cells.model.family
    speeds = in_order(np.where(np.isfinite(cells.extremes), cells.extremes, np.nan))
    n = np.count_nonzero(~np.isnan(speeds), axis=1)
    fitted = ~np.isnan(cells.parameters[:, 0]) & (n > 0)
    steps = np.full(n.shape, np.nan)
    for cell in np.flatnonzero(fitted):
        steps[cell] = _rounding_step(speeds[cell, : n[cell]]) if resolution is None else resolution
    statistic, p_value, used = bootstrap_distances(
        cells.to_modelled(speeds),
        keys_of_samples(cells.extremes),
        cells.parameters,
        steps,
        speeds[:, 0].copy(),
        cells.threshold.astype(float),
        model.of_peaks,
        model.power,
        family.pointer("cdf"),
        family.pointer("quantile"),
        family.pointer("from_lmoments"),
        model.refiner,
        model.settings,
        resamples,
        seed,
    )
    doubtful = fitted & (used < LEAST_USED * resamples)
    status = cells.status | doubtful * Status.DOUBTFUL_INTERVAL.value
    errors = np.where(fitted, _quantile_errors(cells, speeds, n), np.nan)
    return statistic, p_value, *errors, steps, status


def _quantile_errors(cells: FittedCells, speeds: np.ndarray, n: np.ndarray) -> np.ndarray:
    ranks, padding = np.arange(1, speeds.shape[1] + 1), np.isnan(speeds)
    positions = np.where(padding, 0.5, (ranks - 0.44) / (n[:, None] + 0.12))
    errors = speeds - cells.to_speed(cells.evaluate("quantile", positions))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(np.sum(np.square([errors, errors / speeds]), axis=2, where=~padding) / n)


def _rounding_step(ordered: np.ndarray) -> float:
    """The step that explains a record's ties, or 0 without any.

    The least gap alone would miss a record that changed its unit or its precision. Two values tie
    with a chance of the step times their mean density, which is about 0.3 / sd. The median gap
    caps that estimate, so that a stuck sensor does not pass for coarse rounding.
    """
    gaps = np.diff(ordered)
    distinct = np.flatnonzero(gaps > _SAME_SPEED * np.abs(ordered[1:]))
    if distinct.size in (0, gaps.size):
        return 0.0
    gaps, n = np.sort(gaps[distinct]), ordered.size
    least = gaps[0]
    if (
        np.abs(gaps / least - np.rint(gaps / least)).max() < 0.01
        and gaps[gaps.size // 4] < 1.5 * least
    ):
        return float(least)
    counts = np.diff(distinct, prepend=-1, append=n - 1)
    tied_share = (counts @ (counts - 1)) / (n * (n - 1))
    return float(np.clip(tied_share * ordered.std() / 0.3, least, gaps[(gaps.size - 1) // 2]))
