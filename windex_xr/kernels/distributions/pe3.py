"""The Pearson type III distribution, by mean, standard deviation and skewness.

It is a shifted gamma distribution of shape 4 / skew^2, mirrored where the skewness is negative.
"""

import math

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import Family, Parameter
from windex_xr.kernels.distributions.feasible import has_skewness
from windex_xr.kernels.roots import MAX_STEPS, advance_search, begin_search
from windex_xr.kernels.special import (
    LOG_SQRT_2PI,
    beta_cdf,
    gamma_cdf,
    gamma_quantile,
    gamma_survival,
    gamma_upper_quantile,
    log_gamma_slope,
    normal_cdf,
    normal_quantile,
    stirling_error,
)

# Below this skewness the incomplete gamma function loses digits, and series about the normal hold.
_NEARLY_NORMAL = 0.01
_SKEW_PER_T3 = 2.0 * math.sqrt(3.0 * math.pi)
_NORMAL_T4 = 30.0 / math.pi * math.atan(math.sqrt(2.0)) - 9.0


@kernel
def _cornish_fisher(z: float, skew: float) -> float:
    """The standardised value at the normal score z, to the fourth order in skew."""
    square = z * z
    terms = skew * z * ((9.0 * square + 256.0) * square - 433.0) / 622080.0
    terms = skew * (terms - ((3.0 * square + 7.0) * square - 16.0) / 6480.0)
    terms = skew * (terms + z * (square - 7.0) / 144.0)
    return z + skew * (terms + (square - 1.0) / 6.0)


@kernel
def log_density(x: float, parameters: Floats) -> float:
    sigma, skew = parameters[1], parameters[2]
    value = (x - parameters[0]) / sigma
    u = 0.5 * skew * value
    if u <= -1.0 or math.isinf(value):
        return -math.inf
    if abs(u) < 1e-3:
        curvature = -0.5 + u * (1.0 / 3.0 - u * (0.25 - 0.2 * u))
    else:
        curvature = (math.log1p(u) - u) / (u * u)
    constant = math.log(sigma) + LOG_SQRT_2PI + stirling_error(4.0 / (skew * skew))
    return value * value * curvature - math.log1p(u) - constant


@kernel
def cdf(x: float, parameters: Floats) -> float:
    value, skew = (x - parameters[0]) / parameters[1], parameters[2]
    if abs(skew) < _NEARLY_NORMAL:
        score = value
        if abs(value) < 50.0:
            for _ in range(12):
                score += (value - _cornish_fisher(score, skew)) / (1.0 + skew * score / 3.0)
        return normal_cdf(score)
    shape = 4.0 / (skew * skew)
    variate = shape + 2.0 * value / skew
    return gamma_cdf(variate, shape) if skew > 0.0 else gamma_survival(variate, shape)


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    mu, sigma, skew = parameters[0], parameters[1], parameters[2]
    if abs(skew) < _NEARLY_NORMAL:
        score = normal_quantile(probability)
        if math.isinf(score):
            return mu + sigma * (-2.0 / skew if score * skew < 0.0 else score)
        return mu + sigma * _cornish_fisher(score, skew)
    shape = 4.0 / (skew * skew)
    if skew > 0.0:
        variate = gamma_quantile(probability, shape)
    else:
        variate = gamma_upper_quantile(probability, shape)
    return mu + sigma * 0.5 * skew * (variate - shape)


@kernel
def _skew_for(t3: float) -> float:
    """The root of 6 I(1/3; shape, 2 shape) - 3 = t3, for t3 >= 0."""
    skew = _SKEW_PER_T3 * t3
    if skew < _NEARLY_NORMAL:
        return skew * (1.0 - 11.0 / 864.0 * skew * skew)
    # Start from the approximations of Hosking and Wallis (1997).
    if t3 < 1.0 / 3.0:
        z = 3.0 * math.pi * t3 * t3
        shape = (1.0 + 0.2906 * z) / (z * (1.0 + z * (0.1882 + 0.0442 * z)))
    else:
        z = 1.0 - t3
        shape = z * (0.36067 - z * (0.59567 - 0.25361 * z))
        shape /= 1.0 - z * (2.78861 - z * (2.56096 - 0.77045 * z))
    search = begin_search(2.0 / math.sqrt(shape), 0.0, math.inf)
    for _ in range(MAX_STEPS):
        shape = 4.0 / search[0] ** 2
        miss = 6.0 * beta_cdf(1.0 / 3.0, shape, 2.0 * shape) - 3.0 - t3
        search, ended = advance_search(search, miss)
        if ended:
            break
    return search[0]


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    if not has_skewness(lmoments):
        return False
    skew = _skew_for(abs(lmoments[2]))
    slope = log_gamma_slope(4.0 / (skew * skew), 0.5)
    parameters[0] = lmoments[0]
    parameters[1] = lmoments[1] * math.sqrt(math.pi) * math.exp(-0.5 * slope)
    parameters[2] = math.copysign(skew, lmoments[2])
    return True


@kernel
def l_kurtosis(parameters: Floats) -> float:
    skew = parameters[2]
    if abs(skew) < _NEARLY_NORMAL:
        return _NORMAL_T4 + 0.007816 * skew * skew
    # l2 and l4 are the integrals of G and G (1 - 5G), G = F (1 - F): by trapezia in ln x, outwards.
    shape = 4.0 / (skew * skew)
    spacing = 0.2 / math.sqrt(shape + 1.0)
    first = second = 0.0
    for direction in (-1.0, 1.0):
        for i in range(400):
            x = (shape + 1.0) * math.exp(direction * (i + 0.5) * spacing)
            above = gamma_survival(x, shape)
            spread = above * (1.0 - above)
            first += x * spread
            second += x * spread * spread
            if not x * spread > 1e-15 * first:
                break
    return 1.0 - 5.0 * second / first


FAMILY = Family(
    name="pe3",
    long_name="Pearson type III",
    parameters=(
        Parameter("mu", "mean", in_speed_units=True),
        Parameter("sigma", "standard deviation", in_speed_units=True),
        Parameter("skew", "skewness"),
    ),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    l_kurtosis=l_kurtosis,
)
