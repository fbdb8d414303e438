"""The generalised Pareto distribution with an estimated lower bound (Hosking and Wallis 1997)."""

import math

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import LOCATION, SCALE, SHAPE, Family
from windex_xr.kernels.distributions.feasible import has_skewness
from windex_xr.kernels.shape import bend, unbend


@kernel
def log_density(x: float, parameters: Floats) -> float:
    hazard = unbend((x - parameters[0]) / parameters[1], parameters[2])
    if hazard < 0.0 or hazard == math.inf:
        return -math.inf
    return -math.log(parameters[1]) - (1.0 + parameters[2]) * hazard


@kernel
def cdf(x: float, parameters: Floats) -> float:
    hazard = unbend((x - parameters[0]) / parameters[1], parameters[2])
    return 0.0 if hazard < 0.0 else -math.expm1(-hazard)


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] + parameters[1] * bend(-math.log1p(-probability), parameters[2])


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    if not has_skewness(lmoments):
        return False
    l1, l2, t3 = lmoments[0], lmoments[1], lmoments[2]
    xi = (3.0 * t3 - 1.0) / (1.0 + t3)
    parameters[0] = l1 - (2.0 - xi) * l2
    parameters[1] = (1.0 - xi) * (2.0 - xi) * l2
    parameters[2] = xi
    return True


@kernel
def l_kurtosis(parameters: Floats) -> float:
    xi = parameters[2]
    return (1.0 + xi) * (2.0 + xi) / ((3.0 - xi) * (4.0 - xi))


FAMILY = Family(
    name="gpa",
    long_name="generalised Pareto with an estimated lower bound",
    parameters=(LOCATION, SCALE, SHAPE),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    l_kurtosis=l_kurtosis,
)
