"""Maximum likelihood for the Gumbel-Burr XII, whose likelihood has ridges and several modes.

log B(x) is a Gumbel variate of location eps and scale alpha, so those two follow from the other
three and are not searched. On standardised log speeds z, s log(x / c) = steepness (z - knee). A
point is (knee, log lam, log steepness), and a full point has (log alpha, eps) after them.
"""

import math
from typing import NamedTuple

import numpy as np

from windex_xr.kernels.compiling import BIT, Floats, kernel
from windex_xr.kernels.newton import invert, minimise

# The likelihood is unbounded as the knee sharpens on the smallest value, and elsewhere rises along
# ridges without end. A steep penalty beyond these walls stops the search.
_LOWEST = (-10.0, -4.0, -3.0)
_HIGHEST = (10.0, 8.0, 4.0)
_STIFFNESS = 100.0
_KNEES = (-1.5, -0.7, 0.0, 0.7, 1.5, 3.0)
_LOG_LAMS = (-1.5, 0.8, 2.5, 5.0)
# One descent for each, from the best knee and lam.
_LOG_STEEPNESSES = (-1.0, 0.5, 1.8, 3.0)
_STEP = 1e-5
# A standard error of 10 in a logarithm says that the data does not fix the parameter.
_LARGEST_VARIANCE = 100.0


class _Search(NamedTuple):
    z: Floats
    terms: Floats  # (value, what `transform` gives)
    full: Floats
    slope: Floats
    best: Floats  # the best full point so far, then its value


@kernel
def softplus(t: float) -> float:
    return max(t, 0.0) + math.log1p(math.exp(-abs(t)))


@kernel
def transform(t: float, lam: float) -> tuple[float, float, float, float]:
    """At t = s log(x / c): log B, the log of its slope in t, log(1 + e^t), and (1 + B) / B."""
    u = softplus(t)
    if t < -600.0:
        return math.log(lam) + t, 0.0, 0.0, math.inf
    share = -math.expm1(-lam * u)
    log_share = math.log(share)
    return (
        lam * u + log_share,
        math.log(lam / share) + min(t, 0.0) - (u - max(t, 0.0)),
        u,
        1 / share,
    )


@kernel
def _fill_terms(search: _Search) -> None:
    knee, lam, steepness = search.full[0], math.exp(search.full[1]), math.exp(search.full[2])
    for i in range(search.z.size):
        row = search.terms[i]
        row[0], row[1], row[2], row[3] = transform(steepness * (search.z[i] - knee), lam)


@kernel
def _fit_gumbel(search: _Search) -> None:
    """Set alpha and eps to their estimates, by Newton's method on the equation of the scale."""
    n, lowest = search.z.size, search.terms[0, 0]
    mean = squares = 0.0
    for i in range(n):
        mean += (search.terms[i, 0] - lowest) / n
        squares += (search.terms[i, 0] - lowest) ** 2 / n
    alpha = min(0.78 * math.sqrt(squares - mean * mean), mean)
    total = 0.0
    for _ in range(40):
        total = first = second = 0.0
        for i in range(n):
            above = search.terms[i, 0] - lowest
            weight = math.exp(-above / alpha)
            total, first, second = (
                total + weight,
                first + weight * above,
                second + weight * above**2,
            )
        first /= total
        step = (mean - first - alpha) / (1.0 + (second / total - first * first) / alpha**2)
        if not abs(step) > 1e-11 * alpha:
            break
        alpha = max(alpha + step, 0.2 * alpha)
    search.full[3], search.full[4] = math.log(alpha), lowest - alpha * math.log(total / n)


@kernel
def _nll(search: _Search) -> float:
    """Of z, from the filled terms; leaves the gradient at the full point in `slope`."""
    full, slope = search.full, search.slope
    lam, steepness, alpha = math.exp(full[1]), math.exp(full[2]), math.exp(full[3])
    total = 0.0
    slope[:] = 0.0
    for i in range(search.z.size):
        log_b, log_b_slope, u = search.terms[i, 0], search.terms[i, 1], search.terms[i, 2]
        reduced = (log_b - full[4]) / alpha
        tail = math.exp(-reduced)
        total += full[3] + reduced + tail - log_b_slope - full[2]
        by_log_b, b_t = (1.0 - tail) / alpha, math.exp(log_b_slope)
        b_lam = lam * u * search.terms[i, 3] if u > 0.0 else 1.0
        by_t = (by_log_b + 1.0) * b_t - 1.0 - (lam - 1.0) * b_t / (lam * search.terms[i, 3])
        slope[0] -= by_t * steepness
        slope[1] += (by_log_b + 1.0) * b_lam - 1.0 - lam * u
        slope[2] += by_t * steepness * (search.z[i] - full[0]) - 1.0
        slope[3] += 1.0 - reduced * (1.0 - tail)
        slope[4] -= by_log_b
    return total


@kernel
def _beyond_wall(point: Floats, i: int) -> float:
    return point[i] - min(max(point[i], _LOWEST[i]), _HIGHEST[i])


@kernel
def _profile(search: _Search, point: Floats) -> float:
    for i in range(3):
        search.full[i] = point[i]
    _fill_terms(search)
    _fit_gumbel(search)
    value = _nll(search)
    for i in range(3):
        value += 0.5 * _STIFFNESS * _beyond_wall(point, i) ** 2
        search.slope[i] += _STIFFNESS * _beyond_wall(point, i)
    if not math.isfinite(value):
        return math.inf
    if value < search.best[5]:
        for i in range(5):
            search.best[i] = search.full[i]
        search.best[5] = value
    return value


@kernel
def _objective(search: _Search, point: Floats, gradient: Floats, hessian: Floats) -> float:
    value = _profile(search, point)
    for i in range(3):
        gradient[i] = search.slope[i]
    for i in range(3):
        point[i] += 0.1 * _STEP
        _profile(search, point)
        point[i] -= 0.1 * _STEP
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = (search.slope[j] - gradient[j]) / (0.1 * _STEP)
    return value


@kernel
def _descend_from_starts(search: _Search) -> None:
    """On a ridge a descent never ends, so `best` is kept along the way."""
    point, trial, gradient, hessian = np.zeros(3), np.empty(3), np.empty(3), np.empty((3, 3))
    for log_steepness in _LOG_STEEPNESSES:
        lowest = math.inf
        for knee in _KNEES:
            for log_lam in _LOG_LAMS:
                trial[0], trial[1], trial[2] = knee, log_lam, log_steepness
                value = _profile(search, trial)
                if value < lowest:
                    lowest, point[0], point[1], point[2] = value, knee, log_lam, log_steepness
        minimise(_objective, search, point, gradient, hessian, 1.0, 15)
    for i in range(3):
        point[i] = search.best[i]
    minimise(_objective, search, point, gradient, hessian, 1.0, 60)


@kernel
def _invert_information(search: _Search, inverse: Floats) -> bool:
    """At the best point; False unless that is a regular maximum."""
    information = np.zeros((5, 5))
    for i in range(5):
        step = _STEP * (math.exp(search.best[3]) if i == 4 else 1.0)
        for sign in (-1.0, 1.0):
            for j in range(5):
                search.full[j] = search.best[j] + (sign * step if i == j else 0.0)
            _fill_terms(search)
            _nll(search)
            for j in range(5):
                information[i, j] += sign * search.slope[j] / (2.0 * step)
    if not invert(information, inverse):
        return False
    _profile(search, search.best)
    for i in range(3):
        still_falling = search.slope[i] ** 2 * inverse[i, i] > 1e-3
        if still_falling or _beyond_wall(search.best, i) or inverse[i, i] > _LARGEST_VARIANCE:
            return False
    return True


@kernel
def refine_gumbel_burr(
    ordered: Floats, settings: Floats, parameters: Floats, covariance: Floats
) -> int:
    if not ordered[0] > 0.0:
        return BIT.NO_SOLUTION | BIT.OUTSIDE_SUPPORT
    n = ordered.size
    search = _Search(np.empty(n), np.empty((n, 4)), np.empty(5), np.empty(5), np.zeros(6))
    centre = spread = 0.0
    for value in ordered:
        centre += math.log(value) / n
    for value in ordered:
        spread += (math.log(value) - centre) ** 2 / n
    spread = math.sqrt(spread)
    for i in range(n):
        search.z[i] = (math.log(ordered[i]) - centre) / spread
    best = search.best
    best[5] = math.inf
    _descend_from_starts(search)
    if best[5] == math.inf:
        return BIT.NO_MAXIMUM
    alpha, c = math.exp(best[3]), math.exp(centre + spread * best[0])
    lam, s = math.exp(best[1]), math.exp(best[2]) / spread
    parameters[0], parameters[1], parameters[2] = alpha, best[4], c
    parameters[3], parameters[4] = lam, s
    inverse = np.empty((5, 5))
    if not _invert_information(search, inverse):
        return BIT.DOUBTFUL_INTERVAL
    source, scales = (3, 4, 0, 1, 2), (alpha, 1.0, c * spread, lam, s)
    for i in range(5):
        for j in range(5):
            covariance[i, j] = inverse[source[i], source[j]] * scales[i] * scales[j]
    return 0
