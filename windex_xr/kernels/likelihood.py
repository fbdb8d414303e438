"""Maximum likelihood for the GEV, Gumbel and GPD, which share one objective.

With z = (x - mu) / sigma and the reduced variate y = log(1 + xi z) / xi, a GPD excess adds
log sigma + (1 + xi) y to the negative log-likelihood, and a block maximum adds exp(-y) as well.
A point is (mu, log sigma, xi) on standardised data.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from windex_xr.kernels.compiling import BIT, Floats, inlined_kernel, kernel, reordering_kernel
from windex_xr.kernels.elementary import exp, log
from windex_xr.kernels.newton import invert, minimise


class Likelihood(NamedTuple):
    sample: Floats  # ascending
    of_maxima: bool  # else of excesses, and mu stays 0
    shape_is_fixed: bool
    highest_shape: float
    # Exponents of a Beta density on xi + 0.5; both 0 for none.
    prior_a: float
    prior_b: float


# With ties at the smallest value the GEV likelihood is unbounded as xi grows. The GPD's is not.
HIGHEST_GEV_SHAPE = 1.0
HIGHEST_GPD_SHAPE = 10.0

# Not Python's True and False, for which numba would compile `_refine` once a literal.
_YES: Any = np.True_
_NO: Any = np.False_


@inlined_kernel
def reduced_variate(z: float, xi: float) -> tuple[float, float, float, float]:
    """y, dy/dz, dy/dxi and d2y/dxi2, by series where xi z is too small for the closed forms."""
    a, per_xi = xi * z, 1.0 / xi
    y_z = 1.0 / (1.0 + a)
    y = log(1.0 + a) * per_xi
    y_xi = (z * y_z - y) * per_xi
    y_xixi = -(z * y_z * z * y_z + 2.0 * y_xi) * per_xi
    if abs(a) < 1e-3:
        y = z * (1.0 - a * (1 / 2 - a * (1 / 3 - a * (1 / 4 - a * (1 / 5)))))
        y_xi = -z * z * (1 / 2 - a * (2 / 3 - a * (3 / 4 - a * (4 / 5))))
        y_xixi = z * z * z * (2 / 3 - a * (3 / 2 - a * (12 / 5)))
    return y, y_z, y_xi, y_xixi


@inlined_kernel
def term(z: float, xi: float, of_maxima: bool) -> tuple[float, float, float, float, float, float]:
    """One value's share f without log sigma, then f_z, f_xi, f_zz, f_zxi and f_xixi."""
    y, y_z, y_xi, y_xixi = reduced_variate(z, xi)
    tail = exp(-y) if of_maxima else 0.0
    f_y = 1.0 + xi - tail
    return (
        (1.0 + xi) * y + tail,
        f_y * y_z,
        y + f_y * y_xi,
        (tail - f_y * xi) * y_z * y_z,
        (1.0 + tail * y_xi - f_y * z * y_z) * y_z,
        (2.0 + tail * y_xi) * y_xi + f_y * y_xixi,
    )


@reordering_kernel
def derivatives(
    sample: Floats, of_maxima: bool, point: Floats, gradient: Floats, hessian: Floats
) -> float:
    """The negative log-likelihood of an ascending sample; infinite outside the support."""
    mu, per_sigma, xi = point[0], math.exp(-point[1]), point[2]
    nearest_edge = sample[0] if xi > 0.0 else sample[-1]
    if not 1.0 + xi * (nearest_edge - mu) * per_sigma > 0.0:
        return math.inf
    total = d_z = d_z_z = d_xi = d_zz = d_zz_z = d_zz_zz = d_zxi = d_zxi_z = d_xixi = 0.0
    for i in range(sample.size):
        z = (sample[i] - mu) * per_sigma
        f, f_z, f_xi, f_zz, f_zxi, f_xixi = term(z, xi, of_maxima)
        total += f
        d_z += f_z
        d_z_z += f_z * z
        d_xi += f_xi
        d_zz += f_zz
        d_zz_z += f_zz * z
        d_zz_zz += f_zz * z * z
        d_zxi += f_zxi
        d_zxi_z += f_zxi * z
        d_xixi += f_xixi
    gradient[0], gradient[1], gradient[2] = -d_z * per_sigma, sample.size - d_z_z, d_xi
    hessian[0, 0] = d_zz * per_sigma * per_sigma
    hessian[0, 1] = hessian[1, 0] = (d_zz_z + d_z) * per_sigma
    hessian[0, 2] = hessian[2, 0] = -d_zxi * per_sigma
    hessian[1, 1] = d_zz_zz + d_z_z
    hessian[1, 2] = hessian[2, 1] = -d_zxi_z
    hessian[2, 2] = d_xixi
    return total + sample.size * point[1]


@reordering_kernel
def negative_log_likelihood(
    ordered: Floats, of_maxima: bool, mu: float, sigma: float, xi: float
) -> float:
    """Of an ascending sample, without derivatives; infinite outside the support."""
    per_sigma = 1.0 / sigma
    if not 1.0 + xi * ((ordered[0] if xi > 0.0 else ordered[-1]) - mu) * per_sigma > 0.0:
        return math.inf
    total = 0.0
    for i in range(ordered.size):
        total += term((ordered[i] - mu) * per_sigma, xi, of_maxima)[0]
    return total + ordered.size * math.log(sigma)


@kernel
def gev_nll(ordered: Floats, parameters: Floats) -> float:
    return negative_log_likelihood(ordered, _YES, parameters[0], parameters[1], parameters[2])


@kernel
def gpd_nll(ordered: Floats, parameters: Floats) -> float:
    return negative_log_likelihood(ordered, _NO, 0.0, parameters[0], parameters[1])


@kernel
def hold(index: int, gradient: Floats, hessian: Floats) -> None:
    """Make Newton's method leave one parameter where it is."""
    gradient[index] = 0.0
    for other in range(gradient.size):
        hessian[index, other] = hessian[other, index] = 0.0
    hessian[index, index] = 1.0


@kernel
def penalised(model: Likelihood, point: Floats, gradient: Floats, hessian: Floats) -> float:
    """`derivatives` with the bounds and the prior of the shape."""
    xi = point[2]
    if not -1.0 < xi < model.highest_shape or (model.prior_a > 0.0 and abs(xi) >= 0.5):
        return math.inf
    value = derivatives(model.sample, model.of_maxima, point, gradient, hessian)
    if model.prior_a > 0.0:
        a, b, above, below = model.prior_a - 1.0, model.prior_b - 1.0, 0.5 + xi, 0.5 - xi
        value -= a * math.log(above) + b * math.log(below)
        gradient[2] += b / below - a / above
        hessian[2, 2] += a / above**2 + b / below**2
    return value


@kernel
def _objective(model: Likelihood, point: Floats, gradient: Floats, hessian: Floats) -> float:
    value = penalised(model, point, gradient, hessian)
    if not model.of_maxima:
        hold(0, gradient, hessian)
    if model.shape_is_fixed:
        hold(2, gradient, hessian)
    return value


@kernel
def descend(model: Likelihood, point: Floats, hessian: Floats) -> float:
    """The local minimum from `point`, whose scale is first widened to hold the whole sample."""
    xi = point[2]
    reach = -xi * ((model.sample[0] if xi > 0.0 else model.sample[-1]) - point[0])
    if reach > 0.95 * math.exp(point[1]):
        point[1] = math.log(reach / 0.95)
    gradient = np.empty(3)
    return minimise(_objective, model, point, gradient, hessian, 0.5, 120)


@kernel
def _search_shapes(model: Likelihood, point: Floats, hessian: Floats) -> float:
    """Look along the profile of the shape for a dip that the first descent missed."""
    at_shape = Likelihood(
        model.sample, model.of_maxima, True, model.highest_shape, model.prior_a, model.prior_b
    )
    trial, start, gradient = np.zeros(3), np.zeros(3), np.empty(3)
    curvature = np.empty((3, 3))
    best, slope_before = math.nan, math.nan
    for position in range(50):
        trial[2] = start[2] = -0.98 + 0.04 * position
        if math.isnan(descend(at_shape, trial, curvature)):
            trial[0], trial[1], slope_before = 0.0, 0.0, math.nan
            continue
        penalised(model, trial, gradient, curvature)
        if slope_before < 0.0 < gradient[2]:
            start[0], start[1] = trial[0], trial[1]
            value = descend(model, start, curvature)
            if value < best or (math.isnan(best) and not math.isnan(value)):
                best = descend(model, start, hessian)
                point[0], point[1], point[2] = start[0], start[1], start[2]
        slope_before = gradient[2]
    return best


@kernel
def standardised(
    ordered: Floats, mu: float, sigma: float, of_maxima: bool, has_shape: bool, settings: Floats
) -> Likelihood:
    """`settings` is empty, or holds the exponents of the shape's prior."""
    sample = np.empty(ordered.size)
    for i in range(ordered.size):
        sample[i] = (ordered[i] - mu) / sigma
    highest = HIGHEST_GEV_SHAPE if of_maxima else HIGHEST_GPD_SHAPE
    a, b = (settings[0], settings[1]) if settings.size else (0.0, 0.0)
    return Likelihood(sample, of_maxima, not has_shape, highest, a, b)


@kernel
def _refine(
    ordered: Floats,
    of_maxima: bool,
    has_shape: bool,
    settings: Floats,
    parameters: Floats,
    covariance: Floats,
) -> int:
    first = 0 if of_maxima else 1
    mu = parameters[0] if of_maxima else 0.0
    sigma = parameters[1 - first]
    point, hessian, inverse = np.zeros(3), np.empty((3, 3)), np.empty((3, 3))
    if not sigma > 0.0:
        # L-moments had no solution to start from.
        mu, sigma = (ordered[0] if of_maxima else 0.0), ordered[-1] - ordered[0]
    elif has_shape:
        widest = 0.4 if settings.size else 0.7
        point[2] = min(max(parameters[2 - first], -widest), widest)
    model = standardised(ordered, mu, sigma, of_maxima, has_shape, settings)
    value = descend(model, point, hessian)
    if math.isnan(value) and has_shape:
        value = _search_shapes(model, point, hessian)
    if math.isnan(value) or not invert(hessian, inverse):
        return BIT.NO_MAXIMUM
    fitted = (mu + sigma * point[0], sigma * math.exp(point[1]), point[2])
    scales = (sigma, fitted[1], 1.0)
    for i in range(parameters.size):
        parameters[i] = fitted[first + i]
        for j in range(parameters.size):
            covariance[i, j] = inverse[first + i, first + j] * scales[first + i] * scales[first + j]
    return 0


@kernel
def refine_gev(ordered: Floats, settings: Floats, parameters: Floats, covariance: Floats) -> int:
    return _refine(ordered, _YES, _YES, settings, parameters, covariance)


@kernel
def refine_gumbel(ordered: Floats, settings: Floats, parameters: Floats, covariance: Floats) -> int:
    return _refine(ordered, _YES, _NO, settings, parameters, covariance)


@kernel
def refine_gpd(ordered: Floats, settings: Floats, parameters: Floats, covariance: Floats) -> int:
    return _refine(ordered, _NO, _YES, settings, parameters, covariance)
