"""One function of a distribution, applied to each row of parameters."""

from collections.abc import Callable

import numpy as np

from windex_xr.kernels.compiling import Floats, kernel


@kernel
def fit_rows(
    from_lmoments: Callable[[Floats, Floats], bool], lmoments: Floats, parameters: Floats
) -> None:
    for row in range(lmoments.shape[0]):
        if np.isnan(lmoments[row, 1]) or not from_lmoments(lmoments[row], parameters[row]):
            parameters[row] = np.nan


@kernel
def l_kurtosis_of_rows(l_kurtosis: Callable[[Floats], float], parameters: Floats) -> Floats:
    result = np.empty(parameters.shape[0])
    for row in range(result.size):
        result[row] = np.nan if np.isnan(parameters[row, 0]) else l_kurtosis(parameters[row])
    return result


@kernel
def evaluate_rows(
    function: Callable[[float, Floats], float], arguments: Floats, parameters: Floats
) -> Floats:
    """`function` at each row's arguments. Neighbouring sites mostly repeat a row: reuse it."""
    result = np.empty(arguments.shape)
    for row in range(arguments.shape[0]):
        same_curve = row > 0
        for column in range(parameters.shape[1]):
            same_curve = same_curve and parameters[row, column] == parameters[row - 1, column]
        for column in range(arguments.shape[1]):
            argument = arguments[row, column]
            if same_curve and argument == arguments[row - 1, column]:
                result[row, column] = result[row - 1, column]
            elif np.isnan(argument) or np.isnan(parameters[row, 0]):
                result[row, column] = np.nan
            else:
                result[row, column] = function(argument, parameters[row])
    return result
