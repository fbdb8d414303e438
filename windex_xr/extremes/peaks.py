"""Storm peaks over a threshold."""

import math
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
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
from windex_xr.extremes.time_axis import DAY, TimeAxis, parse_duration, parse_months
from windex_xr.kernels.storms import decluster_cells
from windex_xr.options import number_between
from windex_xr.results import describe, kind_of, ratio_attrs, speed_attrs
from windex_xr.status import STATUS_DTYPE, Status

DEFAULT_QUANTILE = 0.98
PEAK_VARIABLES = ["peak", "time_of_peak", "threshold", "n", "years", "rate", "rate_se", "status"]


def peaks(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dim: Hashable | None = None,
    threshold: float | xr.DataArray | None = None,
    quantile: float | None = None,
    separation: str | None = "48h",
    months: Sequence[int] | None = None,
    years: float | None = None,
) -> xr.Dataset:
    """The peak of each storm above a threshold (runs declustering; Coles 2001, section 5.3).

    Parameters
    ----------
    var, dim
        The variable and the time dimension, if they cannot be found.
    threshold
        A number, or a DataArray with one for each cell. An exceedance is strictly above it.
    quantile
        Or take this quantile of each cell's valid values. With neither, 0.98.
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
        If the series has no dates, both `threshold` and `quantile` are given, or the threshold
        does not match the cells.
    """
    options = {
        "threshold": threshold,
        "quantile": quantile,
        "separation": separation,
        "months": months,
        "years": years,
    }
    if isinstance(data, xr.Dataset) and kind_of(data) == "peaks":
        return _recounted(reuse_extremes(data, peaks, options, "event"))
    if threshold is not None and quantile is not None:
        raise OptionError("Both threshold= and quantile= set the threshold. Give one of them.")
    gap = parse_separation(separation)
    years = None if years is None else number_between("years", years, 0)
    series, season = dated_series(data, var, dim, months, check_spacing=years is None)
    assert series.axis is not None
    capacity = _most_storms(series.axis, gap)
    above: xr.DataArray | int
    settings: dict[str, Any] = {"separation": separation and str(separation)}
    if threshold is None:
        quantile = DEFAULT_QUANTILE if quantile is None else quantile
        settings["quantile"] = quantile = number_between("quantile", quantile, 0, 1)
        above = values_to_keep(series, quantile)
        capacity = min(capacity, above)
    else:
        above = threshold_of_cells(series, threshold)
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
    finish = _StormPeaks(quantile, gap, capacity, season, years, _longest_record(series.axis))
    found = reduce_to_high_values(series, above, finish, outputs)
    found["time_of_peak"] = dates_at(found["position"].variable, series.axis.dates)
    title = f"Storm peaks of {series.source['source_variable']}"
    found = _labelled(found, series)
    return describe(found, "peaks", title, series.source, **settings, months=season.setting)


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
        value = np.asarray(threshold)
        if value.ndim or value.dtype.kind not in "fiu" or not np.isfinite(value):
            raise OptionError(
                f"threshold={threshold!r} cannot be used. Give a finite number, or a DataArray "
                "with one for each cell."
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
    return threshold.astype(np.float64)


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


def _longest_record(axis: TimeAxis) -> int:
    """In seconds, with a day to spare for a last daily reading."""
    return int(axis.seconds[-1] - axis.seconds[0] + max(axis.durations[-1], DAY))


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
    separation: int
    capacity: int
    season: Season
    years: float | None
    longest_record: int

    def __call__(self, high: HighValues, seconds: np.ndarray) -> dict[str, np.ndarray]:
        threshold = high.floor if self.quantile is None else high.quantile(self.quantile)
        threshold = threshold.astype(np.float64)
        shape = (threshold.size, self.capacity)
        peak, position = np.full(shape, np.nan, high.values.dtype), np.full(shape, -1, np.int32)
        ragged = (high.offsets, high.values, high.steps)
        n = decluster_cells(*ragged, seconds, threshold, self.separation, peak, position)
        months, status = self.season.of_cells(high.seen, high.observed)
        # No cell is observed for longer than the axis, whatever its `time_step` says.
        years = np.minimum(high.observed, self.longest_record) / (
            months @ self.season.month_seconds
        )
        # The count is binomial among the valid steps, or Poisson if the calm ones are left out.
        variance = n * (1 - n / np.maximum(high.valid, 1)) if self.years is None else n
        if self.years is not None:
            years = np.where(high.valid > 0, self.years, 0.0)
            status &= ~Status.SEASONAL_RECORD.value
        else:
            # Readings sparser than the time axis see most storms in little observed time.
            last = position[np.arange(n.size), np.maximum(n - 1, 0)]
            span = (seconds[last] - seconds[position[:, 0]]) / self.season.month_seconds.sum()
            status |= (years < span / 2) * Status.LOW_COVERAGE.value
        per_year = np.divide(1.0, years, out=np.full(n.shape, math.nan), where=years > 0)
        return {
            "peak": peak,
            "position": position,
            "threshold": threshold,
            "n": n,
            "years": years,
            "rate": n * per_year,
            "rate_se": np.sqrt(variance) * per_year,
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
