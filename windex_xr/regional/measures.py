"""The heterogeneity measure H and the goodness-of-fit measure Z, which share one simulation."""

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.kernels.regional.curves import l_kurtosis_of_rows
from windex_xr.kernels.regional.homogeneous import STATISTICS, simulate_regions
from windex_xr.regional.curves import CANDIDATES, fit_family
from windex_xr.regional.pools import Pools

GLO_AS_KAPPA_H = -1.0


def simulated_measures(
    pools: Pools, n: Floats, lmoments: Floats, dispersion: Floats, nsim: int, seed: int
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """H shaped (pool, 3), Z shaped (pool, candidate), and where the GLO stood in for the kappa."""
    if nsim == 0:
        nothing = np.full((pools.count, len(CANDIDATES)), np.nan)
        return dispersion * np.nan, nothing, np.zeros(pools.count, bool)
    kappa = fit_family("kappa", lmoments)
    no_kappa = np.isnan(kappa[:, 0]) & (pools.sizes > 0)
    kappa[no_kappa, :3] = fit_family("glo", lmoments[no_kappa])
    kappa[no_kappa, 3] = GLO_AS_KAPPA_H

    # Sorted lengths make the draws independent of the order of the sites.
    lengths = n[pools.site].astype(np.int64)
    lengths = lengths[np.lexsort((lengths, pools.pool))]
    starts = np.concatenate([[0], np.cumsum(pools.sizes)])
    mean, deviation = np.full((2, pools.count, STATISTICS), np.nan)
    quantile = FAMILIES["kappa"].pointer("quantile")
    simulate_regions(quantile, kappa, starts, lengths, nsim, seed, mean, deviation)

    deviation[deviation == 0] = np.nan
    heterogeneity = (dispersion - mean[:, :3]) / deviation[:, :3]
    heterogeneity[pools.sizes < 2] = np.nan
    own_t4 = np.stack([_own_t4(name, lmoments) for name in CANDIDATES], axis=-1)
    observed_t4 = lmoments[:, 3:4]
    bias = mean[:, 3:] - observed_t4
    return heterogeneity, (own_t4 - observed_t4 + bias) / deviation[:, 3:], no_kappa


def _own_t4(name: str, lmoments: Floats) -> Floats:
    return l_kurtosis_of_rows(FAMILIES[name].pointer("l_kurtosis"), fit_family(name, lmoments))
