"""Newton's method with a safeguarded step, for small problems with analytic derivatives."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel, template_kernel

# The squared step, measured in standard errors, below which the optimum is reached.
_DECREMENT = 1e-11


@kernel
def cholesky(matrix: Floats, shift: float, lower: Floats) -> bool:
    """Factor `matrix` + `shift` I, and say whether it is positive definite."""
    for i in range(matrix.shape[0]):
        for j in range(i + 1):
            total = matrix[i, j] + (shift if i == j else 0.0)
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            if i > j:
                lower[i, j] = total / lower[j, j]
            elif total > 1e-13 * abs(matrix[i, i]):
                lower[i, i] = math.sqrt(total)
            else:
                return False
    return True


@kernel
def solve(lower: Floats, vector: Floats) -> None:
    """In place, divide `vector` by the matrix whose Cholesky factor is `lower`."""
    size = vector.size
    for i in range(size):
        for k in range(i):
            vector[i] -= lower[i, k] * vector[k]
        vector[i] /= lower[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= lower[k, i] * vector[k]
        vector[i] /= lower[i, i]


@kernel
def invert(matrix: Floats, inverse: Floats) -> bool:
    lower = np.empty_like(matrix)
    if not cholesky(matrix, 0.0, lower):
        return False
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[0]):
            inverse[i, j] = 1.0 if i == j else 0.0
        solve(lower, inverse[i])
    return True


@kernel
def newton_step(gradient: Floats, hessian: Floats, lower: Floats, step: Floats) -> float:
    """Fill `step` downhill. Returns the decrement, or infinity where the surface is not convex."""
    largest = 1e-8
    for i in range(step.size):
        step[i] = -gradient[i]
        largest = max(largest, abs(hessian[i, i]))
    shift = 0.0
    while not cholesky(hessian, shift, lower):
        shift = max(4.0 * shift, 1e-4 * largest)
        if not shift < 1e12 * largest:
            return math.nan
    solve(lower, step)
    decrement = 0.0
    for i in range(step.size):
        decrement -= step[i] * gradient[i]
    return decrement if shift == 0.0 else math.inf


@template_kernel
def minimise(
    objective: Callable[[Any, Floats, Floats, Floats], float],
    problem: Any,
    point: Floats,
    gradient: Floats,
    hessian: Floats,
    longest_step: float,
    iterations: int,
) -> float:
    """Move `point` to a local minimum and return the value there, or NaN if there is none.

    `objective(problem, point, gradient, hessian)` fills the derivatives and returns the value,
    which is infinite outside its domain. The derivatives are left as they are at the minimum.
    """
    step, start, lower = np.zeros(point.size), point.copy(), np.empty_like(hessian)
    best = math.inf
    minimum = math.nan
    length = 1.0
    halvings = 0
    for _ in range(iterations):
        value = objective(problem, point, gradient, hessian)
        # The allowance is for rounding, which near the minimum is as large as the gain.
        if value < best + 1e-12 * (1.0 + abs(value)):
            best, halvings = value, 0
            decrement = newton_step(gradient, hessian, lower, step)
            if decrement < _DECREMENT:
                minimum = value
                break
            length = 1.0
            for i in range(point.size):
                start[i] = point[i]
                length = min(length, longest_step / abs(step[i]))
            if math.isnan(decrement):
                break
        else:
            length, halvings = 0.5 * length, halvings + 1
            if halvings > 20 or best == math.inf:
                break
        for i in range(point.size):
            point[i] = start[i] + length * step[i]
    return minimum
