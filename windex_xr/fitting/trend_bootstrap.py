"""Bootstrap limits for a fit with covariates, by the reflection that stationary fits use."""

import numpy as np
from scipy.special import boxcox

from windex_xr.fitting.intervals import LEAST_USED, IntervalSettings
from windex_xr.fitting.trends import Terms, standardised
from windex_xr.kernels.bootstrap import keys_of_samples
from windex_xr.kernels.covariates import fit_with_covariates
from windex_xr.status import Status


def bootstrap_with_covariates(
    maxima: np.ndarray,
    per_year: np.ndarray,
    *arrays: np.ndarray,
    terms: Terms,
    periods: np.ndarray,
    in_blocks: bool,
    settings: IntervalSettings,
) -> tuple[np.ndarray, ...]:
    """(lower, upper, standard error, status bits), each shaped (cell, period).

    `arrays` are the covariates along the blocks, then their values asked for, then coefficients.
    """
    count = len(terms.covariates)
    values, asked = np.stack(arrays[:count], -1), np.stack(arrays[count : 2 * count], -1)
    coefficients = np.stack(arrays[2 * count :], -1)
    used = np.isfinite(maxima) & np.isfinite(values).all(axis=-1)
    means, spreads, scores = standardised(values, used)
    designs, rows = terms.columns(scores), terms.columns((asked - means) / spreads)
    # The fit as a point of the standardised problem, where mu is 0 and sigma 1 at the means.
    mu, sigma, end = coefficients[:, 0], coefficients[:, terms.split], designs.shape[2]
    points = np.zeros((len(mu), end + 1))
    points[:, : len(terms.names)] = coefficients
    points[:, :end] *= terms.columns(spreads)
    points[:, : terms.split] /= sigma[:, None]
    points[:, [0, terms.split]] = 0
    rarity = -np.log1p(-1 / periods) / (np.ones_like(per_year) if in_blocks else per_year)[:, None]
    found, bits = np.full((3, *rarity.shape), np.nan), np.zeros(rarity.shape, np.int64)
    keys, shares = keys_of_samples(maxima), 0.5 + settings.level * np.array([-0.5, 0.5])
    # The refits of one cell run in a kernel, beside which this loop costs nothing.
    for cell in np.flatnonzero(np.isfinite(points).all(axis=1) & np.isfinite(rows).all(axis=1)):
        generator = np.random.default_rng([settings.seed, keys[cell]])
        design = designs[cell, used[cell]]
        refits = _refits(points[cell], design, terms, generator, settings.resamples)
        if len(refits) < LEAST_USED * settings.resamples:
            bits[cell] = Status.DOUBTFUL_INTERVAL
        if len(refits) > 1:
            levels = _reflected_levels(points[cell], refits, rows[cell], terms, rarity[cell])
            levels = mu[cell] + sigma[cell] * levels
            found[:2, cell] = np.quantile(levels, shares, axis=0, method="weibull")
            found[2, cell] = levels.std(axis=0, ddof=1)
    return *found, bits


def _parameters(points: np.ndarray, design: np.ndarray, terms: Terms) -> tuple[np.ndarray, ...]:
    shares, split = points[..., :-1] * design, terms.split
    return shares[..., :split].sum(-1), np.exp(shares[..., split:].sum(-1)), points[..., -1]


def _refits(
    point: np.ndarray,
    design: np.ndarray,
    terms: Terms,
    generator: np.random.Generator,
    resamples: int,
) -> np.ndarray:
    mu, sigma, xi = _parameters(point, design, terms)
    samples = mu + sigma * boxcox(1 / generator.exponential(size=(resamples, len(design))), xi)
    refits, _, nll = fit_with_covariates(
        samples,
        np.tile(design, (resamples, 1, 1)),
        terms.split,
        terms.has_shape,
        np.full(resamples, xi),
        np.arange(resamples),
    )
    return refits[~np.isnan(nll)]


def _reflected_levels(
    point: np.ndarray, refits: np.ndarray, row: np.ndarray, terms: Terms, rarity: np.ndarray
) -> np.ndarray:
    """(resample, period); `rarity` is minus the log of each level's probability."""
    mu, sigma, xi = _parameters(point, row, terms)
    new_mu, new_sigma, new_xi = (value[:, None] for value in _parameters(refits, row, terms))
    ratio = sigma / new_sigma
    return mu - (new_mu - mu) * ratio + sigma * ratio * boxcox(1 / rarity, 2 * xi - new_xi)
