"""Profile-likelihood limits of a return level (Coles 2001, sections 3.3.3 and 4.3.3).

The level is mu + sigma bend(w, xi), w being its reduced variate. Holding it fixes one parameter,
and Newton's method finds the others. An outer Newton iteration then moves the level until the
root of the deviance, which is nearly linear in it, reaches the normal quantile.
"""

import math
from typing import NamedTuple

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.likelihood import Likelihood, hold, penalised
from windex_xr.kernels.newton import minimise
from windex_xr.kernels.samples import finite_part
from windex_xr.kernels.shape import bend

# A limit may need a shape beyond those that an estimate can have.
_HIGHEST_SHAPE = 10.0
_LOWEST_SHAPE = -0.999
# In fitted scales. A likelihood that is still high out here has no limit.
_FARTHEST = 1e12


class AtLevel(NamedTuple):
    """The likelihood with the level held, on (mu, xi) or, if `scale_is_free`, (log sigma, xi)."""

    model: Likelihood
    level: float
    variate: float
    scale_is_free: bool
    shape_is_held: bool
    # Scratch for (mu, log sigma, xi) and the derivatives there.
    point: Floats
    gradient: Floats
    hessian: Floats


@kernel
def bend_derivatives(w: float, xi: float) -> tuple[float, float, float]:
    """`bend` and its first two derivatives in xi."""
    a, b = xi * w, bend(w, xi)
    if abs(a) < 1e-2:
        first = w * w * (1 / 2 + a * (1 / 3 + a * (1 / 8 + a * (1 / 30 + a / 144))))
        return b, first, w * w * w * (1 / 3 + a * (1 / 4 + a * (1 / 10 + a / 36)))
    grown = 1.0 + xi * b
    first = (w * grown - b) / xi
    return b, first, (w * w * grown - 2.0 * first) / xi


@kernel
def _objective(held: AtLevel, free: Floats, gradient: Floats, hessian: Floats) -> float:
    point, g, h, xi = held.point, held.gradient, held.hessian, free[1]
    b, b_xi, b_xixi = bend_derivatives(held.variate, xi)
    # k is the parameter that follows from the level, and u the free one beside xi.
    if held.scale_is_free:
        k, u, sigma = 0, 1, math.exp(free[0])
        point[0] = held.level - sigma * b
        k_u, k_xi = -sigma * b, -sigma * b_xi
        k_uu, k_uxi, k_xixi = k_u, k_xi, -sigma * b_xixi
    else:
        k, u, rise = 1, 0, held.level - free[0]
        if not rise / b > 0.0:
            return math.inf
        point[1] = math.log(rise / b)
        k_u, k_xi = -1.0 / rise, -b_xi / b
        k_uu, k_uxi, k_xixi = -k_u * k_u, 0.0, k_xi * k_xi - b_xixi / b
    point[u], point[2] = free[0], xi
    value = penalised(held.model, point, g, h)
    gradient[0], gradient[1] = g[u] + g[k] * k_u, g[2] + g[k] * k_xi
    hessian[0, 0] = h[u, u] + k_u * (2.0 * h[k, u] + h[k, k] * k_u) + g[k] * k_uu
    hessian[1, 1] = h[2, 2] + k_xi * (2.0 * h[k, 2] + h[k, k] * k_xi) + g[k] * k_xixi
    hessian[0, 1] = h[u, 2] + k_u * h[k, 2] + k_xi * (h[k, u] + h[k, k] * k_u) + g[k] * k_uxi
    hessian[1, 0] = hessian[0, 1]
    if not held.model.of_maxima:
        hold(0, gradient, hessian)
    if held.shape_is_held:
        hold(1, gradient, hessian)
    return value


@kernel
def _descend(held: AtLevel, free: Floats) -> float:
    """The least value from near `free`, after moving that into the support."""
    gradient, hessian = np.empty(2), np.empty((2, 2))
    if held.model.of_maxima or not held.shape_is_held:
        for attempt in range(40):
            if _objective(held, free, gradient, hessian) < math.inf:
                break
            if not held.shape_is_held:
                free[1] *= 1.0 - min(0.002 * 2.0**attempt, 0.5)
            if held.model.of_maxima:
                # Either way a wider scale, which takes in more of the sample.
                wider = 0.01 * 1.5**attempt
                free[0] += wider if held.scale_is_free else -math.copysign(wider, held.variate)
    return minimise(_objective, held, free, gradient, hessian, 0.5, 100)


@kernel
def _profile(
    model: Likelihood, level: float, variate: float, free: Floats, scratch: Floats
) -> tuple[float, float]:
    """The profile at `level` and its slope there, or NaN. Moves `free` to the optimum."""
    scale_is_free = model.of_maxima and abs(variate) < 1.0
    start = free[0]
    for at_lowest_shape in range(2):
        held = AtLevel(
            model,
            level,
            variate,
            scale_is_free,
            model.shape_is_fixed or at_lowest_shape == 1,
            scratch[0],
            scratch[1],
            scratch[2:],
        )
        value = _descend(held, free)
        if not math.isnan(value):
            slope = held.gradient[0] if scale_is_free else held.gradient[1] / (level - free[0])
            return value, slope
        if free[1] > -0.9:
            break
        free[0], free[1] = start, _LOWEST_SHAPE
    return math.nan, math.nan


@kernel
def _limit(
    model: Likelihood, least: float, xi: float, variate: float, first_step: float, root: float
) -> float:
    """The level on the side of `first_step` at which the root of the deviance is `root`.

    The estimate is at mu = 0 and sigma = 1. Distances are measured from its level.
    """
    estimate, side = bend(variate, xi), math.copysign(1.0, first_step)
    inside, outside, distance = 0.0, math.inf, min(abs(first_step), 1.0 + 0.3 * abs(estimate))
    crossed = False
    free, scratch = np.empty(2), np.empty((5, 3))
    start_u, start_xi = 0.0, xi
    for _ in range(200):
        free[0], free[1] = start_u, start_xi
        value, slope = _profile(model, estimate + side * distance, variate, free, scratch)
        reached = math.sqrt(max(2.0 * (value - least), 0.0))
        proposal = math.nan
        if math.isnan(value):
            # Too long a stride, or no optimum out here: come back, and try again from nearer.
            if distance - inside < 1e-7 * distance:
                break
            distance = 0.5 * (inside + distance)
            continue
        if side * slope > 0.0 and reached > 0.0:
            proposal = distance + (root - reached) * reached / (side * slope)
        if abs(reached - root) < 1e-5 and not math.isnan(proposal):
            return estimate + side * proposal
        if reached < root:
            inside = distance
        else:
            outside, crossed = distance, True
        if reached < root + 0.5:
            start_u, start_xi = free[0], free[1]
        if not crossed:
            distance = proposal if inside < proposal < 3.0 * inside else 3.0 * inside
            if distance > _FARTHEST:
                break
        elif outside - inside < 1e-9 * outside:
            break
        else:
            distance = proposal if inside < proposal < outside else 0.5 * (inside + outside)
    return estimate + side * outside


@kernel
def profile_limits(
    ordered: Floats,
    parameters: Floats,
    variates: Floats,
    errors: Floats,
    of_maxima: bool,
    has_shape: bool,
    settings: Floats,
    root: float,
) -> Floats:
    """(side, cell, level), infinite where the deviance never reaches `root` squared.

    `parameters` are (mu, sigma, xi), and `errors` the standard errors that set the first step.
    """
    limits = np.full((2, variates.shape[0], variates.shape[1]), np.nan)
    point, gradient, hessian = np.zeros(3), np.empty(3), np.empty((3, 3))
    a, b = (settings[0], settings[1]) if settings.size else (0.0, 0.0)
    for cell in range(ordered.shape[0]):
        mu, sigma, xi = parameters[cell, 0], parameters[cell, 1], parameters[cell, 2]
        sample = finite_part(ordered[cell]).copy()
        if math.isnan(sigma) or sample.size == 0:
            continue
        for i in range(sample.size):
            sample[i] = (sample[i] - mu) / sigma
        model = Likelihood(sample, of_maxima, not has_shape, _HIGHEST_SHAPE, a, b)
        point[2] = xi
        least = penalised(model, point, gradient, hessian)
        for at in range(variates.shape[1]):
            variate, step = variates[cell, at], root * errors[cell, at] / sigma
            for side in range(2):
                if step > 0.0 and (of_maxima or variate > 0.0):
                    limit = _limit(model, least, xi, variate, step * (2 * side - 1), root)
                    limits[side, cell, at] = mu + sigma * limit
                elif variate == 0.0:
                    limits[side, cell, at] = mu
    return limits
