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
