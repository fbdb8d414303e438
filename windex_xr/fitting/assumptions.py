"""Whether a record is fit for use: independent, homogeneous and without a trend."""

from collections.abc import Hashable, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells, status_bits
from windex_xr.errors import DataError
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.calms import without_calm_blocks
from windex_xr.extremes.reuse import refuse_late_options
from windex_xr.fitting.estimation import FEWEST_RESAMPLES
from windex_xr.kernels.record_tests import TESTS, examine_records, pairwise_slopes
from windex_xr.kernels.samples import UNUSABLE, in_order, lmoments_of_cells
from windex_xr.options import confidence_level, number_between, random_seed, whole_number
from windex_xr.results import (
    describe,
    kind_of,
    ratio_attrs,
    require_variables,
    speed_attrs,
    wind_name,
)
from windex_xr.status import STATUS_DTYPE, Status

_SPEARMAN = TESTS.index("spearman")
_SLOPES = ("sen_slope", "sen_slope_lower", "sen_slope_upper")


def assumptions(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    fdr: float | None = None,
    level: float = 0.95,
    dim: Hashable | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
    resamples: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Test each cell's extremes for dependence, a shift and a trend. All tests are two-sided.

    Call it on a series, whose block maxima are tested, or on block maxima, storm peaks or a fit.

    - "turning_point": z of the number of peaks and troughs
    - "wald_wolfowitz": z of the circular lag-1 product (Wald and Wolfowitz 1943)
    - "mann_whitney": U of the first half against the second
    - "spearman": the rank correlation with time
    - "mann_kendall": z of Kendall's S, corrected for ties and continuity
    - "pettitt": the largest rank sum over all points of change (Pettitt 1979)

    Parameters
    ----------
    fdr
        Hold the false discovery rate of each test over all cells to this, such as 0.1
        (Benjamini and Hochberg 1995). Adds `p_adjusted` and `rejected`.
    level
        The confidence level of the limits of Sen's slope.
    resamples, seed
        Take Pettitt's p-value from this many shuffles. His formula, the default, is too large
        for short records.
    var, dim, block, year_start, min_coverage, months, blocks_per_year
        As in `block_maxima`.

    Returns
    -------
    Dataset
        `statistic` and `p_value` along `test`. By cell `sen_slope` (per year; Sen 1968) with
        `sen_slope_lower` and `sen_slope_upper`, `change_point` (the year of the last extreme
        before Pettitt's change), `change_size` (the mean after it less the mean before), `n` and
        `status`.

    Raises
    ------
    WindexError
        If the variable or the time dimension cannot be found, or an option is out of range.
    """
    settings: dict[str, Any] = {"level": confidence_level(level)}
    seed = random_seed(seed)
    if fdr is not None:
        settings["fdr"] = number_between("fdr", fdr, 0, 1)
    if resamples is not None:
        settings |= {
            "resamples": whole_number("resamples", resamples, FEWEST_RESAMPLES),
            "seed": seed,
        }
    options: dict[str, Any] = {
        "block": block,
        "year_start": year_start,
        "min_coverage": min_coverage,
        "months": months,
        "blocks_per_year": blocks_per_year,
    }
    if isinstance(data, xr.Dataset) and kind_of(data) in ("peaks", "fit", "lmoments"):
        refuse_late_options(data, block_maxima, options)
        extremes = data
    else:
        extremes = without_calm_blocks(block_maxima(data, var, dim=dim, **options))
    attrs = _variable_attrs(extremes.attrs, settings["level"])
    outputs = dict.fromkeys(attrs, Output()) | {
        "statistic": Output({"test": len(TESTS)}),
        "p_value": Output({"test": len(TESTS)}),
        "n": Output(dtype=np.int32),
        "status": Output(dtype=STATUS_DTYPE),
    }
    found = map_cells(
        _examine,
        _inputs(extremes),
        outputs,
        normal_quantile=NormalDist().inv_cdf(0.5 + settings["level"] / 2),
        shuffles=settings.get("resamples", 0),
        seed=seed,
    )
    for name, own in attrs.items():
        found.variables[name].attrs = own
    found = found.assign_coords(test=("test", list(TESTS), {"long_name": "test"}))
    if fdr is not None:
        found = _with_discoveries(found, settings["fdr"])
    title = f"Tests of the extremes of {wind_name(extremes.attrs)}"
    return describe(found.transpose("test", ...), "assumptions", title, extremes.attrs, **settings)


def _variable_attrs(source: dict[Any, Any], level: float) -> dict[str, dict[str, Any]]:
    units = {"units": f"{source['source_units']} year-1"} if "source_units" in source else {}
    limit = f"{100 * level:g}% limit of Sen's slope"
    slopes = ("Sen's slope", f"lower {limit}", f"upper {limit}")
    return {
        "statistic": ratio_attrs("test statistic"),
        "p_value": ratio_attrs("two-sided p-value"),
        **{name: {"long_name": text, **units} for name, text in zip(_SLOPES, slopes, strict=True)},
        "change_point": ratio_attrs("year of the last extreme before the likeliest change"),
        "change_size": speed_attrs(source, "mean after the change less the mean before it"),
        "n": ratio_attrs("number of extremes"),
    }


def _inputs(extremes: xr.Dataset) -> list[tuple[xr.DataArray, Sequence[Hashable]]]:
    """The extremes, their status and number a year, and their times where those are known."""
    of_peaks = kind_of(extremes) == "peaks" or extremes.attrs.get("extremes") == "peaks"
    name, dim, per_year = (
        ("peak", "event", "rate") if of_peaks else ("maximum", "block", "blocks_per_year")
    )
    require_variables(extremes, [name, per_year, "status"] + ["time_of_peak"] * of_peaks, "This")
    if dim not in extremes[name].dims:
        raise DataError(f"One {dim} has been selected, which is too few. Select a range of them.")
    by_cell = [extremes[one] for one in ("status", per_year)]
    inputs: list[tuple[xr.DataArray, Sequence[Hashable]]] = [(extremes[name], [dim])]
    # Masking extremes with `.where()` spreads each cell's variables along `dim`.
    inputs += [(one.max(dim) if dim in one.dims else one, []) for one in by_cell]
    if of_peaks:
        return [*inputs, (extremes["time_of_peak"], [dim])]
    dated = "block" in extremes.coords and "time_of_maximum" in extremes
    if dated and extremes.attrs.get("block") != "year":
        years = _in_years(extremes["block"].to_numpy())
    elif "year" in extremes.coords and extremes["year"].dtype.kind in "iuf":
        years = extremes["year"].to_numpy()
    else:
        return inputs
    return [*inputs, (xr.DataArray(years, dims=dim), [dim])]


def _in_years(times: np.ndarray) -> np.ndarray:
    """Dates of any calendar as years with a fraction, NaN where missing."""
    if times.dtype.kind == "M":
        year = times.astype("datetime64[Y]")
        start, end = year.astype(times.dtype), (year + 1).astype(times.dtype)
        return 1970 + year.astype(float) + (times - start) / (end - start)
    if times.dtype.kind == "O":
        return np.reshape([_year_of_date(date) for date in times.flat], times.shape)
    return times.astype(float)


def _year_of_date(date: Any) -> float:
    if not hasattr(date, "year"):
        return np.nan
    start = date.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return float(date.year + (date - start) / (start.replace(year=date.year + 1) - start))


def _examine(
    extremes: np.ndarray,
    status: np.ndarray,
    per_year: np.ndarray,
    times: np.ndarray | None = None,
    *,
    normal_quantile: float,
    shuffles: int,
    seed: int,
) -> tuple[np.ndarray, ...]:
    from scipy.special import betainc

    _, n, screened = lmoments_of_cells(in_order(extremes), per_year)
    usable = (screened & UNUSABLE) == 0
    if times is None:
        years = 1 + np.arange(extremes.shape[1]) / per_year[:, None]
    else:
        years = _in_years(times)
    valid = np.isfinite(extremes) & usable[:, None]
    order = np.argsort(np.where(valid, years, np.nan), axis=1, kind="stable")
    order = order[:, : n.max(initial=1)]
    records = np.take_along_axis(np.where(valid, extremes, np.nan), order, axis=1)
    years = np.take_along_axis(years, order, axis=1)

    statistic, p_value = np.full((2, len(n), len(TESTS)), np.nan)
    variances, changes = examine_records(records, shuffles, seed, statistic, p_value)
    # Student's t with n - 2 degrees of freedom, in terms of the correlation.
    unexplained = np.maximum(1 - statistic[:, _SPEARMAN] ** 2, 0)
    p_value[:, _SPEARMAN] = betainc(np.maximum(n - 2, 1) / 2, 0.5, unexplained)

    slopes, change = np.full((3, len(n)), np.nan), np.full((2, len(n)), np.nan)
    scratch = np.empty(records.shape[1] ** 2 // 2)
    for cell in np.flatnonzero(usable):
        record, last = records[cell, : n[cell]], changes[cell]
        pairs = scratch[: pairwise_slopes(record, years[cell], scratch)]
        slopes[:, cell] = _sen(pairs, normal_quantile * variances[cell] ** 0.5)
        change[:, cell] = years[cell, last], record[last + 1 :].mean() - record[: last + 1].mean()
    unbounded = np.isinf(slopes).any(axis=0) * Status.NO_LIMIT.value
    status = status_bits(status)
    return statistic, p_value, *slopes, *change, n, status | screened | unbounded


def _sen(slopes: np.ndarray, critical_score: float) -> tuple[float, float, float]:
    """The median slope, and the slopes at which Kendall's S would be critical."""
    count = slopes.size
    if count == 0:
        return np.nan, np.nan, np.nan
    slopes.sort()
    median = (slopes[(count - 1) // 2] + slopes[count // 2]) / 2
    depth = round((count - critical_score) / 2)
    return (median, slopes[depth - 1], slopes[-depth]) if depth > 0 else (median, -np.inf, np.inf)


def _with_discoveries(found: xr.Dataset, fdr: float) -> xr.Dataset:
    p_value = xr.DataArray(found.variables["p_value"])
    cells = {str(dim): size for dim, size in p_value.sizes.items() if dim != "test"}
    adjusted = map_cells(_adjust, [(p_value, list(cells))], {"p": Output(cells)}).variables["p"]
    if p_value.chunks is not None:
        adjusted = adjusted.chunk(dict(p_value.chunksizes))
    adjusted.attrs = ratio_attrs("p-value adjusted for the false discovery rate over all cells")
    rejected = adjusted <= fdr
    rejected.attrs = ratio_attrs(f"rejected at a false discovery rate of {fdr:g}")
    return found.assign(p_adjusted=adjusted, rejected=rejected)


def _adjust(p_values: np.ndarray) -> tuple[np.ndarray]:
    from scipy.stats import false_discovery_control

    adjusted = p_values.reshape(len(p_values), -1).copy()
    for of_test in adjusted:
        tested = ~np.isnan(of_test)
        of_test[tested] = false_discovery_control(of_test[tested])
    return (adjusted.reshape(p_values.shape),)
