"""The variables of a hierarchical fit: their dimensions before the sites', types and labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.bayes.hierarchical.pool import Pool
from windex_xr.cells import Output
from windex_xr.kernels.hierarchical.likelihood import MONTHS
from windex_xr.results import ratio_attrs, speed_attrs
from windex_xr.status import STATUS_DTYPE, status_attrs

Layout = dict[str, tuple[Output, dict[str, Any]]]
MONTH_EFFECTS = ("log_sigma_month", "xi_month")


def layout_of(pool: Pool, source: Mapping[Any, Any]) -> Layout:
    draws, months = {"chain": pool.chains, "draw": pool.draws}, {"month": MONTHS}
    by_draw, by_month, by_both = Output(draws), Output(months), Output(draws | months)
    scale = "log(sigma - xi threshold)" if pool.threshold_free else "log sigma"
    counted = "exceedances" if pool.markov else "storm peaks"
    chain = {
        "alpha": (by_draw, ratio_attrs("logistic dependence of consecutive values, 1 is none")),
        "theta": (by_draw, ratio_attrs("extremal index")),
    }
    return {
        "sigma": (by_both, speed_attrs(source, "scale")),
        "xi": (by_both, ratio_attrs("shape, positive for a heavy tail")),
        **(chain if pool.markov else {}),
        "log_sigma_month": (by_both, ratio_attrs(f"month effect on {scale}")),
        "log_sigma_site": (by_draw, ratio_attrs(f"site effect on {scale}")),
        "xi_month": (by_both, ratio_attrs("month effect on the shape")),
        "xi_site": (by_draw, ratio_attrs("site effect on the shape")),
        "sigma_separate": (by_month, speed_attrs(source, "scale of this month and site alone")),
        "xi_separate": (by_month, ratio_attrs("shape of this month and site alone")),
        "threshold": (by_month, speed_attrs(source, "threshold")),
        "n": (Output(months, np.int32), ratio_attrs(f"number of {counted}")),
        "years": (by_month, {"long_name": "times that the month was observed", "units": "year"}),
        "rate": (by_month, {"long_name": f"{counted} a year in this month", "units": "year-1"}),
        "steps": (by_month, ratio_attrs("time steps in one whole month")),
        "month_status": (Output(months, STATUS_DTYPE), status_attrs()),
        "rhat": (Output(), ratio_attrs("largest R-hat of the site's parameters")),
        "ess": (Output(), ratio_attrs("least effective sample size of the site's parameters")),
        "divergent": (Output(), ratio_attrs("share of the pool's trajectories that diverged")),
        "status": (Output(dtype=STATUS_DTYPE), status_attrs()),
    }


def own_coordinates(pool: Pool) -> dict[str, xr.Variable]:
    spans = {
        "chain": (0, pool.chains, "Markov chain"),
        "draw": (0, pool.draws, "draw within the chain"),
        "month": (1, MONTHS + 1, "month of the year"),
    }
    return {
        dim: xr.Variable(dim, np.arange(first, stop, dtype=np.int32), ratio_attrs(text))
        for dim, (first, stop, text) in spans.items()
    }
