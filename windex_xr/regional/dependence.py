"""What a fit keeps of each pool for later simulation: its correlation and record lengths."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import OptionError
from windex_xr.kernels.compiling import Floats
from windex_xr.kernels.regional.scores import mean_products
from windex_xr.options import number_between, one_of
from windex_xr.regional.copula import evenly_chosen
from windex_xr.regional.pools import Pools

KEPT_LENGTHS = 32
UNKNOWN_CORRELATION = (
    "needs the correlation between the sites, which a table without maxima does not show. Give "
    "correlation=, such as 0.6 for neighbours, or 0 if the sites share no storms."
)


def checked_correlation(correlation: Any) -> float | None:
    if correlation is None:
        return None
    return number_between("correlation", correlation, 0, 1, closed=True)


def dependence_settings(table: xr.Dataset, correlation: Any, measures: Any) -> dict[str, Any]:
    """`correlation` as a number, "estimated" or "unknown", and how H and Z are simulated."""
    given = checked_correlation(correlation)
    one_of("measures", measures, ["independent", "correlated"])
    unknown = given is None and not _has_maxima(table)
    if unknown and measures == "correlated":
        raise OptionError(f"measures='correlated' {UNKNOWN_CORRELATION}")
    source = "unknown" if unknown else "estimated"
    return {"correlation": source if given is None else given, "measures": measures}


def maxima_of(table: xr.Dataset) -> xr.DataArray:
    """The maxima along `block`, or one block of NaN."""
    if _has_maxima(table):
        return xr.DataArray(table["maximum"].variable)
    return xr.DataArray(xr.full_like(table["t"], np.nan).variable).expand_dims("block", -1)


def pool_correlation(pools: Pools, scores: np.ndarray, correlation: float | str) -> Floats:
    """The mean correlation of the sites' normal scores, pairs weighted by their common blocks."""
    if not isinstance(correlation, str):
        return np.where(pools.sizes > 0, correlation, np.nan)
    if correlation == "unknown":
        return np.full(pools.count, np.nan)
    members = pools.site[np.argsort(pools.pool, kind="stable")].astype(np.int64)
    starts = np.concatenate([[0], np.cumsum(pools.sizes)])
    mean = mean_products(np.ascontiguousarray(scores, float), members, starts)
    return np.where(pools.sizes > 1, np.clip(mean, -1, 1), np.nan)


def kept_lengths(pools: Pools, n: Floats) -> Floats:
    """Each pool's sorted record lengths, padded with NaN or thinned to `KEPT_LENGTHS`."""
    lengths = n[pools.site]
    lengths = np.append(lengths[np.lexsort((lengths, pools.pool))], np.nan)
    sizes = pools.sizes[:, None]
    rank = np.where(sizes > KEPT_LENGTHS, evenly_chosen(sizes, KEPT_LENGTHS), range(KEPT_LENGTHS))
    return lengths[np.where(rank < sizes, np.cumsum(sizes, axis=0) - sizes + rank, -1)]


def _has_maxima(table: xr.Dataset) -> bool:
    return "maximum" in table and "block" in table["maximum"].dims


def normal_scores(maxima: Floats) -> Floats:
    """Scores of mean 0 and variance 1 at each site; tied maxima share their mean rank."""
    from scipy.special import ndtri

    ranks = pd.DataFrame(maxima).rank(axis=1).to_numpy()
    n = np.count_nonzero(~np.isnan(ranks), axis=-1, keepdims=True)
    scores = ndtri((ranks - 0.375) / (n + 0.25))
    with np.errstate(invalid="ignore", divide="ignore"):
        scores -= np.nansum(scores, axis=-1, keepdims=True) / n
        scores /= np.sqrt(np.nansum(scores**2, axis=-1, keepdims=True) / n)
    return np.ascontiguousarray(scores)
