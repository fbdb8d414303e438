"""Mean residual life and the stability of the GPD's parameters over a range of thresholds."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError
from windex_xr.extremes.exceedances import HighValues, reduce_to_high_values, values_to_keep
from windex_xr.extremes.peaks import dated_series, parse_separation, peaks
from windex_xr.extremes.storms import Record, Storms, per_year
from windex_xr.extremes.threshold_rules import GPD, lowest_quantile
from windex_xr.kernels.compiling import pointer
from windex_xr.kernels.distributions.family import REFINER
from windex_xr.kernels.estimation import fit_cells
from windex_xr.options import confidence_level, finite_numbers, number_between
from windex_xr.results import describe, kind_of, ratio_attrs, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE, Status

_CANDIDATES = 25
_STORMS_AT_TOP = 15
ESTIMATES = {
    "mean_excess": "mean excess",
    "xi": "shape, positive for a heavy tail",
    "modified_scale": "modified scale",
}


def threshold_scan(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dim: Hashable | None = None,
    thresholds: ArrayLike | None = None,
    quantile: float | None = None,
    separation: str | None = "48h",
    months: Sequence[int] | None = None,
    years: float | None = None,
    level: float = 0.95,
) -> xr.Dataset:
    """Fit the GPD to the storm peaks over each of a range of thresholds (Coles 2001, section 4.3).

    Above a threshold where the GPD holds, the mean excess is linear in the threshold u, and the
    shape xi and the modified scale sigma - xi u are constant. `.evt.plot.thresholds()` draws them.

    Parameters
    ----------
    var, dim, separation, months, years
        As in `peaks`, whose result can stand in for the series. From a series, the storms are
        found afresh at each threshold.
    thresholds
        The speeds to try in every cell.
    quantile
        Or try 25 speeds in each cell, evenly spaced from this quantile of its values (0.95) up to
        where about 15 storms are left. Each is moved to halfway between two readings.
    level
        Of the intervals, which are normal approximations.

    Returns
    -------
    Dataset
        Along `candidate`: `threshold`, `n`, `rate`, `sigma`, `status`, and `mean_excess`, `xi` and
        `modified_scale`, each with its limits (`xi_lower`, `xi_upper`, ...).

    Raises
    ------
    WindexError
        If the series has no dates, or both `thresholds` and `quantile` are given.
    """
    level = confidence_level(level)
    given = None
    if thresholds is not None:
        if quantile is not None:
            raise OptionError("Both thresholds= and quantile= set the range. Give one of them.")
        given = tuple(np.unique(finite_numbers("thresholds", thresholds, "[18, 20, 22]")).tolist())
    scan = _Scan(given, NormalDist().inv_cdf(0.5 + level / 2))
    settings: dict[str, Any] = {"level": level}
    if isinstance(data, xr.Dataset) and kind_of(data) == "peaks":
        taken = peaks(data, quantile=quantile, separation=separation, months=months, years=years)
        inputs = [(taken["peak"], ["event"])]
        inputs += [(taken[name], []) for name in ("threshold", "years", "status")]
        found = map_cells(_scan_peaks, inputs, scan.outputs, scan=scan, dtype=taken["peak"].dtype)
        source: Mapping[Any, Any] = taken.attrs
    else:
        gap = parse_separation(separation)
        years = None if years is None else number_between("years", years, 0)
        series, season = dated_series(data, var, dim, months, check_spacing=years is None)
        assert series.axis is not None
        record = Record.of(series.axis, season, years)
        above: xr.DataArray | int
        if given is None:
            quantile = lowest_quantile(record) if quantile is None else quantile
            quantile = number_between("quantile", quantile, 0, 1, closed=True)
            above, settings["lowest_quantile"] = values_to_keep(series, quantile), quantile
        else:
            above = xr.DataArray(given[0])
        finish = _ScanSeries(scan, quantile, gap, record)
        found, source = reduce_to_high_values(series, above, finish, scan.outputs), series.source
        settings |= {"separation": separation and str(separation), "months": season.setting}
    for name, attrs in _variable_attrs(source).items():
        found.variables[name].attrs = attrs
    title = f"Threshold scan of {wind_name(source)}"
    return describe(found, "threshold_scan", title, source, **settings)


@dataclass(frozen=True)
class _Scan:
    thresholds: tuple[float, ...] | None
    normal_quantile: float

    @property
    def outputs(self) -> dict[str, Output]:
        sizes = {"candidate": len(self.thresholds) if self.thresholds else _CANDIDATES}
        return dict.fromkeys(_variable_attrs({}), Output(sizes)) | {
            "n": Output(sizes, np.int32),
            "status": Output(sizes, STATUS_DTYPE),
        }

    def __call__(
        self, storms: Storms, lowest: np.ndarray, years: np.ndarray, status: np.ndarray
    ) -> dict[str, np.ndarray]:
        rows = [
            self._at(storms, threshold, lowest, years, status)
            for threshold in self._candidates(storms, lowest)
        ]
        return {name: np.stack([row[name] for row in rows], axis=1) for name in self.outputs}

    def _candidates(self, storms: Storms, lowest: np.ndarray) -> list[np.ndarray]:
        if self.thresholds:
            # In the data's own precision, as `peaks` takes a threshold.
            rounded = np.array(self.thresholds, storms.high.values.dtype)
            return [np.full(lowest.size, value, np.float64) for value in rounded]
        ordered, n = storms.ordered(lowest)
        left_out = n - np.minimum(_STORMS_AT_TOP, (n + 1) // 2)
        top = np.where(left_out > 0, ordered[np.arange(n.size), left_out - 1], lowest)
        shares = np.linspace(0, 1, _CANDIDATES)
        levels = [np.where(share < 1, lowest + share * (top - lowest), top) for share in shares]
        return [storms.between_readings(level) for level in levels]

    def _at(
        self,
        storms: Storms,
        threshold: np.ndarray,
        lowest: np.ndarray,
        years: np.ndarray,
        status: np.ndarray,
    ) -> dict[str, np.ndarray]:
        # Only peaks that were taken already can lack the storms just over a threshold.
        unknown = (threshold < lowest) & (self.thresholds is not None)
        ordered, n = storms.ordered(np.where(unknown, np.inf, threshold))
        rate = np.where(unknown, np.nan, n * per_year(years))
        fitted, covariance = np.full((n.size, 2), np.nan), np.full((n.size, 2, 2), np.nan)
        estimator = (GPD.pointer("from_lmoments"), pointer(GPD.refiners["mle"], REFINER))
        likelihood = (GPD.pointer("log_density"), GPD.pointer("quick_nll"))
        *_, found = fit_cells(
            ordered,
            threshold,
            rate,
            1.0,
            *estimator,
            *likelihood,
            np.empty(0),
            1,
            fitted,
            covariance,
        )
        sigma, xi = fitted.T
        count = np.where(n > 1, n, np.nan)
        # Summed in order, so that the other cells' padding cannot change the last digit.
        mean = np.nancumsum(ordered, axis=1)[:, -1] / count
        spread = np.nancumsum((ordered - mean[:, None]) ** 2, axis=1)[:, -1] / (count - 1)
        (of_sigma, shared), (_, of_xi) = covariance.transpose(1, 2, 0)
        with_variance = {
            "mean_excess": (mean - threshold, spread / count),
            "xi": (xi, of_xi),
            "modified_scale": (
                sigma - xi * threshold,
                of_sigma - 2 * threshold * shared + threshold**2 * of_xi,
            ),
        }
        found |= status | ((n == 0) & (years > 0)) * Status.NO_EXCEEDANCE.value
        found = np.where(unknown, status | Status.DOUBTFUL_THRESHOLD.value, found)
        row = {"threshold": threshold, "n": n, "rate": rate, "sigma": sigma, "status": found}
        for name, (value, variance) in with_variance.items():
            reach = self.normal_quantile * np.sqrt(variance)
            row |= {name: value, f"{name}_lower": value - reach, f"{name}_upper": value + reach}
        return row


@dataclass(frozen=True)
class _ScanSeries:
    scan: _Scan
    quantile: float | None
    separation: int
    record: Record

    def __call__(self, high: HighValues, seconds: np.ndarray) -> dict[str, np.ndarray]:
        storms = Storms(high, seconds, self.separation)
        return self.scan(storms, high.threshold(self.quantile), *self.record.years_and_status(high))


def _scan_peaks(
    peak: np.ndarray,
    threshold: np.ndarray,
    years: np.ndarray,
    status: np.ndarray,
    *,
    scan: _Scan,
    dtype: np.dtype,
) -> tuple[np.ndarray, ...]:
    """Each peak is a storm of its own."""
    cell, event = np.nonzero(np.isfinite(peak))
    offsets = np.searchsorted(cell, np.arange(len(peak) + 1))
    values, n = peak[cell, event].astype(dtype), np.diff(offsets)
    # As if a reading lay as far below the threshold as the least peak lies above it.
    floor = 2 * threshold - np.fmin.reduce(peak, axis=1)
    high = HighValues(offsets, values, event.astype(np.int32), floor, n, n, n, 0 * n)
    return tuple(scan(Storms(high, np.arange(peak.shape[1]), 0), threshold, years, status).values())


def _variable_attrs(source: Mapping[Any, Any]) -> dict[str, dict[str, Any]]:
    attrs = {
        "threshold": speed_attrs(source, "threshold"),
        "n": ratio_attrs("number of storm peaks"),
        "rate": {"long_name": "storms per observed year", "units": "year-1"},
        "sigma": speed_attrs(source, "scale"),
    }
    for name, words in ESTIMATES.items():
        for suffix, lead in (
            ("", ""),
            ("_lower", "lower limit of "),
            ("_upper", "upper limit of "),
        ):
            attrs[name + suffix] = (
                ratio_attrs(lead + words) if name == "xi" else speed_attrs(source, lead + words)
            )
    return attrs
