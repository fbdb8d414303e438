"""The generalised normal, or three-parameter lognormal, distribution (Hosking and Wallis 1997)."""

import math

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import LOCATION, SCALE, SHAPE, Family
from windex_xr.kernels.distributions.feasible import has_skewness
from windex_xr.kernels.roots import MAX_STEPS, advance_search, begin_search
from windex_xr.kernels.shape import bend, unbend
from windex_xr.kernels.special import LOG_SQRT_2PI, normal_cdf, normal_quantile

# l2, l3 and l4 are the integrals over x of G, G (2F - 1) and G (1 - 5G), where G = F (1 - F).
# Over the normal score z, dx = exp(xi z) dz, and the trapezium rule is exact to rounding.
_SPACING = 1.0 / 3.0
_SCORES = _SPACING * np.arange(54, -28, -1)
_ABOVE = np.array([0.5 * math.erfc(z / math.sqrt(2.0)) for z in _SCORES])
_SPREAD = _ABOVE * np.array([0.5 * math.erfc(-z / math.sqrt(2.0)) for z in _SCORES])


@kernel
def log_density(x: float, parameters: Floats) -> float:
    score = unbend((x - parameters[0]) / parameters[1], parameters[2])
    if math.isinf(score):
        return -math.inf
    return -math.log(parameters[1]) - LOG_SQRT_2PI - score * (parameters[2] + 0.5 * score)


@kernel
def cdf(x: float, parameters: Floats) -> float:
    return normal_cdf(unbend((x - parameters[0]) / parameters[1], parameters[2]))


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] + parameters[1] * bend(normal_quantile(probability), parameters[2])


@kernel
def _ratios(xi: float) -> tuple[float, float]:
    """tau3 and tau4 for xi >= 0."""
    growth = math.exp(xi * _SPACING)
    l2 = l3 = l4 = 0.0
    for i in range(_SPREAD.size):
        l2 = l2 * growth + _SPREAD[i]
        l3 = l3 * growth + _SPREAD[i] * (1.0 - 2.0 * _ABOVE[i])
        l4 = l4 * growth + _SPREAD[i] * (1.0 - 5.0 * _SPREAD[i])
    return l3 / l2, l4 / l2


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    if not has_skewness(lmoments):
        return False
    l1, l2, t3 = lmoments[0], lmoments[1], abs(lmoments[2])
    # The first term of the series, which is exact to rounding for a small t3.
    xi = t3 * math.sqrt(4.0 * math.pi / 3.0)
    if t3 > 1e-5:
        search = begin_search(xi * (1.0 + 0.25 * t3 * t3), 0.0, 10.0)
        for _ in range(MAX_STEPS):
            search, ended = advance_search(search, _ratios(search[0])[0] - t3)
            if ended:
                break
        xi = search[0]
    xi = math.copysign(xi, lmoments[2])
    width = math.sqrt(math.pi) if abs(xi) < 1e-8 else xi / math.erf(0.5 * xi)
    parameters[1] = l2 * width * math.exp(-0.5 * xi * xi)
    parameters[0] = l1 - parameters[1] * bend(0.5 * xi, xi)
    parameters[2] = xi
    return True


@kernel
def l_kurtosis(parameters: Floats) -> float:
    return _ratios(abs(parameters[2]))[1]


FAMILY = Family(
    name="gno",
    long_name="generalised normal",
    parameters=(LOCATION, SCALE, SHAPE),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    l_kurtosis=l_kurtosis,
)
