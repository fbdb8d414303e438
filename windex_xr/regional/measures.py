"""The heterogeneity measure H and the goodness-of-fit measure Z, which share one simulation."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, Ints
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.kernels.regional.curves import l_kurtosis_of_rows
from windex_xr.kernels.regional.homogeneous import STATISTICS, region_statistics, simulate_regions
from windex_xr.regional.copula import Copula, score_table
from windex_xr.regional.curves import CANDIDATES, fit_family
from windex_xr.regional.pools import Pools

GLO_AS_KAPPA_H = -1.0
# Sites times simulations held at once, when the sites are correlated.
BATCH_RATIOS = 2**20


def simulated_measures(
    pools: Pools,
    n: Floats,
    lmoments: Floats,
    dispersion: Floats,
    nsim: int,
    seed: int,
    correlation: Floats | None = None,
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """H shaped (pool, 3), Z shaped (pool, candidate), and where the GLO stood in for the kappa.

    The sites are independent unless each pool's `correlation` is given.
    """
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
    shared = np.zeros(pools.count) if correlation is None else np.nan_to_num(correlation)
    quantile = FAMILIES["kappa"].pointer("quantile")
    independent = np.where(shared[:, None] > 0, np.nan, kappa)
    simulate_regions(quantile, independent, starts, lengths, nsim, seed, mean, deviation)
    for pool in np.flatnonzero((shared > 0) & np.isfinite(kappa[:, 0])):
        own, table = lengths[starts[pool] : starts[pool + 1]], score_table("kappa", kappa[pool])
        mean[pool], deviation[pool] = _correlated_moments(table, own, shared[pool], nsim, seed)

    deviation[deviation == 0] = np.nan
    heterogeneity = (dispersion - mean[:, :3]) / deviation[:, :3]
    heterogeneity[pools.sizes < 2] = np.nan
    own_t4 = np.stack([_own_t4(name, lmoments) for name in CANDIDATES], axis=-1)
    observed_t4 = lmoments[:, 3:4]
    bias = mean[:, 3:] - observed_t4
    return heterogeneity, (own_t4 - observed_t4 + bias) / deviation[:, 3:], no_kappa


def spread_of_z(pools: Pools, n: Floats, t3: Floats, correlation: Floats, asked: Ints) -> Floats:
    """How many times wider Z scatters in the `asked` pools than if their sites were independent.

    The variance of a mean of N ratios grows by 1 + (N - 1) r, where r is their correlation.
    """
    years = pools.mean(n[pools.site, None])[:, 0]
    lattice = np.column_stack(
        [
            np.round(np.nan_to_num(correlation[asked]).clip(0) * 50) / 50,
            np.round(t3[asked].clip(-0.5, 0.5), 1),
            np.round(years[asked].clip(5, 100) / 5) * 5,
        ]
    )
    shared = np.array([_correlation_of_t4(*point) for point in lattice.tolist()])
    return np.sqrt(1 + (pools.sizes[asked] - 1) * shared)


@lru_cache(maxsize=2**12)
def _correlation_of_t4(correlation: float, t3: float, years: float) -> float:
    """Between two sites of a GEV with this L-skewness. A constant, so its seed is fixed."""
    if correlation == 0:
        return 0.0
    sites, n = 12, int(years)
    table = score_table("gev", fit_family("gev", np.array([[1, 0.1, t3, 0, 0]]))[0])
    copula = Copula.of(table, correlation, n, count=1000, seed=0)
    t4 = np.array([copula.ratios(site, n)[2] for site in range(sites)])
    between = (np.corrcoef(t4).sum() - sites) / (sites * (sites - 1))
    # Functions of normal scores are never more correlated than the scores (Gebelein 1941).
    return float(np.clip(between, 0, correlation))


def _correlated_moments(
    table: Floats, lengths: Ints, correlation: float, nsim: int, seed: int
) -> tuple[Floats, Floats]:
    """The mean and standard deviation of V1, V2, V3 and the regional t4."""
    size = int(np.clip(BATCH_RATIOS // lengths.size, 32, 1000))
    sums, squares = np.zeros((2, STATISTICS))
    for batch, done in enumerate(range(0, nsim, size)):
        count = min(size, nsim - done)
        copula = Copula.of(table, correlation, lengths.max(), count, seed, batch)
        ratios = np.empty((lengths.size, 3, count), np.float32)
        for site, n in enumerate(lengths):
            ratios[site] = copula.ratios(site, n)[:3]
        statistics = region_statistics(lengths, ratios)
        sums += statistics.sum(axis=-1)
        squares += (statistics**2).sum(axis=-1)
    return sums / nsim, np.sqrt((squares - sums**2 / nsim).clip(0) / (nsim - 1))


def _own_t4(name: str, lmoments: Floats) -> Floats:
    return l_kurtosis_of_rows(FAMILIES[name].pointer("l_kurtosis"), fit_family(name, lmoments))
