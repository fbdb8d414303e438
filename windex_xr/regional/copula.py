"""Draw regions whose sites share storms: a Gaussian copula with one common factor.

Site i in year j has the normal score sqrt(r) c_j + sqrt(1 - r) e_ij, and a record of n years is
the first n, so that records overlap as far as they can (Hosking and Wallis 1997).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from windex_xr.kernels.compiling import Floats, Ints
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.kernels.evaluation import evaluate_cells
from windex_xr.kernels.regional.scores import LARGEST_SCORE, values_of_scores

KNOTS = 1025
# A larger region is drawn with this many sites, and their own share of the noise scaled down.
MOST_SITES = 256


@dataclass(frozen=True)
class Copula:
    """Draws `count` repetitions of any site of one region."""

    table: Floats
    common: Floats
    correlation: float
    key: tuple[int, int]

    @classmethod
    def of(
        cls, table: Floats, correlation: float, years: int, count: int, seed: int, batch: int = 0
    ) -> "Copula":
        # Drawn year by year, so that asking for more years leaves the first ones as they were.
        common = np.random.default_rng([seed, batch, 0]).standard_normal((years, count))
        return cls(table, np.sqrt(correlation) * common.T.copy(), correlation, (seed, batch))

    def sample(self, site: int, n: int) -> Floats:
        """Sorted records of one site, shaped (repetition, n)."""
        scores = np.random.default_rng([*self.key, site + 1]).standard_normal((len(self.common), n))
        scores *= np.sqrt(1 - self.correlation)
        scores += self.common[:, :n]
        scores.sort(axis=-1)
        values_of_scores(self.table, scores)
        return scores

    def ratios(self, site: int, n: int) -> Floats:
        """t, t3, t4 and t5 of one site, shaped (4, repetition)."""
        l1, l2, *higher = _lmoment_weights(n) @ self.sample(site, n).T
        return np.array([l2 / l1, *(moment / l2 for moment in higher)])


def score_table(distribution: str, parameters: Floats) -> Floats:
    """A quantile function at evenly spaced normal scores."""
    quantile = FAMILIES[distribution].pointer("quantile")
    return evaluate_cells(quantile, _knot_probabilities(), parameters.reshape(1, -1).copy())[0]


def evenly_chosen(size: Ints | int, count: int) -> Ints:
    """`count` positions that stand for equal shares of `size` sorted values."""
    return (2 * np.arange(count) + 1) * size // (2 * count)


def regional_ratios(copula: Copula, lengths: Ints, n_sites: int) -> Floats:
    """Averages of t to t5 over `n_sites` sites with lengths like these: (4, repetition)."""
    weights = lengths / lengths.sum()
    average, squares = np.zeros((2, 4, len(copula.common)))
    for site, (n, weight) in enumerate(zip(lengths, weights, strict=True)):
        ratios = copula.ratios(site, n)
        average += weight * ratios
        squares += weight * ratios**2
    if n_sites <= lengths.size:
        return average
    # The sites' own noise averages out as 1/N; what they have in common does not.
    own = (squares - average**2).mean(axis=-1) / (lengths.size - 1)
    total = average.var(axis=-1)
    shared = np.maximum(total - own, 0) * (copula.correlation > 0)
    shrink = np.sqrt((shared + own * lengths.size / n_sites) / total)[:, None]
    centre = average.mean(axis=-1, keepdims=True)
    return centre + shrink * (average - centre)


@cache
def _knot_probabilities() -> Floats:
    from scipy.special import ndtr

    return ndtr(np.linspace(-LARGEST_SCORE, LARGEST_SCORE, KNOTS))[None]


@cache
def _lmoment_weights(n: int) -> Floats:
    """Weights of a sorted sample in l1 to l5: the discrete Legendre polynomials."""
    line = (2 * np.arange(n) - (n - 1.0)) / (n - 1)
    rows = [np.ones(n), line]
    for r in range(1, 4):
        rising = (2 * r + 1) * (n - 1) * line * rows[r] - r * (n + r) * rows[r - 1]
        rows.append(rising / ((r + 1) * (n - r - 1)))
    return np.array(rows) / n
