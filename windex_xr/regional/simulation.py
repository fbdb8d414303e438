"""How far a pool's estimates stray from the truth, by simulation (Hosking and Wallis 1997).

Everything is a ratio of estimate to truth, in a homogeneous region with the fitted growth curve.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from windex_xr.kernels.compiling import Floats, Ints
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.regional.copula import (
    MOST_SITES,
    Copula,
    evenly_chosen,
    regional_ratios,
    score_table,
)
from windex_xr.regional.curves import Curves

LEAST_SOLVED_SHARE = 0.5


@dataclass(frozen=True)
class Pool:
    """All that the simulation needs to know. `ratios` are t to t5; `lengths` are sorted."""

    distribution: str
    ratios: tuple[float, ...]
    lengths: tuple[int, ...]
    n_sites: int
    correlation: float
    index: str
    resamples: int
    seed: int

    def rounded(self) -> "Pool":
        """The nearest pool of a fixed lattice, so that the pools of a grid share simulations."""
        t, *higher = self.ratios
        used = len(FAMILIES[self.distribution].parameters) - 2
        step = 0.03 if used < 2 else 0.01
        shapes = [round(ratio / step) * step * (at < used) for at, ratio in enumerate(higher)]
        n_sites = round(_in_steps(self.n_sites, 0.1))
        return replace(
            self,
            ratios=(_in_steps(t, 0.15), *shapes),
            lengths=(round(sum(self.lengths) / len(self.lengths)),),
            n_sites=n_sites,
            correlation=round(self.correlation * 10) / 10,
        )


def true_growth(pool: Pool, probabilities: Floats) -> Floats:
    """The growth factors of the simulated region, shaped (1, probability)."""
    return _quantiles(pool.distribution, np.array([pool.ratios]), pool.index, probabilities)


def growth_ratios(pool: Pool, probabilities: Floats, fitted: str | None = None) -> Floats:
    """Estimated over true growth factors, shaped (repetition, probability).

    The estimates are of the distribution `fitted`, by default the true one. A repetition without
    a solution is NaN.
    """
    truth = true_growth(pool, probabilities)
    estimates = _quantiles(fitted or pool.distribution, _averages(pool), pool.index, probabilities)
    if np.isfinite(estimates).all(axis=-1).mean() < LEAST_SOLVED_SHARE:
        estimates[:] = np.nan
    return estimates / np.where(truth > 0, truth, np.nan)


def index_ratios(pool: Pool, n: int) -> Floats:
    """Estimated over true index at a site of n maxima, in the repetitions of `growth_ratios`."""
    lengths = _drawn_lengths(pool)
    # With a length that no drawn site has, it shares the storms but is not pooled.
    site = int(np.append(np.flatnonzero(lengths == n), lengths.size)[0])
    sample = _copula(pool, n).sample(site, n)
    if pool.index == "mean":
        return sample.mean(axis=-1)
    return (sample[:, (n - 1) // 2] + sample[:, n // 2]) / 2


def bound_factors(ratios: Floats, level: float) -> Floats:
    """What turns an estimate into its lower and upper bound and its RMSE: (3, probability)."""
    factors = np.full((3, ratios.shape[1]), np.nan)
    for at, column in enumerate(ratios.T):
        if (solved := column[np.isfinite(column)]).size:
            tails = np.quantile(solved, [(1 + level) / 2, (1 - level) / 2], method="weibull")
            factors[:2, at] = [1 / tail if tail > 0 else np.inf for tail in tails]
            factors[2, at] = np.sqrt(np.mean((solved - 1) ** 2))
    return factors


def _in_steps(value: float, share: float) -> float:
    return float(np.exp(round(np.log(value) / share) * share))


def _drawn_lengths(pool: Pool) -> Ints:
    return np.array(pool.lengths)[evenly_chosen(len(pool.lengths), min(pool.n_sites, MOST_SITES))]


def _curves(distribution: str, ratios: Floats, index: str) -> Curves:
    lmoments = np.ascontiguousarray(np.column_stack([np.ones(len(ratios)), ratios]))
    return Curves.fitted(distribution, np.full(len(ratios), distribution), lmoments, index)


def _quantiles(distribution: str, ratios: Floats, index: str, probabilities: Floats) -> Floats:
    at = np.tile(probabilities, (len(ratios), 1))
    curves = _curves(distribution, ratios, index)
    quantiles = curves.evaluate("quantile", at)
    if distribution == "kappa" and len(ratios) > 1 and (none := curves.missing).any():
        # These are the heaviest tails drawn: to drop them would narrow the bounds.
        quantiles[none] = _quantiles("glo", ratios[none], index, probabilities)
    return quantiles


def _copula(pool: Pool, years: int) -> Copula:
    parameters = _curves(pool.distribution, np.array([pool.ratios]), pool.index).parameters
    table = score_table(pool.distribution, np.concatenate(list(parameters.values())))
    return Copula.of(table, pool.correlation, years, pool.resamples, pool.seed)


@lru_cache(maxsize=8)
def _averages(pool: Pool) -> Floats:
    copula = _copula(pool, max(pool.lengths))
    return regional_ratios(copula, _drawn_lengths(pool), pool.n_sites).T
