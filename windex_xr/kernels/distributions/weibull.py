"""The three-parameter Weibull distribution: F = 1 - exp(-((x - mu) / sigma)^k)."""

import math

from windex_xr.kernels.compiling import Floats, kernel, python_kernel
from windex_xr.kernels.distributions.borrowed import WEIBULL, fit_with_lmoments3
from windex_xr.kernels.distributions.family import SCALE, Family, Parameter
from windex_xr.kernels.distributions.feasible import has_skewness


@kernel
def log_density(x: float, parameters: Floats) -> float:
    sigma, k = parameters[1], parameters[2]
    variate = (x - parameters[0]) / sigma
    if variate <= 0.0 or variate == math.inf:
        return -math.inf
    return math.log(k / sigma) + (k - 1.0) * math.log(variate) - variate**k


@kernel
def cdf(x: float, parameters: Floats) -> float:
    variate = (x - parameters[0]) / parameters[1]
    return 0.0 if variate <= 0.0 else -math.expm1(-(variate ** parameters[2]))


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] + parameters[1] * (-math.log1p(-probability)) ** (1.0 / parameters[2])


@python_kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    """There is no solution at or below t3 = -0.1699, the mirrored Gumbel distribution."""
    if not (has_skewness(lmoments) and fit_with_lmoments3(WEIBULL, lmoments, parameters)):
        return False
    return parameters[1] > 0.0 and parameters[2] > 0.0


FAMILY = Family(
    name="weibull",
    long_name="Weibull",
    parameters=(
        Parameter("mu", "lower bound", in_speed_units=True),
        SCALE,
        Parameter("k", "Weibull shape"),
    ),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
)
