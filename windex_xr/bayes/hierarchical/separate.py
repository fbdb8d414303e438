"""Each month and site fitted alone, to show what pooling changed."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from windex_xr.bayes.hierarchical.records import SiteRecord
from windex_xr.fitting.estimation import fit_extremes
from windex_xr.fitting.model import Model
from windex_xr.kernels.hierarchical.likelihood import MONTHS


def separate_fits(records: Sequence[SiteRecord]) -> dict[str, np.ndarray]:
    """`sigma_separate` and `xi_separate` by (month, site); NaN where there is no estimate."""
    longest = max(record.counts.max() for record in records)
    excess = np.full((MONTHS, len(records), max(longest, 1)), np.nan)
    for site, record in enumerate(records):
        for month, count in enumerate(record.counts):
            excess[month, site, :count] = record.excess[record.month == month]
    peaks = xr.Dataset(
        {"peak": (("month", "site", "event"), excess), "threshold": 0.0, "rate": 1.0, "status": 0},
        attrs={"source_variable": "excess"},
    )
    fit = fit_extremes(peaks, Model("gpd", "mle"), None, 0)
    return {f"{name}_separate": fit[name].values for name in ("sigma", "xi")}
