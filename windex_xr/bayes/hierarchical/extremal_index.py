"""The extremal index of a Markov chain with logistic dependence.

Above a high level the chain is a random walk S with steps -alpha ln(U^(1/(alpha-1)) - 1), and
theta is the chance that from an Exp(1) start it is never above 0 again. Spitzer's identity gives
ln theta = -sum_n E[min(1, exp S_n)] / n, and Parseval's turns the sum into one integral:

    ln theta = 1/(2 pi) int ln(1 - phi(t)) / (t^2 + 1/4) dt,
    phi(t) = E[exp((1/2 + it) step)] = |Gamma(1 - alpha/2 + i alpha t)|^2 / Gamma(1 - alpha).
"""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import gammaln, loggamma

_DEGREE = 24
_STEP = 0.1


def theta_of(alpha: np.ndarray) -> np.ndarray:
    """Theta for each alpha: 0 at complete dependence (0), 1 at independence (1), NaN outside."""
    alpha = np.asarray(alpha, dtype=np.float64)
    alpha = np.where((alpha >= 0) & (alpha <= 1), alpha, np.nan)
    return np.minimum(alpha**2 * _smooth_part()(alpha), 1.0)


@cache
def _smooth_part() -> Chebyshev:
    """Theta / alpha^2, which runs from pi^2/6 to 1."""
    return Chebyshev.interpolate(lambda alpha: _integrate(alpha) / alpha**2, _DEGREE, (0, 1))


def _integrate(alpha: np.ndarray) -> np.ndarray:
    # With t = sinh(v)/2 the trapezoid rule converges geometrically.
    v = np.arange(-15, 15, _STEP)[:, None]
    log_phi = 2 * loggamma(1 - alpha / 2 + 0.5j * alpha * np.sinh(v)).real - gammaln(1 - alpha)
    return np.exp(_STEP / np.pi * (np.log(-np.expm1(log_phi)) / np.cosh(v)).sum(axis=0))
