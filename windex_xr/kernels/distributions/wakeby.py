"""The Wakeby distribution (Houghton 1978): a generalised Pareto with a term for the lower tail.

x = mu + sigma ((1 - F)^-xi - 1) / xi + alpha (1 - (1 - F)^beta) / beta. Hosking and Wallis (1997)
write xi, gamma and delta for mu, sigma and xi.
"""

import math

from windex_xr.kernels.compiling import Floats, kernel, python_kernel
from windex_xr.kernels.distributions import gpa
from windex_xr.kernels.distributions.borrowed import WAKEBY, fit_with_lmoments3
from windex_xr.kernels.distributions.family import SCALE, SHAPE, Family, Parameter
from windex_xr.kernels.distributions.feasible import has_skewness
from windex_xr.kernels.roots import MAX_STEPS, advance_search, begin_search
from windex_xr.kernels.shape import bend

# Beyond this, 1 - F underflows.
_LARGEST_HAZARD = 745.0


@kernel
def _excess(hazard: float, parameters: Floats) -> float:
    """x - mu where -ln(1 - F) = hazard."""
    excess = parameters[1] * bend(hazard, parameters[2])
    if parameters[3] != 0.0:
        excess += parameters[3] * bend(hazard, -parameters[4])
    return excess


@kernel
def _hazard(x: float, parameters: Floats) -> float:
    """-ln(1 - F), infinite with the sign of the side outside the support."""
    excess, largest = x - parameters[0], _excess(_LARGEST_HAZARD, parameters)
    if math.isnan(excess) or math.isnan(largest):
        return math.nan
    if excess <= 0.0:
        return -math.inf if excess < 0.0 else 0.0
    if excess >= largest:
        return math.inf
    # Logarithms straighten a heavy tail, along which secant steps would crawl.
    search = begin_search(1.0, 0.0, _LARGEST_HAZARD)
    for _ in range(MAX_STEPS):
        miss = math.log1p(_excess(search[0], parameters) / excess) - math.log(2.0)
        search, ended = advance_search(search, miss)
        if ended:
            break
    return search[0]


@kernel
def log_density(x: float, parameters: Floats) -> float:
    hazard = _hazard(x, parameters)
    if math.isinf(hazard):
        return -math.inf
    slope = parameters[1]
    if parameters[3] != 0.0:
        slope += parameters[3] * math.exp(-(parameters[4] + parameters[2]) * hazard)
    return -(1.0 + parameters[2]) * hazard - math.log(slope)


@kernel
def cdf(x: float, parameters: Floats) -> float:
    hazard = _hazard(x, parameters)
    return 0.0 if hazard < 0.0 else -math.expm1(-hazard)


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] + _excess(-math.log1p(-probability), parameters)


@kernel
def _matches(lmoments: Floats, parameters: Floats) -> bool:
    """Whether these are the parameters of a distribution with this l2, t3, t4 and t5."""
    sigma, xi, alpha, beta = parameters[1], parameters[2], parameters[3], parameters[4]
    if not (sigma > 0.0 and alpha + sigma >= 0.0 and beta + xi > 0.0 and xi < 1.0):
        return False
    upper, lower = sigma / ((1.0 - xi) * (2.0 - xi)), alpha / ((1.0 + beta) * (2.0 + beta))
    for order in range(2, 6):
        ratio = 1.0 if order == 2 else lmoments[order - 1]
        if not abs((upper + lower) / lmoments[1] - ratio) < 1e-6:
            return False
        upper *= (order - 1.0 + xi) / (order + 1.0 - xi)
        lower *= (order - 1.0 - beta) / (order + 1.0 + beta)
    return True


@python_kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    """Where no Wakeby has all five, the generalised Pareto with the first three: alpha = beta = 0.

    That is the procedure of Hosking and Wallis (1997).
    """
    if not (has_skewness(lmoments) and math.isfinite(lmoments[3] + lmoments[4])):
        return False
    if fit_with_lmoments3(WAKEBY, lmoments, parameters) and _matches(lmoments, parameters):
        return True
    parameters[3] = parameters[4] = 0.0
    return gpa.from_lmoments(lmoments, parameters)


FAMILY = Family(
    name="wakeby",
    long_name="Wakeby",
    parameters=(
        Parameter("mu", "lower bound", in_speed_units=True),
        SCALE,
        SHAPE,
        Parameter("alpha", "scale of the lower tail", in_speed_units=True),
        Parameter("beta", "shape of the lower tail"),
    ),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
)
