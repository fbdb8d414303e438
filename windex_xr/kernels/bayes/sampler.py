"""Metropolis-Hastings with independent proposals from an adapted Student t (Tierney 1994).

The proposal is fixed before the chains start, so they have the exact posterior as their limit.
"""

import math

import numpy as np

from windex_xr.kernels.bayes.target import Target, log_posterior
from windex_xr.kernels.compiling import Floats, inlined_kernel, kernel
from windex_xr.kernels.newton import cholesky
from windex_xr.kernels.random import Stream, normal, uniform

# The t falls off as a power and the posterior exponentially, so no tail goes unvisited.
FREEDOM = 6
# The t's squared scale over the posterior's variance.
SPREAD = 0.85
POPULATION = 400
MOST_ROUNDS = 150
WARM_UP = 40
# A random-walk step after this many independent ones frees a chain where the t is too thin.
WALK_EVERY = 4


@inlined_kernel
def _log_student(distance_squared: float, size: int) -> float:
    return -0.5 * (FREEDOM + size) * math.log(1.0 + distance_squared / FREEDOM)


@inlined_kernel
def _displace(origin: Floats, lower: Floats, step: Floats, point: Floats) -> None:
    for i in range(origin.size):
        point[i] = origin[i]
        for j in range(i + 1):
            point[i] += lower[i, j] * step[j]


@inlined_kernel
def _draw_student(stream: Stream, step: Floats) -> float:
    """Fill `step` from the standard t, and return its log density."""
    product = 1.0
    for _ in range(FREEDOM // 2):
        product *= uniform(stream)
    stretch, distance_squared = math.sqrt(-0.5 * FREEDOM / math.log(product)), 0.0
    for i in range(step.size):
        step[i] = stretch * normal(stream)
        distance_squared += step[i] * step[i]
    return _log_student(distance_squared, step.size)


@kernel
def _temper(log_ratios: Floats, weights: Floats) -> float:
    """Fill `weights` with the highest power of the ratios that leaves a fifth of them effective."""
    highest, power = -math.inf, 1.0
    for value in log_ratios:
        highest = max(highest, value)
    for _ in range(80):
        total = squares = 0.0
        for i in range(weights.size):
            weights[i] = math.exp(power * (log_ratios[i] - highest))
            total += weights[i]
            squares += weights[i] * weights[i]
        if total * total > 0.2 * weights.size * squares:
            break
        power *= 0.6
    return power


@kernel
def match_moments(points: Floats, weights: Floats, centre: Floats, lower: Floats) -> None:
    """Give the proposal the weighted mean and spread of `points`, if they have any."""
    size = centre.size
    mean, scatter, factor = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
    total = 0.0
    for weight in weights:
        total += weight
    for k in range(weights.size):
        for i in range(size):
            mean[i] += weights[k] / total * points[k, i]
    for k in range(weights.size):
        share = SPREAD * weights[k] / total
        for i in range(size):
            for j in range(i + 1):
                scatter[i, j] += share * (points[k, i] - mean[i]) * (points[k, j] - mean[j])
    if cholesky(scatter, 0.0, factor):
        for i in range(size):
            centre[i] = mean[i]
            for j in range(size):
                lower[i, j] = factor[i, j]


@kernel
def adapt(target: Target, ordered: Floats, stream: Stream, centre: Floats, lower: Floats) -> float:
    """Move the proposal onto the posterior by tempered importance sampling.

    It needs no derivatives, which a jagged threshold lacks. Returns the least negative
    log-likelihood that it met.
    """
    points, step, found = np.empty((POPULATION, centre.size)), np.empty(centre.size), np.empty(4)
    log_ratios, weights = np.empty(POPULATION), np.empty(POPULATION)
    least_nll, untempered = math.inf, 0
    for _ in range(MOST_ROUNDS):
        for k in range(POPULATION):
            log_proposal = _draw_student(stream, step)
            _displace(centre, lower, step, points[k])
            density, nll, _misfit = log_posterior(target, ordered, points[k], found)
            log_ratios[k] = density - log_proposal
            least_nll = min(least_nll, nll)
        untempered = untempered + 1 if _temper(log_ratios, weights) == 1.0 else 0
        match_moments(points, weights, centre, lower)
        if untempered == 2:
            break
    return least_nll


@kernel
def run_chain(
    target: Target,
    ordered: Floats,
    stream: Stream,
    centre: Floats,
    lower: Floats,
    thinning: int,
    points: Floats,
    draws: Floats,
) -> tuple[float, float]:
    """Fill `points` (draw, coordinate) and `draws` (parameter, draw), from a start of its own.

    Returns the least negative log-likelihood that it met, without and with the prior's misfit.
    """
    size = centre.size
    step, trial, found = np.zeros(size), np.empty(size), np.empty(4)
    position, held = np.zeros(size), np.full(4, np.nan)
    density, log_proposal = -math.inf, 0.0
    least_nll = least_joint = math.inf
    stride, turn = 2.0 / math.sqrt(size), 0
    for draw in range(-WARM_UP, points.shape[0]):
        independent = 0
        while independent < thinning:
            turn += 1
            if turn % (WALK_EVERY + 1):
                independent += 1
                log_trial = _draw_student(stream, step)
                correction = log_proposal - log_trial
            else:
                distance_squared = correction = 0.0
                for i in range(size):
                    step[i] = position[i] + stride * normal(stream)
                    distance_squared += step[i] * step[i]
                log_trial = _log_student(distance_squared, size)
            _displace(centre, lower, step, trial)
            proposed, nll, misfit = log_posterior(target, ordered, trial, found)
            least_nll, least_joint = min(least_nll, nll), min(least_joint, nll + misfit)
            if uniform(stream) < math.exp(proposed - density + correction):
                density, log_proposal = proposed, log_trial
                for i in range(size):
                    position[i] = step[i]
                for i in range(4):
                    held[i] = found[i]
        if draw >= 0:
            _displace(centre, lower, position, points[draw])
            for i in range(4):
                draws[i, draw] = held[i]
    return least_nll, least_joint
