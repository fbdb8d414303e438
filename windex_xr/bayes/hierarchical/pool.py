"""The posterior of one pool of sites, as plain arrays with the sites last."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from windex_xr.bayes.hierarchical.extremal_index import theta_of
from windex_xr.bayes.hierarchical.records import SiteRecord
from windex_xr.bayes.hierarchical.sampler import Density, sample
from windex_xr.bayes.hierarchical.separate import separate_fits
from windex_xr.bayes.hierarchical.terms import terms_of, usable_months
from windex_xr.bayes.sampling import FEWEST_EFFECTIVE, HIGHEST_RHAT
from windex_xr.kernels.convergence import rhat_and_ess
from windex_xr.kernels.estimation import HIGHEST_PLAUSIBLE_SHAPE
from windex_xr.kernels.hierarchical.likelihood import MONTHS
from windex_xr.kernels.hierarchical.posterior import (
    BASIS,
    CONTRASTS,
    PRECISION_RATE,
    PRECISION_SHAPE,
    ROUGHNESS,
)
from windex_xr.kernels.samples import SHORT_EXTREMES, screen
from windex_xr.status import Status

FEWEST_SITES = 2
MOST_DIVERGENT = 0.05
_SHORT_YEARS = 10
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Pool:
    markov: bool
    month_effects: str
    threshold_free: bool
    chains: int
    draws: int
    seed: int
    month_seconds: tuple[float, ...]
    progress: bool

    def fit(self, records: Sequence[SiteRecord], in_region: bool = True) -> Arrays:
        found = self._observed(records, in_region) | separate_fits(records)
        usable = np.transpose([usable_months(record, self.markov) for record in records])
        informed = np.asarray(usable.any(axis=0))
        status = found["status"]
        enough = informed.sum() >= FEWEST_SITES and (usable * found["n"]).sum() >= SHORT_EXTREMES
        if not (in_region and enough):
            status |= (Status.TOO_FEW_EXTREMES if in_region else Status.NOT_POOLED).value
            return found
        found["month_status"] |= ~usable * Status.BORROWED.value
        in_season = found["years"].any(axis=1)
        status |= ~usable[in_season].all(axis=0) * Status.BORROWED.value
        # A wild value moves the month effects, and so every site.
        status |= np.bitwise_or.reduce(status) & Status.OUTLIER.value

        own = [record for record, used in zip(records, informed, strict=True) if used]
        rng = np.random.default_rng([self.seed, *found["n"].sum(axis=1)])
        points, found["divergent"][:] = sample(
            self.density(own),
            self.start(own),
            self.chains,
            self.draws,
            int(rng.integers(2**63)),
            self.progress,
        )
        found |= self._parameters(points, informed, found["threshold"], rng)
        return found | _judged(found, usable | (found["rate"] > 0) | ~informed)

    def density(self, records: Sequence[SiteRecord]) -> Density:
        thresholds = np.concatenate([record.threshold for record in records])
        offsets = np.where(np.isfinite(thresholds) & self.threshold_free, thresholds, 0.0)
        return terms_of(records, self.markov), ROUGHNESS[self.month_effects], offsets

    def start(self, records: Sequence[SiteRecord]) -> np.ndarray:
        """Exponential excesses, which no data can contradict."""
        scales = np.log([record.excess.mean() for record in records])
        months, sites = np.zeros(CONTRASTS), np.zeros(len(records))
        return np.concatenate([months, scales, months, sites, *[sites + 1] * self.markov])

    def _parameters(
        self,
        points: np.ndarray,
        informed: np.ndarray,
        threshold: np.ndarray,
        rng: np.random.Generator,
    ) -> Arrays:
        half = CONTRASTS + informed.sum()
        *effects, logits = np.split(points, [half, 2 * half], axis=-1)
        found, sums = {}, []
        for name, own in zip(("log_sigma", "xi"), effects, strict=True):
            by_site = _with_new_sites(own[..., CONTRASTS:], informed, rng)
            by_month = (own[..., :CONTRASTS] @ BASIS.T)[..., None]
            sums.append(by_month + by_site[..., None, :])
            found[f"{name}_site"] = by_site
            found[f"{name}_month"] = np.broadcast_to(by_month, sums[-1].shape)
        # A new site in a pool of two has Cauchy tails.
        sigma, xi = np.exp(np.clip(sums[0], -300, 300)), sums[1]
        if self.threshold_free:
            # Only without exceedances can the threshold lie beyond the end of the distribution.
            sigma = np.maximum(sigma + xi * threshold, 1e-9 * sigma)
        if self.markov:
            donors = rng.integers(logits.shape[-1], size=found["xi_site"].shape)
            donors[..., informed] = np.arange(logits.shape[-1])
            found["alpha"] = expit(np.take_along_axis(logits, donors, axis=-1))
            found["theta"] = theta_of(found["alpha"])
        return found | {"sigma": sigma, "xi": xi}

    def _observed(self, records: Sequence[SiteRecord], in_region: bool) -> Arrays:
        n, exceedances, readings, seconds, threshold = (
            np.stack([getattr(record, name) for record in records], axis=-1)
            for name in ("counts", "exceedances", "readings", "seconds", "threshold")
        )
        years = seconds / np.array(self.month_seconds)[:, None]
        seen = readings > 0
        unset = seen & ~np.isfinite(threshold)
        threshold = np.where(np.isfinite(threshold), threshold, np.nan)
        per_year = np.divide(1, years, out=np.full(years.shape, np.nan), where=seen)
        rate, steps = np.where(unset, np.nan, n * per_year), readings * per_year
        too_low = seen & (2 * exceedances >= readings)
        month_status = (
            ~seen * Status.NO_DATA.value
            | (seen & ~unset & ~too_low & (n == 0)) * Status.NO_EXCEEDANCE.value
            | (unset | too_low) * Status.DOUBTFUL_THRESHOLD.value
            | np.transpose([_outlier(record) for record in records]) * Status.OUTLIER.value
        )
        has_data, in_season = seen.any(axis=0), seen.any(axis=1)
        if in_region:
            threshold, rate, steps = map(_filled, (threshold, rate, steps))
            rate[np.ix_(~in_season, has_data)] = 0
        passed_on = Status.DOUBTFUL_THRESHOLD | Status.OUTLIER
        status = (
            np.bitwise_or.reduce(month_status) & passed_on.value
            | ~has_data * Status.NO_DATA.value
            | ((seen & ~unset).any(axis=0) & ~n.any(axis=0)) * Status.NO_EXCEEDANCE.value
            | (has_data & ~in_season.all()) * Status.SEASONAL_RECORD.value
            | (has_data & (years.max(axis=0) < _SHORT_YEARS - 0.5)) * Status.SHORT_RECORD.value
            | np.array([record.saw_infinity for record in records]) * Status.INFINITE_VALUES.value
        )
        return {
            "threshold": threshold,
            "n": n,
            "years": years,
            "rate": rate,
            "steps": steps,
            "month_status": month_status,
            "status": status,
            "divergent": np.full(len(records), np.nan),
        }


def _outlier(record: SiteRecord) -> np.ndarray:
    """True in the months of the site's largest value, if that is absurd."""
    # A run of missing-value codes becomes the month's quantile, which nothing then exceeds.
    unexceeded = record.highest[np.isfinite(record.highest) & (record.exceedances == 0)]
    values = np.append(record.values, unexceeded[unexceeded >= record.values.max(initial=0)])
    if values.size and screen(np.sort(values), 1.0) & Status.OUTLIER:
        return np.asarray(record.highest == record.highest.max())
    return np.zeros(MONTHS, bool)


def _filled(table: np.ndarray) -> np.ndarray:
    """Gaps in a (month, site) table, as the pool's seasonal pattern times the site's own level."""
    known = np.isfinite(table)
    values, level = np.where(known, table, 0.0), np.ones(table.shape[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(20):
            pattern = values.sum(axis=1) / (known @ np.nan_to_num(level))
            level = values.sum(axis=0) / (np.nan_to_num(pattern) @ known)
        return np.where(known, table, np.outer(pattern, level))


def _with_new_sites(
    effects: np.ndarray, informed: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Sites without exceedances draw their effects from the population of the others."""
    sites = effects.shape[-1]
    rate = PRECISION_RATE + sites * effects.var(axis=-1, keepdims=True) / 2
    precision = rng.gamma(PRECISION_SHAPE + (sites - 1) / 2, 1 / rate)
    spread = np.sqrt((1 + 1 / sites) / precision)
    noise = rng.standard_normal((*effects.shape[:-1], informed.size))
    every = effects.mean(axis=-1, keepdims=True) + spread * noise
    every[..., informed] = effects
    return every


def _judged(found: Arrays, counts: np.ndarray) -> Arrays:
    """The worst R-hat and effective size of each site, over the months where `counts`."""
    rhat, ess = np.empty((2, counts.shape[1]))
    for site, months in enumerate(counts.T):
        draws = [
            found[name][..., at, site] for name in ("sigma", "xi") for at in months.nonzero()[0]
        ]
        draws += [found["alpha"][..., site]] if "alpha" in found else []
        checks = np.array([rhat_and_ess(np.ascontiguousarray(values)) for values in draws])
        rhat[site], ess[site] = checks[:, 0].max(), checks[:, 1].min()
    sound = (rhat <= HIGHEST_RHAT) & (ess >= FEWEST_EFFECTIVE)
    sound &= found["divergent"] <= MOST_DIVERGENT
    heavy = np.median(found["xi"], axis=(0, 1)).max(axis=0) > HIGHEST_PLAUSIBLE_SHAPE
    bits = ~sound * Status.NOT_CONVERGED.value | heavy * Status.HEAVY_TAIL.value
    return {"rhat": rhat, "ess": ess, "status": found["status"] | bits}
