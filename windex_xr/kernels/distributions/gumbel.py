"""The Gumbel distribution: the GEV with a shape of zero."""

import math

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import LOCATION, SCALE, Family
from windex_xr.kernels.distributions.feasible import has_spread
from windex_xr.kernels.likelihood import refine_gumbel


@kernel
def log_density(x: float, parameters: Floats) -> float:
    reduced = (x - parameters[0]) / parameters[1]
    if math.isinf(reduced):
        return -math.inf
    return -math.log(parameters[1]) - reduced - math.exp(-reduced)


@kernel
def cdf(x: float, parameters: Floats) -> float:
    return math.exp(-math.exp(-(x - parameters[0]) / parameters[1]))


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] - parameters[1] * math.log(-math.log(probability))


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    parameters[1] = lmoments[1] / math.log(2.0)
    parameters[0] = lmoments[0] - np.euler_gamma * parameters[1]
    return has_spread(lmoments)


@kernel
def l_kurtosis(parameters: Floats) -> float:
    return 16.0 - 10.0 * math.log2(3.0)


FAMILY = Family(
    name="gumbel",
    long_name="Gumbel",
    parameters=(LOCATION, SCALE),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    l_kurtosis=l_kurtosis,
    refiners={"mle": refine_gumbel},
)
