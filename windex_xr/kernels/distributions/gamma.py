"""The two-parameter gamma distribution, bounded below by zero."""

import math

from windex_xr.kernels.compiling import Floats, kernel, python_kernel
from windex_xr.kernels.distributions.borrowed import GAMMA, fit_with_lmoments3
from windex_xr.kernels.distributions.family import SCALE, Family, Parameter
from windex_xr.kernels.distributions.feasible import has_spread
from windex_xr.kernels.special import gamma_cdf, gamma_quantile


@kernel
def log_density(x: float, parameters: Floats) -> float:
    sigma, alpha = parameters[0], parameters[1]
    variate = x / sigma
    if variate <= 0.0 or variate == math.inf:
        return -math.inf
    return (alpha - 1.0) * math.log(variate) - variate - math.lgamma(alpha) - math.log(sigma)


@kernel
def cdf(x: float, parameters: Floats) -> float:
    return gamma_cdf(x / parameters[0], parameters[1])


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] * gamma_quantile(probability, parameters[1])


@python_kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    if not (has_spread(lmoments) and lmoments[1] < lmoments[0]):
        return False
    return fit_with_lmoments3(GAMMA, lmoments, parameters) and parameters[0] > 0.0


FAMILY = Family(
    name="gamma",
    long_name="gamma",
    parameters=(SCALE, Parameter("alpha", "shape")),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
)
