"""The regional analysis on plain arrays: screen the sites, pool them, test and fit each pool."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import BIT, Floats, Ints
from windex_xr.kernels.estimation import HIGHEST_PLAUSIBLE_T3
from windex_xr.kernels.samples import FEWEST_EXTREMES
from windex_xr.regional import pools as statistics
from windex_xr.regional.curves import CANDIDATES, Curves, parameter_names
from windex_xr.regional.dependence import kept_lengths, normal_scores, pool_correlation
from windex_xr.regional.labels import NO_REGION
from windex_xr.regional.measures import simulated_measures, spread_of_z
from windex_xr.regional.pools import Pools

Arrays = dict[str, np.ndarray]
Mask = NDArray[np.bool_]

AVERAGED = ("t", "t3", "t4", "t5", "blocks_per_year")
SITE_INPUTS = ("code", "n", "index_value", "smallest", "largest", "status", *AVERAGED)

# A short record can have an outlier by chance, but not one this many times its least value.
CORRUPT_RANGE = 3.0
HETEROGENEOUS_H = 2.0
ACCEPTABLE_Z = 1.64


def analyse_regions(
    *inputs: np.ndarray, count: int, wanted: Sequence[str], **settings: int | str
) -> list[np.ndarray]:
    """`SITE_INPUTS` by (cell, *site), then the maxima, to `wanted` by site or (cell, region)."""
    cells = len(inputs[0])
    sites = {name: array.ravel() for name, array in zip(SITE_INPUTS, inputs[:-1], strict=True)}
    sites["scores"] = normal_scores(inputs[-1].reshape(inputs[0].size, inputs[-1].shape[-1]))
    first_pool = np.repeat(np.arange(cells) * count, np.prod(inputs[0].shape[1:], dtype=int))
    own_pool = np.where(sites["code"] == NO_REGION, NO_REGION, first_pool + sites["code"])
    by_site, by_pool = _analyse(sites, own_pool, cells * count, **settings)  # type: ignore[arg-type]
    return [
        by_site[name].reshape(inputs[0].shape)
        if name in by_site
        else by_pool[name].reshape(cells, count, *by_pool[name].shape[1:])
        for name in wanted
    ]


def fit_pools(
    pools: Pools,
    sites: Arrays,
    dist: str,
    index: str,
    nsim: int,
    seed: int,
    correlation: Floats | None = None,
    measures: str = "independent",
) -> Arrays:
    """Everything that is known of a pool as a whole. `correlation` is by pool."""
    correlation = np.full(pools.count, np.nan) if correlation is None else correlation
    simulated_with = correlation if measures == "correlated" else None
    n = sites["n"].astype(float)
    columns = np.stack([sites[name] for name in AVERAGED], axis=-1)
    average = statistics.regional_average(pools, n, columns)
    dispersion = statistics.dispersion(pools, n, columns[:, :3], average[:, :3])
    lmoments = np.column_stack([np.ones(pools.count), average[:, :4]])
    h, z, no_kappa = simulated_measures(pools, n, lmoments, dispersion, nsim, seed, simulated_with)

    misfit = np.where(np.isnan(z), np.inf, np.abs(z))
    if dist == "best":
        chosen = np.where(np.isnan(z).all(axis=-1), "", np.array(CANDIDATES)[misfit.argmin(-1)])
    else:
        chosen = np.full(pools.count, dist)
    curves = Curves.fitted(dist, chosen, lmoments, index)
    is_chosen = curves.distribution[:, None] == np.array(CANDIDATES)
    own_misfit = np.where(is_chosen & np.isfinite(z), misfit, 0).max(axis=-1)
    if simulated_with is None:
        doubtful = np.flatnonzero(own_misfit > ACCEPTABLE_Z)
        own_misfit[doubtful] /= spread_of_z(pools, n, average[:, 1], correlation, doubtful)
    empty = pools.sizes == 0
    status = (
        BIT.NO_DATA * empty
        | BIT.NO_SOLUTION * (~empty & (curves.distribution == ""))
        | BIT.NO_KAPPA * no_kappa
        | BIT.HETEROGENEOUS * (h[:, 0] > HETEROGENEOUS_H)
        | BIT.NO_ACCEPTABLE_DISTRIBUTION * (own_misfit > ACCEPTABLE_Z)
        | BIT.HEAVY_TAIL * (average[:, 1] > HIGHEST_PLAUSIBLE_T3)
    )
    return {
        "n_sites": pools.sizes,
        **{f"regional_{name}": column for name, column in zip(AVERAGED, average.T, strict=True)},
        "correlation": correlation,
        "record_lengths": kept_lengths(pools, n),
        "V": dispersion,
        "H": h,
        "Z": z,
        "distribution": curves.distribution,
        **curves.parameters,
        "region_status": status,
    }


def trial_heterogeneity(sites: Arrays, **settings: Any) -> tuple[float, int]:
    """The H1 that `sites` would have as one region, and how many of them would be pooled."""
    together = np.zeros(sites["n"].size, np.int64)
    _, region = _analyse(sites, together, 1, "gev", "mean", **settings)
    return float(region["H"][0, 0]), int(region["n_sites"][0])


def _analyse(
    sites: Arrays,
    own_pool: Ints,
    count: int,
    dist: str,
    index: str,
    nsim: int,
    seed: int,
    exclude_discordant: bool = False,
    correlation: float | str = "unknown",
    measures: str = "independent",
) -> tuple[Arrays, Arrays]:
    has_region = own_pool != NO_REGION
    ratios = np.stack([sites["t"], sites["t3"], sites["t4"]], axis=-1)
    index_value = usable_index(sites)
    sound = has_region & np.isfinite(index_value) & has_ratios(sites)

    screened = Pools.from_codes(own_pool, sound, count)
    discordancy = np.full(own_pool.size, np.nan)
    discordancy[screened.site], flat = statistics.discordancy(screened, ratios)
    critical = statistics.critical_discordancy(screened.sizes)
    discordant = discordancy >= critical[own_pool]

    eligible = sound & ~discordant if exclude_discordant else sound
    pooled = _without_corrupt_sites(sites, eligible, own_pool, count)
    pools = Pools.from_codes(own_pool, pooled, count)
    shared = pool_correlation(pools, sites.get("scores", np.empty((0, 0))), correlation)
    by_pool = fit_pools(pools, sites, dist, index, nsim, seed, shared, measures)
    small = (screened.sizes > 0) & (screened.sizes < statistics.FEWEST_SITES_FOR_DISCORDANCY)
    by_pool["region_status"] |= BIT.SMALL_REGION * small | BIT.COLLINEAR_SITES * flat
    by_pool["discordancy_critical"] = critical

    curves = Curves(by_pool["distribution"], {key: by_pool[key] for key in parameter_names(dist)})
    ceiling = curves.evaluate("quantile", np.ones((count, 1)))[own_pool, 0] * index_value
    status = (
        sites["status"]
        | (by_pool["region_status"][own_pool] & ~BIT.NO_DATA) * has_region
        | BIT.NOT_POOLED * (~pooled & (sites["status"] & BIT.NO_DATA == 0))
        | BIT.DISCORDANT * discordant
        | BIT.OUTSIDE_SUPPORT * (has_region & (sites["largest"] > ceiling))
    )
    by_site = {
        "index_value": index_value,
        "discordancy": discordancy,
        "discordant": discordant,
        "pooled": pooled,
        "status": status,
    }
    return by_site, by_pool


def _without_corrupt_sites(sites: Arrays, sound: Mask, own_pool: Ints, count: int) -> Mask:
    """One missing-value code would move every level of its region: pool it only for lack of any."""
    clean = sound & is_plausible(sites)
    none_clean = Pools.from_codes(own_pool, clean, count).sizes == 0
    return clean | (sound & none_clean[own_pool])


def is_plausible(sites: Arrays) -> Mask:
    narrow = sites["largest"] <= CORRUPT_RANGE * sites["smallest"]
    return (sites["status"] & BIT.OUTLIER == 0) | narrow


def usable_index(sites: Arrays) -> Floats:
    value = sites["index_value"]
    unusable = sites["status"] & (BIT.NO_DATA | BIT.CONSTANT) != 0
    return np.where(np.isfinite(value) & (value > 0) & ~unusable, value, np.nan)


def has_ratios(sites: Arrays) -> Mask:
    """Enough maxima, and ratios that a sample of positive values can have."""
    # Unbiased sample t3 and t4 reach 1 when all values but one tie, and t4 can fall below -1.
    most = 1 + 1e-9
    return (
        (sites["n"] >= FEWEST_EXTREMES)
        & (sites["t"] > 0)
        & (sites["t"] <= most)
        & (np.abs(sites["t3"]) <= most)
        & (np.abs(sites["t4"]) <= 1.5)
    )
