"""The log posterior of a pool of sites, with the hyperparameters integrated out.

Normal effects of rank k with the sum of squares Q, whose precision is Gamma(a, b), have the
density (b + Q / 2)^-(a + k / 2). The mean of the month effects goes into the site effects, whose
own mean has a flat prior. That leaves no ridge and no funnel.

A point holds 11 month contrasts and the site effects of log sigma, the same of xi, and then
the logit of each alpha.
"""

import math

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel, reordering_kernel
from windex_xr.kernels.hierarchical.likelihood import MONTHS, Terms, log_likelihood

CONTRASTS = MONTHS - 1
PRECISION_SHAPE = PRECISION_RATE = 0.01

# Harmonics are orthonormal, sum to zero, and are independent under both priors of the months.
_WAVES = np.arange(2, MONTHS + 1) // 2
_ANGLES = 2 * np.pi * np.outer(np.arange(MONTHS), _WAVES) / MONTHS
_HARMONICS = np.where(np.arange(CONTRASTS) % 2, np.sin(_ANGLES), np.cos(_ANGLES))
BASIS = _HARMONICS / np.linalg.norm(_HARMONICS, axis=0)
# What a unit of each contrast adds to Q: squared effects, or squared steps round the year.
ROUGHNESS = {
    "exchangeable": np.ones(CONTRASTS),
    "cyclic": 2 - 2 * np.cos(2 * np.pi * _WAVES / MONTHS),
}


@kernel
def log_posterior(
    point: Floats, terms: Terms, roughness: Floats, offsets: Floats
) -> tuple[float, Floats]:
    """The density and its gradient, where sigma = exp(effects) + xi `offsets`."""
    sites = terms.pair_edges.size - 1
    half = CONTRASTS + sites
    gradient = np.zeros(point.size)
    scale, xi = _sums(point[:half]), _sums(point[half : 2 * half])
    sigma = np.empty(scale.size)
    for cell in range(scale.size):
        scale[cell] = math.exp(scale[cell])
        sigma[cell] = scale[cell] + xi[cell] * offsets[cell]
    alpha = np.empty(point.size - 2 * half)
    for site in range(alpha.size):
        alpha[site] = 1.0 / (1.0 + math.exp(-point[2 * half + site]))
    slopes = np.empty((3, scale.size))
    total = log_likelihood(terms, sigma, xi, alpha, slopes)
    if not math.isfinite(total):
        return -np.inf, gradient
    for cell in range(scale.size):
        slopes[1, cell] += slopes[0, cell] * offsets[cell]
        slopes[0, cell] *= scale[cell]
    for row in range(2):
        own = slice(row * half, (row + 1) * half)
        total += _add_prior(point[own], roughness, slopes[row], gradient[own])
    for site in range(alpha.size):
        jacobian = alpha[site] * (1.0 - alpha[site])
        total += math.log(jacobian)
        gradient[2 * half + site] = slopes[2, site] * jacobian + 1.0 - 2.0 * alpha[site]
    return total, gradient


@kernel
def whitened_log_posterior(
    white: Floats, centre: Floats, root: Floats, terms: Terms, roughness: Floats, offsets: Floats
) -> tuple[float, Floats]:
    """The same at `centre + root white`, for a symmetric `root`."""
    point = _times(root, white)
    for i in range(point.size):
        point[i] += centre[i]
    total, gradient = log_posterior(point, terms, roughness, offsets)
    return total, _times(root, gradient)


@reordering_kernel
def _times(matrix: Floats, vector: Floats) -> Floats:
    product = np.empty(vector.size)
    for row in range(vector.size):
        total = 0.0
        for column in range(vector.size):
            total += matrix[row, column] * vector[column]
        product[row] = total
    return product


@kernel
def _sums(effects: Floats) -> Floats:
    """Month effect plus site effect, as flat (site, month)."""
    sites = effects.size - CONTRASTS
    sums = np.empty(sites * MONTHS)
    for month in range(MONTHS):
        effect = 0.0
        for k in range(CONTRASTS):
            effect += BASIS[month, k] * effects[k]
        for site in range(sites):
            sums[site * MONTHS + month] = effect + effects[CONTRASTS + site]
    return sums


@kernel
def _add_prior(effects: Floats, roughness: Floats, slopes: Floats, gradient: Floats) -> float:
    """The log prior of the effects; `gradient` gets its slopes and those of their sums."""
    sites = effects.size - CONTRASTS
    for month in range(MONTHS):
        slope = 0.0
        for site in range(sites):
            slope += slopes[site * MONTHS + month]
            gradient[CONTRASTS + site] += slopes[site * MONTHS + month]
        for k in range(CONTRASTS):
            gradient[k] += BASIS[month, k] * slope
    mean = 0.0
    for site in range(sites):
        mean += effects[CONTRASTS + site] / sites
    month_rate = site_rate = PRECISION_RATE
    for k in range(CONTRASTS):
        month_rate += roughness[k] * effects[k] ** 2 / 2
    for site in range(sites):
        site_rate += (effects[CONTRASTS + site] - mean) ** 2 / 2
    month_shape, site_shape = PRECISION_SHAPE + CONTRASTS / 2, PRECISION_SHAPE + (sites - 1) / 2
    for k in range(CONTRASTS):
        gradient[k] -= month_shape / month_rate * roughness[k] * effects[k]
    for site in range(sites):
        gradient[CONTRASTS + site] -= site_shape / site_rate * (effects[CONTRASTS + site] - mean)
    return -month_shape * math.log(month_rate) - site_shape * math.log(site_rate)
