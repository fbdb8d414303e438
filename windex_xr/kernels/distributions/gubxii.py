"""The Gumbel-Burr XII distribution (Osatohanmwen, Oyegue and Ogbonmwan 2017).

F(x) = exp(-exp(-(log B - eps) / alpha)) with B = (1 + (x / c)^s)^lam - 1, for x > 0. All is in
logarithms, since s reaches 25 and more.
"""

import math

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import Family, Parameter
from windex_xr.kernels.gumbel_burr import refine_gumbel_burr, softplus, transform


@kernel
def _reduced_variate(x: float, parameters: Floats) -> tuple[float, float]:
    """The Gumbel variate of x, and the log of its slope."""
    alpha, eps, c, s = parameters[0], parameters[1], parameters[2], parameters[4]
    log_b, log_slope, _, _ = transform(s * math.log(x / c), parameters[3])
    return (log_b - eps) / alpha, log_slope + math.log(s / (alpha * x))


@kernel
def log_density(x: float, parameters: Floats) -> float:
    if (x <= 0.0 or x == math.inf) and not math.isnan(parameters[0]):
        return -math.inf
    reduced, log_slope = _reduced_variate(x, parameters)
    return log_slope - reduced - math.exp(-reduced)


@kernel
def cdf(x: float, parameters: Floats) -> float:
    if x <= 0.0 and not math.isnan(parameters[0]):
        return 0.0
    return math.exp(-math.exp(-_reduced_variate(x, parameters)[0]))


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    log_b = parameters[1] - parameters[0] * math.log(-math.log(probability))
    if log_b < -600.0:
        t = log_b - math.log(parameters[3])
    else:
        u = softplus(log_b) / parameters[3]
        t = u + math.log(-math.expm1(-u))
    return parameters[2] * math.exp(t / parameters[4])


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    """There is no such estimator; the refiner finds its own starts."""
    return False


FAMILY = Family(
    name="gubxii",
    long_name="Gumbel-Burr XII",
    parameters=(
        Parameter("alpha", "scale of the Gumbel variate"),
        Parameter("eps", "location of the Gumbel variate"),
        Parameter("c", "Burr scale", in_speed_units=True),
        Parameter("lam", "outer Burr exponent"),
        Parameter("s", "inner Burr exponent"),
    ),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    refiners={"mle": refine_gumbel_burr},
)
