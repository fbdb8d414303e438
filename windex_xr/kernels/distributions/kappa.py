"""The four-parameter kappa distribution (Hosking 1994): GLO at h = -1, GEV at 0 and GPA at 1."""

import math

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import LOCATION, SCALE, SHAPE, Family, Parameter
from windex_xr.kernels.distributions.feasible import has_kurtosis
from windex_xr.kernels.roots import MAX_STEPS, advance_search, begin_search
from windex_xr.kernels.shape import bend, unbend
from windex_xr.kernels.special import log_gamma_slope

# Towards the least possible t4, mu runs away from the data and a quantile is the difference of two
# huge numbers. At this many l2 from the mean, rounding costs it about 1e-5 l2.
_FARTHEST_LOCATION = 1e10
_LARGEST_H = 100.0


@kernel
def log_density(x: float, parameters: Floats) -> float:
    sigma, xi, h = parameters[1], parameters[2], parameters[3]
    reduced = unbend((x - parameters[0]) / sigma, xi)
    log_cdf = unbend(-math.exp(-reduced), h)
    if math.isinf(reduced) or math.isinf(log_cdf):
        return -math.inf
    return -math.log(sigma) - (1.0 + xi) * reduced + (1.0 - h) * log_cdf


@kernel
def cdf(x: float, parameters: Floats) -> float:
    reduced = unbend((x - parameters[0]) / parameters[1], parameters[2])
    return math.exp(unbend(-math.exp(-reduced), parameters[3]))


@kernel
def _quick_bend(reduced: float, xi: float) -> float:
    """`bend` to 13 digits, through exp, which is faster than expm1."""
    power = xi * reduced
    return (math.exp(power) - 1.0) / xi if abs(power) > 1e-3 else bend(reduced, xi)


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    reduced = -math.log(-_quick_bend(math.log(probability), parameters[3]))
    return parameters[0] + parameters[1] * _quick_bend(reduced, parameters[2])


@kernel
def _level(order: float, xi: float, h: float) -> float:
    """The c for which the largest of `order` standard variates has the mean bend(c - c0, xi).

    c0 = log_gamma_slope(1, -xi). This is Hosking's g_r on a scale that is smooth at xi, h = 0.
    """
    if h > 0.0:
        return math.log(order + h) + log_gamma_slope(1.0 + order / h, -xi)
    return math.log(order) + log_gamma_slope(order / abs(h), xi)


@kernel
def _gain(order: float, xi: float, h: float) -> float:
    """How far the mean largest of `order` variates lies above the mean, in units of l2."""
    first = _level(1.0, xi, h)
    return bend(_level(order, xi, h) - first, xi) / bend(_level(2.0, xi, h) - first, xi)


@kernel
def _l_skewness(xi: float, h: float) -> float:
    return 2.0 * _gain(3.0, xi, h) - 3.0


@kernel
def _l_kurtosis(xi: float, h: float) -> float:
    return 5.0 * _gain(4.0, xi, h) - 10.0 * _gain(3.0, xi, h) + 6.0


@kernel
def _xi_for(t3: float, h: float, guess: float) -> float:
    """The xi that gives this t3, searched as k = -xi, which has no upper limit where h >= 0."""
    limit = -1.0 / h if h < 0.0 else math.inf
    search = begin_search(-guess if -1.0 < -guess < limit else -t3, -1.0, limit)
    for _ in range(MAX_STEPS):
        search, ended = advance_search(search, t3 - _l_skewness(-search[0], h))
        if ended:
            break
    return -search[0]


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    """Solve for h >= -1, which covers the ratios on and below the GLO line."""
    l1, l2, t3, t4 = lmoments[0], lmoments[1], lmoments[2], lmoments[3]
    glo_t4, gpa_t4 = (1.0 + 5.0 * t3 * t3) / 6.0, t3 * (1.0 + 5.0 * t3) / (5.0 + t3)
    if not (has_kurtosis(lmoments) and t4 <= glo_t4 + 1e-15):
        return False
    xi, h = t3, -1.0
    if t4 < glo_t4 - 1e-15:
        # Along a line of constant t3, the kappa's t4 passes the target once as h rises from -1.
        guess = min(2.0 * (glo_t4 - t4) / (glo_t4 - gpa_t4) - 1.0, 3.0)
        search = begin_search(guess, -1.0, _LARGEST_H)
        for _ in range(MAX_STEPS):
            h = search[0]
            xi = _xi_for(t3, h, xi)
            search, ended = advance_search(search, t4 - _l_kurtosis(xi, h))
            if ended:
                break
    own_t3, own_t4 = _l_skewness(xi, h), _l_kurtosis(xi, h)
    first = _level(1.0, xi, h)
    mean_level = first - log_gamma_slope(1.0, -xi)
    sigma = l2 * math.exp(-xi * mean_level) / bend(_level(2.0, xi, h) - first, xi)
    offset = sigma * bend(mean_level, xi)
    if not (abs(own_t3 - t3) + abs(own_t4 - t4) < 1e-8 and abs(offset) < _FARTHEST_LOCATION * l2):
        return False
    parameters[0], parameters[1], parameters[2], parameters[3] = l1 - offset, sigma, xi, h
    return True


@kernel
def l_kurtosis(parameters: Floats) -> float:
    return _l_kurtosis(parameters[2], parameters[3])


FAMILY = Family(
    name="kappa",
    long_name="kappa",
    parameters=(LOCATION, SCALE, SHAPE, Parameter("h", "second shape, of the lower tail")),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    l_kurtosis=l_kurtosis,
)
