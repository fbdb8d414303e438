"""How strongly exceedances cluster in time."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output
from windex_xr.errors import DataError, OptionError
from windex_xr.extremes.exceedances import HighValues, reduce_to_high_values
from windex_xr.extremes.peaks import dated_series, fixed_threshold, parse_separation
from windex_xr.extremes.seasons import Season
from windex_xr.extremes.storms import Storms
from windex_xr.kernels.samples import FEWEST_EXTREMES, SHORT_EXTREMES
from windex_xr.kernels.waits import intervals_estimates
from windex_xr.options import one_of
from windex_xr.results import describe, kind_of, ratio_attrs, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE, Status


def extremal_index(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    method: str = "intervals",
    dim: Hashable | None = None,
    threshold: float | xr.DataArray | None = None,
    quantile: float | None = None,
    separation: str | None = "48h",
    months: Sequence[int] | None = None,
) -> xr.Dataset:
    """The extremal index theta: 1 over the mean number of exceedances in a storm.

    Parameters
    ----------
    method
        "intervals" (Ferro and Segers 2003): min(1, 2 mean(T - 1)^2 / mean((T - 1)(T - 2))) of the
        waits T between exceedances. They are counted in valid readings, so that gaps and months
        left out add nothing to a wait. "runs": storms over exceedances (Coles 2001, section 5.3).
    var, dim, threshold, quantile, months
        As in `peaks`.
    separation
        For "runs", as in `peaks`.

    Returns
    -------
    Dataset
        `theta`, `threshold`, `n_exceedances` and `status`. Under 5 exceedances give NaN.

    Raises
    ------
    WindexError
        If the data is not a series with dates, or an option is out of range.
    """
    by_runs = one_of("method", method, ("intervals", "runs")) == "runs"
    if kind_of(data) is not None:
        raise DataError("The extremal index needs every exceedance. Call it on the series itself.")
    gap = parse_separation(separation)
    if not by_runs and gap != parse_separation("48h"):
        raise OptionError("The intervals estimator has no separation=. Add method='runs'.")
    series, season = dated_series(data, var, dim, months)
    above, quantile, settings = fixed_threshold(series, threshold, quantile)
    if by_runs:
        settings["separation"] = separation and str(separation)
    outputs = {
        "theta": Output(),
        "threshold": Output(),
        "n_exceedances": Output(dtype=np.int32),
        "status": Output(dtype=STATUS_DTYPE),
    }
    finish = _Clustering(quantile, gap if by_runs else None, season)
    found = reduce_to_high_values(series, above, finish, outputs, by_readings=not by_runs)
    found.variables["theta"].attrs = ratio_attrs("extremal index")
    found.variables["threshold"].attrs = speed_attrs(series.source, "threshold")
    found.variables["n_exceedances"].attrs = ratio_attrs("number of exceedances")
    title = f"Extremal index of {wind_name(series.source)}, by {method}"
    settings |= {"method": method, "months": season.setting}
    return describe(found, "extremal_index", title, series.source, **settings)


@dataclass(frozen=True)
class _Clustering:
    quantile: float | None
    separation: int | None  # None for the intervals estimator
    season: Season

    def __call__(self, high: HighValues, seconds: np.ndarray) -> dict[str, Any]:
        threshold = high.threshold(self.quantile)
        exceeds = high.values > np.repeat(threshold, np.diff(high.offsets))
        n = np.diff(np.append(0, np.cumsum(exceeds))[high.offsets])
        if self.separation is None:
            theta = intervals_estimates(high.offsets, high.values, high.steps, threshold)
        else:
            theta = Storms(high, seconds, self.separation).over(threshold)[2] / np.maximum(n, 1)
        too_few = n < FEWEST_EXTREMES
        status = (
            self.season.of_cells(high.seen, high.observed)[1]
            | ((n == 0) & (high.valid > 0)) * Status.NO_EXCEEDANCE.value
            | too_few * Status.TOO_FEW_EXTREMES.value
            | (~too_few & (n < SHORT_EXTREMES)) * Status.SHORT_RECORD.value
        )
        theta[too_few] = np.nan
        return {"theta": theta, "threshold": threshold, "n_exceedances": n, "status": status}
