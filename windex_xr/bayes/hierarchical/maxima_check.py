"""The posterior predictive check of a hierarchical fit against the observed annual maxima."""

import numpy as np
import xarray as xr

from windex_xr.bayes.hierarchical.maximum import Maximum, in_months, map_maxima
from windex_xr.results import ratio_attrs
from windex_xr.status import Status

# The maxima are part of the data that was fitted, so a true model falls below this 3% of the time.
SIGNIFICANCE = 0.1
_LEAST_MAXIMA = 5
_MOST_DRAWS = 2000
_TINY = 1e-15


def with_maxima_check(fit: xr.Dataset) -> xr.Dataset:
    """Add `maxima_p_value` by site, and MISSES_MAXIMA to `status` where it is below 0.1.

    It is the share of draws in which maxima simulated from the draw lie farther from its
    distribution than the observed ones do (Gelman, Meng and Stern 1996).
    """
    maxima = (fit["maximum"], ["block"])
    checked = map_maxima(in_months(fit, None), _check, ["p"], {}, [maxima])
    status = fit["status"].variable
    p_value = checked["p"].variable.transpose(*status.dims)
    p_value.attrs = ratio_attrs("posterior predictive p-value of the annual maxima")
    flagged = status | (p_value < SIGNIFICANCE) * Status.MISSES_MAXIMA.value
    return fit.assign(maxima_p_value=p_value, status=status.copy(data=flagged.data))


def _check(maximum: Maximum, observed: np.ndarray) -> tuple[float, int]:
    observed = observed[np.isfinite(observed)]
    if observed.size < _LEAST_MAXIMA:
        return np.nan, 0
    kept = slice(None, None, -(-maximum.theta.size // _MOST_DRAWS))
    maximum = Maximum(maximum.tails[kept].copy(), maximum.theta[kept].copy(), maximum.floor)
    speeds = np.maximum(np.append(maximum.floor, observed), maximum.floor)
    below = 1 - np.transpose([maximum.probabilities(speed) for speed in speeds])
    start, seen = below[:, :1], below[:, 1:]
    simulated = np.random.default_rng(0).random(seen.shape)
    return float(np.mean(_distance(simulated, start) >= _distance(seen, start))), 0


def _distance(probabilities: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Anderson and Darling's integral for each row, from `start` on: below it a maximum is under
    a threshold, and only counted."""
    inner = np.sort(np.maximum(probabilities, start), axis=1)
    edges = np.hstack([start, inner, np.ones_like(start)]).clip(_TINY, 1 - _TINY)
    empirical = np.linspace(0, 1, edges.shape[1] - 1)
    pieces = empirical**2 * np.diff(np.log(edges)) - np.diff(edges)
    return np.asarray((pieces - (1 - empirical) ** 2 * np.diff(np.log1p(-edges))).sum(axis=1))
