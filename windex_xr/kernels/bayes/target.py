"""The posterior density of a GEV, Gumbel or GPD, in coordinates that avoid its edges.

In (mu, sigma, xi) the support must hold every value, which cuts the posterior along a curved edge
where samplers stick. Here mu and sigma give way to the reduced variates of the smallest value and
of an anchor at or near the largest, in which the posterior is nearly normal. A point is

0. the log of the distance between those two reduced variates (a GPD's first is 0)
1. the first of them, or for a GPD the log of the rate over the observed rate
2. atanh xi, unless the model is Gumbel's
3. the logit of the threshold within its bounds, if it is uncertain
"""

import math
from typing import NamedTuple

import numpy as np

from windex_xr.kernels.compiling import Floats, inlined_kernel, kernel
from windex_xr.kernels.likelihood import negative_log_likelihood
from windex_xr.kernels.shape import bend

Triple = tuple[float, float, float]


class Belief(NamedTuple):
    """A prior as tuples, which cost a kernel nothing to pass on. The default is flat."""

    means: Triple = (0.0, 0.0, 0.0)  # of mu, log sigma and xi
    sds: Triple = (math.inf, math.inf, math.inf)
    levels: int = 0  # how many of the following are in use
    periods: Triple = (0.0, 0.0, 0.0)
    shapes: Triple = (0.0, 0.0, 0.0)
    rates: Triple = (0.0, 0.0, 0.0)


class Cutoff(NamedTuple):
    """The prior of an uncertain threshold. `weight` is the share of the peaks below it."""

    mean: float = 0.0
    sd: float = 0.0
    upper: float = 0.0
    weight: float = 0.0


class Target(NamedTuple):
    of_maxima: bool
    size: int  # of a point
    per_year: float
    threshold: float  # over which the peaks were taken
    anchor: float  # the largest value, or a lower one in a heavy tail
    belief: Belief
    cutoff: Cutoff


@inlined_kernel
def bend_slope(reduced: float, bent: float, xi: float) -> float:
    """The derivative of `bend` by xi."""
    a = xi * reduced
    if abs(a) < 1e-3:
        return reduced * reduced * (1 / 2 + a * (1 / 3 + a * (1 / 8)))
    return (reduced * (1.0 + xi * bent) - bent) / xi


@kernel
def quantile_prior(
    target: Target, location: float, sigma: float, xi: float, per_year: float
) -> tuple[float, float]:
    """Gammas on the steps between levels (Coles and Tawn 1996).

    Returns how far the log density of the steps' logs lies below its peak, and the log Jacobian
    from those logs to (mu, log sigma, xi).
    """
    belief = target.belief
    misfit = log_steps = level_before = bent_before = slope_before = rise = turn = 0.0
    determinant = 1.0
    for i in range(belief.levels):
        if target.of_maxima:
            reduced = -math.log(-math.log1p(-1.0 / belief.periods[i]) / per_year)
        else:
            reduced = math.log(per_year * belief.periods[i])
            if reduced <= 0.0:
                return math.inf, 0.0
        bent = bend(reduced, xi)
        slope = bend_slope(reduced, bent, xi)
        step = location + sigma * bent - level_before
        if not step > 0.0:
            return math.inf, 0.0
        relative = step * belief.rates[i] / belief.shapes[i]
        misfit += belief.shapes[i] * (relative - 1.0 - math.log(relative))
        log_steps += math.log(step)
        # With a shape, the determinant is that of the last two steps by sigma and xi.
        determinant = rise * (slope - slope_before) - turn * (bent - bent_before)
        rise, turn = bent - bent_before, slope - slope_before
        level_before, bent_before, slope_before = level_before + step, bent, slope
    if target.size == 2:
        return misfit, math.log(sigma) - log_steps
    return misfit, math.log(sigma * sigma * abs(determinant)) - log_steps


@kernel
def log_posterior(
    target: Target, ordered: Floats, point: Floats, found: Floats
) -> tuple[float, float, float]:
    """The log density at `point`, minus the log-likelihood, and the prior's drop from its peak.

    Fills `found` with mu or the threshold, sigma, xi and the number of extremes a year.
    """
    span, per_year = math.exp(point[0]), target.per_year
    xi = math.tanh(point[2]) if target.size > 2 else 0.0
    rest = point[0] + math.log(1.0 - xi * xi)
    nll, below = 0.0, 0
    if target.of_maxima:
        lowest = bend(point[1], xi)
        sigma = (target.anchor - ordered[0]) / ((1.0 + xi * lowest) * bend(span, xi))
        location = ordered[0] - sigma * lowest
        log_sigma = math.log(sigma)
        rest += 2.0 * log_sigma + xi * (2.0 * point[1] + span)
    else:
        location, ratio = target.threshold, math.exp(point[1])
        per_year *= ratio
        # A Poisson count, with Jeffreys' prior on its rate.
        rest += (ordered.size + 0.5) * point[1] - ordered.size * ratio
        if target.size == 4:
            cutoff, share = target.cutoff, 1.0 / (1.0 + math.exp(-point[3]))
            width = share * (cutoff.upper - target.threshold)
            location += width
            below = int(np.searchsorted(ordered, location))
            per_year *= 1.0 - cutoff.weight
            rest += math.log(share * (1.0 - share))
            nll = 0.5 * ((location - cutoff.mean) / cutoff.sd) ** 2
            nll -= below * math.log(cutoff.weight / width)
            nll -= (ordered.size - below) * math.log1p(-cutoff.weight)
        highest = bend(span, xi)
        sigma = (target.anchor - location) / highest
        log_sigma = math.log(sigma)
        rest += xi * span - math.log(highest)
    if not math.isfinite(log_sigma + rest):
        return -math.inf, math.inf, math.inf
    nll += negative_log_likelihood(ordered[below:], target.of_maxima, location, sigma, xi)
    found[0], found[1], found[2], found[3] = location, sigma, xi, per_year
    if target.belief.levels:
        misfit, log_jacobian = quantile_prior(target, location, sigma, xi, per_year)
        rest += log_jacobian
    else:
        means, sds = target.belief.means, target.belief.sds
        misfit = 0.5 * (
            ((location - means[0]) / sds[0]) ** 2
            + ((log_sigma - means[1]) / sds[1]) ** 2
            + ((xi - means[2]) / sds[2]) ** 2
        )
    density = rest - nll - misfit
    return (density, nll, misfit) if math.isfinite(density) else (-math.inf, math.inf, math.inf)
