"""The sampling error of a site's index."""

import numpy as np
import xarray as xr
from scipy.special import exprel

from windex_xr.cells import Output, map_cells
from windex_xr.kernels.compiling import Floats
from windex_xr.regional.curves import fit_family
from windex_xr.results import speed_attrs

# Ties push the t3 of a short sample towards 1, where the variance of a lognormal explodes.
LARGEST_T3 = 0.6


def index_standard_error(table: xr.Dataset, index: str) -> xr.Variable:
    """The standard error of each site's `index_value`, from its own record.

    It is s / sqrt(n) for the mean and 1 / (2 f sqrt(n)) for the median. The density f at the
    median, and s where the maxima are not known, are those of the generalized normal with the
    site's L-moments: unlike the GEV and GLO it always has a variance.
    """
    if index == "mean" and "maximum" in table and "block" in table["maximum"].dims:
        found = map_cells(_from_maxima, [(table["maximum"], ["block"])], {"error": Output()})
    else:
        inputs = [(table[name], ()) for name in ("n", "l1", "t", "t3")]
        found = map_cells(_from_lmoments, inputs, {"error": Output()}, index=index)
    error = found["error"].variable.where(table["index_value"].variable.notnull())
    error = error.transpose(*table["index_value"].dims)
    error.attrs = speed_attrs(table.attrs, "standard error of the site index")
    return error


def _from_maxima(maxima: Floats) -> tuple[Floats]:
    known = np.isfinite(maxima)
    n = known.sum(axis=-1)
    with np.errstate(all="ignore"):
        mean = maxima.sum(axis=-1, where=known) / n
        squares = ((maxima - mean[:, None]) ** 2).sum(axis=-1, where=known)
        return (np.sqrt(squares / (n * (n - 1))),)


def _from_lmoments(n: Floats, l1: Floats, t: Floats, t3: Floats, index: str) -> tuple[Floats]:
    unused = np.zeros(l1.size)
    lmoments = np.column_stack([l1, l1 * t, np.clip(t3, -LARGEST_T3, LARGEST_T3), unused, unused])
    _, sigma, xi = fit_family("gno", lmoments).T
    variance = np.exp(xi**2) * exprel(xi**2) if index == "mean" else np.pi / 2
    return (sigma * np.sqrt(variance / np.where(n > 1, n, np.nan)),)
