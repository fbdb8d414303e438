"""Statistics of groups of sites, for many groups at once (Hosking and Wallis 1997)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, Ints

FEWEST_SITES_FOR_DISCORDANCY = 5
# Sites lie in a plane when they spread less than this across it, in units of the ratios.
FLAT_SPREAD = 1e-7


@dataclass(frozen=True)
class Pools:
    """Which sites are in which of `count` pools, as pairs. A site may be in several."""

    pool: Ints
    site: Ints
    count: int

    @classmethod
    def from_codes(cls, codes: Ints, included: NDArray[np.bool_], count: int) -> "Pools":
        site = np.flatnonzero(included)
        return cls(codes[site], site, count)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.pool, minlength=self.count)

    def mean(self, values: Floats, weights: Floats | None = None) -> Floats:
        """From values shaped (pair, k) to their means shaped (pool, k); NaN for an empty pool."""
        weights = np.ones(self.pool.size) if weights is None else weights
        total = np.bincount(self.pool, weights, self.count)
        sums = [np.bincount(self.pool, weights * column, self.count) for column in values.T]
        return np.stack(sums, axis=-1) / np.where(total > 0, total, np.nan)[:, None]


def regional_average(pools: Pools, n: Floats, by_site: Floats) -> Floats:
    """Means weighted by record length, over the sites that have each column."""
    values = by_site[pools.site]
    known = np.isfinite(values)
    share = pools.mean(known.astype(float), n[pools.site])
    return pools.mean(np.where(known, values, 0), n[pools.site]) / np.where(share, share, np.nan)


def dispersion(pools: Pools, n: Floats, ratios: Floats, average: Floats) -> Floats:
    """V1, V2 and V3 of each pool, from t, t3 and t4 by site and their averages by pool."""
    t, t3, t4 = ((ratios[pools.site] - average[pools.pool]) ** 2).T
    spread = pools.mean(np.stack([t, np.sqrt(t + t3), np.sqrt(t3 + t4)], axis=-1), n[pools.site])
    spread[:, 0] = np.sqrt(spread[:, 0])
    return spread


def discordancy(pools: Pools, ratios: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """D of each pair, a third of its squared Mahalanobis distance; and which pools are flat."""
    points = ratios[pools.site]
    offset = points - pools.mean(points)[pools.pool]
    products = (offset[:, :, None] * offset[:, None, :]).reshape(-1, 9)
    variances, axes = np.linalg.eigh(np.nan_to_num(pools.mean(products)).reshape(-1, 3, 3))
    enough = pools.sizes >= FEWEST_SITES_FOR_DISCORDANCY
    flat = enough & (variances[:, 0] <= FLAT_SPREAD**2)
    variances[flat | ~enough] = np.nan
    along_axes = np.einsum("pi,pij->pj", offset, axes[pools.pool])
    return (along_axes**2 / variances[pools.pool]).sum(axis=-1) / 3, flat


def critical_discordancy(sizes: Ints) -> Floats:
    """The 10% point of the largest D among so many sites, and at most 3."""
    from scipy.special import fdtri

    sites = np.where(sizes >= FEWEST_SITES_FOR_DISCORDANCY, sizes, np.nan)
    point = fdtri(3, sites - 4, 1 - 0.1 / sites)
    return np.minimum((sites - 1) * point / (sites - 4 + 3 * point), 3.0)
