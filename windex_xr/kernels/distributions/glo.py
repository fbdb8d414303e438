"""The generalised logistic distribution (Hosking and Wallis 1997)."""

import math

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import LOCATION, SCALE, SHAPE, Family
from windex_xr.kernels.distributions.feasible import has_skewness
from windex_xr.kernels.shape import bend, unbend


@kernel
def log_density(x: float, parameters: Floats) -> float:
    sigma, xi = parameters[1], parameters[2]
    logit = unbend((x - parameters[0]) / sigma, xi)
    if math.isinf(logit):
        return -math.inf
    return -math.log(sigma) - xi * logit - abs(logit) - 2.0 * math.log1p(math.exp(-abs(logit)))


@kernel
def cdf(x: float, parameters: Floats) -> float:
    return 1.0 / (1.0 + math.exp(-unbend((x - parameters[0]) / parameters[1], parameters[2])))


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    logit = math.log(probability / (1.0 - probability))
    return parameters[0] + parameters[1] * bend(logit, parameters[2])


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    if not has_skewness(lmoments):
        return False
    l1, l2, xi = lmoments[0], lmoments[1], lmoments[2]
    angle = math.pi * xi
    # (1 - sin(angle) / angle) / xi
    if abs(angle) < 0.02:
        shift = math.pi * angle / 6.0 * (1.0 - angle**2 / 20.0 * (1.0 - angle**2 / 42.0))
    else:
        shift = (1.0 - math.sin(angle) / angle) / xi
    parameters[0] = l1 - l2 * shift
    parameters[1] = l2 * (1.0 - xi * shift)
    parameters[2] = xi
    return True


@kernel
def l_kurtosis(parameters: Floats) -> float:
    return (1.0 + 5.0 * parameters[2] ** 2) / 6.0


FAMILY = Family(
    name="glo",
    long_name="generalised logistic",
    parameters=(LOCATION, SCALE, SHAPE),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    l_kurtosis=l_kurtosis,
)
