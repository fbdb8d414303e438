"""The generalised extreme-value distribution (Jenkinson 1955)."""

import math

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import LOCATION, SCALE, SHAPE, Family
from windex_xr.kernels.distributions.feasible import has_skewness
from windex_xr.kernels.likelihood import gev_nll, refine_gev
from windex_xr.kernels.shape import bend, unbend

LOG2, LOG3, LOG4 = math.log(2.0), math.log(3.0), math.log(4.0)


@kernel
def log_density(x: float, parameters: Floats) -> float:
    mu, sigma, xi = parameters[0], parameters[1], parameters[2]
    reduced = unbend((x - mu) / sigma, xi)
    if math.isinf(reduced):
        return -math.inf
    return -math.log(sigma) - (1.0 + xi) * reduced - math.exp(-reduced)


@kernel
def cdf(x: float, parameters: Floats) -> float:
    return math.exp(-math.exp(-unbend((x - parameters[0]) / parameters[1], parameters[2])))


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] + parameters[1] * bend(-math.log(-math.log(probability)), parameters[2])


@kernel
def standard_mean(xi: float) -> float:
    """(Gamma(1 - xi) - 1) / xi."""
    if abs(xi) < 1e-4:
        return np.euler_gamma + xi * (0.9890559953279725 + xi * 0.9074790760808863)
    return (math.gamma(1.0 - xi) - 1.0) / xi


@kernel
def l_skewness(xi: float) -> float:
    return 2.0 * bend(LOG3, xi) / bend(LOG2, xi) - 3.0


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    l1, l2, t3 = lmoments[0], lmoments[1], lmoments[2]
    if not (has_skewness(lmoments) and abs(t3) < 1.0 - 1e-9):
        return False
    # Secant steps from the approximation of Hosking, Wallis and Wood (1985).
    c = 2.0 / (3.0 + t3) - LOG2 / LOG3
    xi = -c * (7.8590 + 2.9554 * c)
    miss = l_skewness(xi) - t3
    step = -1e-4 if miss > 0.0 else 1e-4
    for _ in range(100):
        xi += step
        previous, miss = miss, l_skewness(xi) - t3
        if miss == previous:
            break
        step *= miss / (previous - miss)
        if abs(step) < 1e-10:
            xi += step
            break
    mean = standard_mean(xi)
    parameters[1] = l2 / (bend(LOG2, xi) * (1.0 + xi * mean))
    parameters[0] = l1 - parameters[1] * mean
    parameters[2] = xi
    return parameters[1] > 0.0


@kernel
def l_kurtosis(parameters: Floats) -> float:
    xi = parameters[2]
    return (5.0 * bend(LOG4, xi) - 10.0 * bend(LOG3, xi)) / bend(LOG2, xi) + 6.0


FAMILY = Family(
    name="gev",
    long_name="generalised extreme-value",
    parameters=(LOCATION, SCALE, SHAPE),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    l_kurtosis=l_kurtosis,
    quick_nll=gev_nll,
    refiners={"mle": refine_gev, "gml": refine_gev},
)
