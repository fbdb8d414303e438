"""Evaluate a distribution in each cell. Its functions arrive as pointers."""

import math
from typing import Any

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel


@kernel
def evaluate_cells(function: Any, arguments: Floats, parameters: Floats) -> Floats:
    """`function` of `arguments` (cell, point) with `parameters` (cell, parameter)."""
    results = np.full(arguments.shape, np.nan)
    for cell in range(arguments.shape[0]):
        if not math.isnan(parameters[cell, 0]):
            for point in range(arguments.shape[1]):
                if not math.isnan(arguments[cell, point]):
                    results[cell, point] = function(arguments[cell, point], parameters[cell])
    return results


@kernel
def delta_variances(
    quantile: Any, probabilities: Floats, parameters: Floats, covariance: Floats
) -> Floats:
    """The variance of each quantile by the delta method, with central differences.

    The quantile functions are smooth, and a step of 1e-4 standard errors gives nine digits.
    """
    size = parameters.shape[1]
    variances = np.zeros(probabilities.shape)
    moved, gradient = np.empty(size), np.empty(size)
    for cell in range(parameters.shape[0]):
        for i in range(size):
            moved[i] = parameters[cell, i]
        for point in range(probabilities.shape[1]):
            for i in range(size):
                step = 1e-4 * min(math.sqrt(covariance[cell, i, i]), 0.1 + abs(moved[i]))
                moved[i] = parameters[cell, i] + step
                above = quantile(probabilities[cell, point], moved)
                moved[i] = parameters[cell, i] - step
                below = quantile(probabilities[cell, point], moved)
                moved[i] = parameters[cell, i]
                gradient[i] = (above - below) / (2.0 * step) if step != 0.0 else 0.0
            for i in range(size):
                for j in range(size):
                    variances[cell, point] += gradient[i] * covariance[cell, i, j] * gradient[j]
    return variances
