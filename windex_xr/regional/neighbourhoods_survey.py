"""Each site's own pool on plain arrays: one survey of all sites, then any batch of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from windex_xr.cells import Output
from windex_xr.kernels.compiling import BIT, Floats, Ints
from windex_xr.regional import analysis
from windex_xr.regional import pools as statistics
from windex_xr.regional.analysis import AVERAGED, Arrays, Mask, fit_pools
from windex_xr.regional.curves import CANDIDATES, Curves, parameter_names
from windex_xr.regional.dependence import normal_scores, pool_correlation
from windex_xr.regional.nearest import NearestSites
from windex_xr.regional.pools import Pools

SURVEYED = ("latitude", "longitude", "n", "index_value", "smallest", "largest", "status", *AVERAGED)
# dist="best" is judged on at most this many pools, and on fewer if they hold more sites than this.
TRIAL_POOLS, TRIAL_SITES = 100, 5000


@dataclass(frozen=True)
class Recipe:
    """The options of `regional` that shape a pool and its curve."""

    neighbours: int | None
    radius: float | None
    dist: str
    index: str
    nsim: int
    seed: int
    exclude_discordant: bool = False
    correlation: float | str = "estimated"
    measures: str = "independent"


@dataclass(frozen=True)
class Batch:
    """Some sites' pools. `own` and `pools.site` are rows of `sites`, and `numbers` names those."""

    pools: Pools
    own: Ints
    numbers: Ints
    sites: Arrays

    def where(self, wanted: Mask) -> "Batch":
        """The `wanted` pools alone."""
        kept, renumbered = wanted[self.pools.pool], np.cumsum(wanted) - 1
        pools = Pools(renumbered[self.pools.pool[kept]], self.pools.site[kept], int(wanted.sum()))
        return replace(self, pools=pools, own=self.own[wanted])

    @property
    def is_own(self) -> Mask:
        return self.pools.site == self.own[self.pools.pool]

    def discordancy(self) -> tuple[Floats, Floats, Mask]:
        """D of each pair, and each pool's critical value and whether it is flat."""
        ratios = np.stack([self.sites[name] for name in ("t", "t3", "t4")], axis=-1)
        distance, flat = statistics.discordancy(self.pools, ratios)
        return distance, statistics.critical_discordancy(self.pools.sizes), flat

    def without_discordant(self) -> "Batch":
        distance, critical, _ = self.discordancy()
        kept = ~(distance >= critical[self.pools.pool])
        pools = Pools(self.pools.pool[kept], self.pools.site[kept], self.pools.count)
        return replace(self, pools=pools)


class Survey:
    """What the pools need to know of every site. Tasks share it and only read it."""

    def __init__(self, sites: Arrays, maxima: Floats, recipe: Recipe) -> None:
        latitude, longitude = sites.pop("latitude"), sites.pop("longitude")
        self.sites, self.scores, self.recipe = sites, normal_scores(maxima), recipe
        sites["index_value"] = analysis.usable_index(sites)
        placed = (np.abs(latitude) <= 90) & np.isfinite(longitude)
        self.served = placed & np.isfinite(sites["index_value"])
        self.sound = self.served & analysis.has_ratios(sites)
        self.usable = self.sound & analysis.is_plausible(sites)
        self.nearest = NearestSites(
            np.where(placed, latitude, 0),
            np.where(placed, longitude, 0),
            self.usable,
            recipe.neighbours,
            recipe.radius,
        )
        self.dist = self._best_distribution() if recipe.dist == "best" else recipe.dist

    def batches(self, numbers: Ints) -> Iterator[tuple[Ints, Batch]]:
        """Positions in `numbers` and the pools of those sites, a bounded number at a time."""
        for at, pool, neighbour in self.nearest.batches(numbers):
            own = numbers[at]
            alone = np.bincount(pool, minlength=at.size) == 0
            joins = np.flatnonzero(self.usable[own] | (self.sound[own] & alone))
            involved, row = np.unique(np.concatenate([own, neighbour]), return_inverse=True)
            members = np.concatenate([row[joins], row[at.size :]])
            pools = Pools(np.concatenate([joins, pool]), members, at.size)
            sites = {name: values[involved] for name, values in self.sites.items()}
            yield at, Batch(pools, row[: at.size], involved, sites)

    def analyse(self, numbers: Ints, tested: Mask, outputs: Mapping[str, Output]) -> Arrays:
        """`outputs` for the sites with these numbers, with H, Z and D for the `tested`."""
        result = {name: _blank(output, numbers.size) for name, output in outputs.items()}
        result["index_value"] = self.sites["index_value"][numbers]
        result["region_status"][:] = BIT.NO_DATA
        served = np.flatnonzero(self.served[numbers])
        for at, batch in self.batches(numbers[served]):
            asked = tested[served[at]]
            for with_tests in np.unique(asked):
                rows = asked == with_tests
                for name, values in self._analyse(batch.where(rows), with_tests).items():
                    if name in result:
                        result[name][served[at[rows]]] = values
        stored = self.sites["status"][numbers]
        left_out = ~result["pooled"] & (stored & BIT.NO_DATA == 0)
        result["status"] = (
            result["status"]
            | stored
            | result["region_status"] & ~BIT.NO_DATA
            | BIT.NOT_POOLED * left_out
        )
        return result

    def _analyse(self, screened: Batch, with_tests: bool) -> Arrays:
        recipe = self.recipe
        batch = screened.without_discordant() if recipe.exclude_discordant else screened
        pools, sites, own = batch.pools, batch.sites, batch.own
        correlation = pool_correlation(pools, self.scores[batch.numbers], recipe.correlation)
        simulation = (recipe.nsim if with_tests else 0, recipe.seed, correlation, recipe.measures)
        found = fit_pools(pools, sites, self.dist, recipe.index, *simulation)
        sizes = screened.pools.sizes
        small = (sizes > 0) & (sizes < statistics.FEWEST_SITES_FOR_DISCORDANCY)
        found["region_status"] |= BIT.SMALL_REGION * small
        found["pooled"] = np.bincount(pools.pool[batch.is_own], minlength=pools.count) > 0
        found["pool_n"] = np.bincount(pools.pool, sites["n"][pools.site], pools.count)
        found["pool_radius"] = self._radius(batch)
        counted = np.where(pools.sizes > 0, pools.sizes, np.nan)
        found["record_lengths"] = np.round(found["pool_n"] / counted)[:, None]

        curves = Curves(found["distribution"], {k: found[k] for k in parameter_names(self.dist)})
        ceiling = curves.evaluate("quantile", np.ones((pools.count, 1)))[:, 0]
        beyond = sites["largest"][own] > ceiling * sites["index_value"][own]
        found["status"] = BIT.OUTSIDE_SUPPORT * beyond
        if with_tests or recipe.exclude_discordant:
            distance, found["discordancy_critical"], flat = screened.discordancy()
            found["discordancy"] = np.full(pools.count, np.nan)
            found["discordancy"][screened.pools.pool[screened.is_own]] = distance[screened.is_own]
            found["discordant"] = found["discordancy"] >= found["discordancy_critical"]
            found["region_status"] |= BIT.COLLINEAR_SITES * flat
            found["status"] |= BIT.DISCORDANT * found["discordant"]
        return found

    def _radius(self, batch: Batch) -> Floats:
        pools, numbers = batch.pools, batch.numbers
        distance = self.nearest.kilometres(numbers[batch.own][pools.pool], numbers[pools.site])
        farthest = np.zeros(pools.count)
        np.maximum.at(farthest, pools.pool, distance)
        return np.where(pools.sizes > 0, farthest, np.nan)

    def _best_distribution(self) -> str:
        """One for all sites, as a change of distribution between two cells would be a seam."""
        sites = self.nearest.usable if self.usable.any() else np.flatnonzero(self.sound)
        # Random rather than evenly spaced, which could pick one column of a grid.
        trial = np.random.default_rng(self.recipe.seed).permutation(sites)[:TRIAL_POOLS]
        misfits, simulated = [np.zeros(len(CANDIDATES))], 0
        for number in trial:
            ((_, batch),) = self.batches(np.array([number]))
            if self.recipe.exclude_discordant:
                batch = batch.without_discordant()
            options = self.recipe.index, self.recipe.nsim, self.recipe.seed
            z = fit_pools(batch.pools, batch.sites, "gev", *options)["Z"][0]
            if np.isfinite(z).any():
                # A candidate that cannot be fitted here counts as the worst that can.
                misfits.append(np.nan_to_num(np.abs(z), nan=np.nanmax(np.abs(z))))
            if (simulated := simulated + batch.pools.site.size) >= TRIAL_SITES:
                break
        return CANDIDATES[int(np.sum(misfits, axis=0).argmin())]


def _blank(output: Output, count: int) -> np.ndarray:
    blank = np.zeros((count, *output.sizes.values()), output.dtype)
    if blank.dtype.kind == "f":
        blank[:] = np.nan
    return blank
