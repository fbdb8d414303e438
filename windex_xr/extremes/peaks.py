"""Storm peaks over a threshold."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output
from windex_xr.errors import DataError, OptionError, WindexWarning, listing
from windex_xr.extremes.exceedances import HighValues, reduce_to_high_values, values_to_keep
from windex_xr.extremes.graph import dates_at
from windex_xr.extremes.reuse import reuse_extremes
from windex_xr.extremes.seasons import Season
from windex_xr.extremes.series import Series, read_series
from windex_xr.extremes.storm_candidates import reduce_to_storm_candidates, worth_thinning
from windex_xr.extremes.storms import Record, Storms, per_year
from windex_xr.extremes.threshold_rules import ByDiscrepancy, ByRate, Rule
from windex_xr.extremes.time_axis import DAY, TimeAxis, parse_duration, parse_months
from windex_xr.io.units import parse_unit
from windex_xr.options import number_between, random_seed
from windex_xr.results import describe, kind_of, ratio_attrs, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE, Status

DEFAULT_QUANTILE = 0.98
PEAK_VARIABLES = ["peak", "time_of_peak", "threshold", "n", "years", "rate", "rate_se", "status"]


def peaks(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dim: Hashable | None = None,
    threshold: float | str | xr.DataArray | None = None,
    quantile: float | None = None,
    rate: float | None = None,
    separation: str | None = "48h",
    months: Sequence[int] | None = None,
    years: float | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """The peak of each storm above a threshold (runs declustering; Coles 2001, section 5.3).

    Parameters
    ----------
    var, dim
        The variable and the time dimension, if they cannot be found.
    threshold
        A number, or a DataArray with one for each cell. An exceedance is strictly above it.
        "auto" gives each cell the threshold whose storms a GPD fits best: that of least expected
        quantile discrepancy (Murphy, Tawn and Varty 2025), from resamples drawn with `seed`.
    quantile
        Or take this quantile of each cell's valid values; by default 0.98. With "auto" or `rate`
        it is where the search starts; by default 0.95, or lower for a high rate.
    rate
        Or take the highest threshold that gives this many storms a year, as nearly as it can.
    separation
        Exceedances this far apart or closer share a storm. None keeps every exceedance.
    months
        Use only these months. One whole season then counts as one year.
    years
        The length of the record, for a list of events that leaves out the calm times between
        them. Otherwise it is the observed time, without gaps.

    Returns
    -------
    Dataset
        `peak` and `time_of_peak` along `event`, which is as long as the most storms that could
        occur and padded with NaN; for each cell `threshold`, `n`, `years`, `rate` (storms per
        observed year), `rate_se` and `status`.

    Raises
    ------
    WindexError
        If the series has no dates, two options both set the threshold, or the threshold
        does not match the cells.
    """
    options = {
        "threshold": threshold,
        "quantile": quantile,
        "rate": rate,
        "separation": separation,
        "months": months,
        "years": years,
    }
    if isinstance(data, xr.Dataset) and kind_of(data) == "peaks":
        return _recounted(reuse_extremes(data, peaks, options, "event"))
    rule = _rule(threshold, rate, random_seed(seed))
    gap = parse_separation(separation)
    years = None if years is None else number_between("years", years, 0)
    series, season = dated_series(data, var, dim, months, check_spacing=years is None)
    assert series.axis is not None
    record = Record.of(series.axis, season, years)
    if rule is None:
        above, quantile, settings = fixed_threshold(series, threshold, quantile)
    else:
        if quantile is None:
            quantile = rule.lowest_quantile(series.axis, record, gap)
        quantile = number_between("quantile", quantile, 0, 1, closed=True)
        above = values_to_keep(series, quantile)
        settings = {"threshold": "auto", "threshold_seed": seed} if rate is None else {"rate": rate}
        settings["lowest_quantile"] = quantile
    settings["separation"] = separation and str(separation)
    capacity = _most_storms(series.axis, gap)
    if isinstance(above, int):
        capacity = min(capacity, above)
    outputs = {
        "peak": Output({"event": capacity}, series.float_dtype),
        "position": Output({"event": capacity}, np.int32),
        "threshold": Output(),
        "n": Output(dtype=np.int32),
        "years": Output(),
        "rate": Output(),
        "rate_se": Output(),
        "status": Output(dtype=STATUS_DTYPE),
    }
    finish = _StormPeaks(quantile, rule, gap, capacity, record)
    if rule is None and worth_thinning(series, above, gap):
        settled = replace(finish, quantile=None)
        level = above if quantile is None else quantile
        found = reduce_to_storm_candidates(series, level, gap, settled, outputs)
    else:
        found = reduce_to_high_values(series, above, finish, outputs)
    found["time_of_peak"] = dates_at(found["position"].variable, series.axis.dates)
    title = f"Storm peaks of {wind_name(series.source)}"
    found = _labelled(found, series)
    return describe(found, "peaks", title, series.source, **settings, months=season.setting)


def _rule(threshold: Any, rate: Any, seed: int) -> Rule | None:
    if rate is None:
        return ByDiscrepancy(seed) if isinstance(threshold, str) and threshold == "auto" else None
    if threshold is not None:
        raise OptionError("Both threshold= and rate= set the threshold. Give one of them.")
    return ByRate(number_between("rate", rate, 0))


def fixed_threshold(
    series: Series, threshold: Any, quantile: Any
) -> tuple[xr.DataArray | int, float | None, dict[str, Any]]:
    """What `reduce_to_high_values` must keep, the quantile if any, and the setting to record."""
    if threshold is None:
        quantile = DEFAULT_QUANTILE if quantile is None else quantile
        quantile = number_between("quantile", quantile, 0, 1)
        return values_to_keep(series, quantile), quantile, {"quantile": quantile}
    if quantile is not None:
        raise OptionError("Both threshold= and quantile= set the threshold. Give one of them.")
    above = threshold_of_cells(series, threshold)
    is_plain = not isinstance(threshold, xr.DataArray)
    return above, None, {"threshold": np.asarray(threshold).item()} if is_plain else {}


def parse_separation(separation: Any) -> int:
    """In seconds. Steps are at least a second apart, so 0 keeps every exceedance."""
    if separation is None:
        return 0
    return parse_duration("separation", separation, "a duration such as '48h' or '3D', or None")


def dated_series(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None,
    dim: Hashable | None,
    months: Sequence[int] | None,
    *,
    check_spacing: bool = True,
) -> tuple[Series, Season]:
    asked_months = parse_months(months)
    series = read_series(data, var, dim, asked_months)
    if series.axis is None:
        raise DataError(
            f"Storms need dates, and {series.dim!r} has none. Give the series a time coordinate "
            "or, if its values are maxima already, use fit_gev()."
        )
    if check_spacing and _looks_like_events(series.axis):
        warnings.warn(
            "The time steps are scattered, and the gaps between them do not count as observed "
            "time. If this is a list of storms only, give the length of the record as years=.",
            WindexWarning,
            stacklevel=4,
        )
    return series, Season.of(series.axis, asked_months)


def threshold_of_cells(series: Series, threshold: Any) -> xr.DataArray:
    """A threshold with no dimensions but the cells', matched to them by label."""
    if not isinstance(threshold, xr.DataArray):
        if isinstance(threshold, xr.Dataset):
            raise OptionError("The threshold is a Dataset. Give one of its variables.")
        value = np.asarray(threshold)
        if value.ndim or value.dtype.kind not in "fiu" or not np.isfinite(value):
            raise OptionError(
                f"threshold={threshold!r} cannot be used. Give a finite number, or a DataArray "
                "with one for each cell. peaks() and fit_gpd() also take 'auto'."
            )
        return xr.DataArray(float(value))
    if foreign := [dim for dim in threshold.dims if dim not in series.cell_dims]:
        raise OptionError(
            f"The threshold varies along {listing(foreign)}. It may only have the cells' "
            f"dimensions ({listing(series.cell_dims)}): select or reduce the others."
        )
    for dim in threshold.dims:
        if dim in threshold.indexes and dim in series.speed.indexes:
            have, wanted = threshold.indexes[dim], series.speed.indexes[dim]
            if not have.equals(wanted):
                if not have.is_unique or not wanted.isin(have).all():
                    raise OptionError(
                        f"The threshold needs one value for each label of {dim!r}; it lacks "
                        f"{listing(wanted[~wanted.isin(have)], 5)}. Align it with the data first."
                    )
                threshold = threshold.isel({dim: have.get_indexer(wanted)})
        elif threshold.sizes[dim] != series.speed.sizes[dim]:
            raise OptionError(
                f"The threshold has {threshold.sizes[dim]} values along {dim!r} and the data "
                f"{series.speed.sizes[dim]}. Give one for each cell."
            )
    _warn_of_other_units(threshold.attrs.get("units"), series.source.get("source_units"))
    return threshold.astype(np.float64)


def _warn_of_other_units(of_threshold: Any, of_data: Any) -> None:
    own, wanted = parse_unit(of_threshold), parse_unit(of_data)
    if own and wanted and own.to_ms != wanted.to_ms:
        warnings.warn(
            f"The threshold is labelled {of_threshold!r} and the data {of_data!r}, and nothing is "
            "converted. Give the threshold in the data's units, and label it so.",
            WindexWarning,
            stacklevel=6,
        )


def _recounted(storms: xr.Dataset) -> xr.Dataset:
    """Lower the rate by the peaks that the user has masked since."""
    n = storms["peak"].count("event")
    share = n / storms["n"].clip(min=1)
    recounted = {"n": n, "rate": storms["rate"] * share, "rate_se": storms["rate_se"] * share**0.5}
    return storms.assign(
        {
            name: (values.dims, values.data.astype(storms[name].dtype), storms[name].attrs)
            for name, values in recounted.items()
        }
    )


def _looks_like_events(axis: TimeAxis) -> bool:
    intervals = np.diff(axis.seconds)
    if intervals.size < 2:
        return False
    usual, years = np.median(intervals), intervals.sum() / (365 * DAY)
    irregular = usual > DAY and np.mean(abs(intervals / usual - 1) < 0.15) < 0.5
    gaps = np.sum(intervals > axis.durations[:-1])
    return bool(irregular or (gaps > 2 * years and axis.durations.sum() < 0.2 * intervals.sum()))


def _most_storms(axis: TimeAxis, separation: int) -> int:
    """A bound that no data can pass, so that no peak is ever dropped."""
    seconds = axis.seconds[axis.used]
    tick = int(np.gcd.reduce(np.diff(seconds))) or 1
    closest = (separation // tick + 1) * tick
    # No two peaks fall in one window of that length.
    return np.unique((seconds - seconds[0]) // closest).size


@dataclass(frozen=True)
class _StormPeaks:
    quantile: float | None
    rule: Rule | None
    separation: int
    capacity: int
    record: Record

    def __call__(self, high: HighValues, seconds: np.ndarray) -> dict[str, np.ndarray]:
        if isinstance(self.rule, ByRate):
            # Its search starts from a share of all the time, in a sector too.
            high = replace(high, elsewhere=0 * high.elsewhere)
        storms, threshold = Storms(high, seconds, self.separation), high.threshold(self.quantile)
        years, status = self.record.years_and_status(high)
        if self.rule is not None:
            threshold, doubtful = self.rule.choose(storms, threshold, years)
            status |= (doubtful & (high.valid > 0)) * Status.DOUBTFUL_THRESHOLD.value
        peak, position, n = storms.over(threshold, self.capacity)
        # The count is binomial among the valid steps, or Poisson if the calm ones are left out.
        variance = n * (1 - n / np.maximum(high.valid, 1)) if self.record.years is None else n
        if self.record.years is None:
            # Readings sparser than the time axis see most storms in little observed time.
            last = position[np.arange(n.size), np.maximum(n - 1, 0)]
            span = (
                seconds[last] - seconds[position[:, 0]]
            ) / self.record.season.month_seconds.sum()
            status |= (years < span / 2) * Status.LOW_COVERAGE.value
        return {
            "peak": peak,
            "position": position,
            "threshold": threshold,
            "n": n,
            "years": years,
            "rate": n * per_year(years),
            "rate_se": np.sqrt(variance) * per_year(years),
            "status": status | ((n == 0) & (high.valid > 0)) * Status.NO_EXCEEDANCE.value,
        }


def _labelled(found: xr.Dataset, series: Series) -> xr.Dataset:
    attrs = {
        "peak": speed_attrs(series.source, "storm peak", standard=True),
        "time_of_peak": {"long_name": "time of the storm peak"},
        "threshold": speed_attrs(series.source, "threshold"),
        "n": ratio_attrs("number of storm peaks"),
        "years": {"long_name": "observed time", "units": "year"},
        "rate": {"long_name": "storms per observed year", "units": "year-1"},
        "rate_se": {"long_name": "standard error of the rate", "units": "year-1"},
    }
    for name, own in attrs.items():
        found.variables[name].attrs = own
    return found[PEAK_VARIABLES]
