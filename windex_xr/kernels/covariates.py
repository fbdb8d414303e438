"""Maximum likelihood for a GEV whose location and log scale are linear in covariates.

A point holds the coefficients of the location, those of the log scale, and the shape, on
standardised maxima and covariates (Coles 2001, chapter 6).
"""

import math
from typing import NamedTuple

import numpy as np

from windex_xr.kernels.compiling import Floats, Ints, kernel
from windex_xr.kernels.likelihood import HIGHEST_GEV_SHAPE, hold, term
from windex_xr.kernels.newton import invert, minimise


class _Regression(NamedTuple):
    sample: Floats  # NaN for a block that is left out
    design: Floats  # (block, coefficient)
    split: int  # how many of the coefficients are the location's
    shape_is_fixed: bool


@kernel
def _objective(model: _Regression, point: Floats, gradient: Floats, hessian: Floats) -> float:
    last, split = point.size - 1, model.split
    xi, total = point[last], 0.0
    if not -1.0 < xi < HIGHEST_GEV_SHAPE:
        return math.inf
    gradient[:] = 0.0
    hessian[:] = 0.0
    for block in range(model.sample.size):
        if math.isnan(model.sample[block]):
            continue
        row, mu, log_sigma = model.design[block], 0.0, 0.0
        for i in range(split):
            mu += row[i] * point[i]
        for i in range(split, last):
            log_sigma += row[i] * point[i]
        per_sigma = math.exp(-log_sigma)
        z = (model.sample[block] - mu) * per_sigma
        # The second test keeps exp(-z) finite.
        if not (1.0 + xi * z > 0.0 and z > -500.0):
            return math.inf
        f, f_z, f_xi, f_zz, f_zxi, f_xixi = term(z, xi, np.True_)  # type: ignore[arg-type]
        total += f + log_sigma
        gradient[last] += f_xi
        hessian[last, last] += f_xixi
        for i in range(last):
            z_i = -row[i] * (per_sigma if i < split else z)
            gradient[i] += f_z * z_i + (0.0 if i < split else row[i])
            hessian[last, i] += f_zxi * z_i
            for j in range(i + 1):
                z_j = -row[j] * (per_sigma if j < split else z)
                hessian[i, j] += z_j * (f_zz * z_i - (0.0 if i < split else f_z * row[i]))
    for i in range(point.size):
        for j in range(i):
            hessian[j, i] = hessian[i, j]
    if model.shape_is_fixed:
        hold(last, gradient, hessian)
    return total


@kernel
def _descend(model: _Regression, point: Floats, hessian: Floats) -> float:
    return minimise(_objective, model, point, np.empty(point.size), hessian, 0.5, 200)


@kernel
def fit_with_covariates(
    samples: Floats, designs: Floats, split: int, has_shape: bool, shapes: Floats, cells: Ints
) -> tuple[Floats, Floats, Floats]:
    """(points, covariances, nll), NaN where there is no maximum and outside `cells`.

    `samples` are standardised by the stationary fit, whose `shapes` make one start. The other is
    the Gumbel with covariates, which is nearer when the trend is strong.
    """
    count, size = samples.shape[0], designs.shape[2] + 1
    points, covariances = np.full((count, size), np.nan), np.full((count, size, size), np.nan)
    nll = np.full(count, np.nan)
    point, hessian = np.empty(size), np.empty((size, size))
    for cell in cells:
        for start in range(1 + has_shape):
            point[:] = 0.0
            if start:
                point[size - 1] = shapes[cell]
            elif has_shape:
                _descend(
                    _Regression(samples[cell], designs[cell], split, has_shape), point, hessian
                )
            model = _Regression(samples[cell], designs[cell], split, not has_shape)
            value = _descend(model, point, hessian)
            if math.isnan(value) or value > nll[cell]:
                continue
            if invert(hessian, covariances[cell]):
                nll[cell] = value
                for i in range(size):
                    points[cell, i] = point[i]
    return points, covariances, nll
