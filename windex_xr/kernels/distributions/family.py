"""What a distribution provides. Every estimator, interval and figure gets it from here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from numba import types

from windex_xr.kernels.compiling import MATRIX, VECTOR, Floats, kernel, pointer

_OF_VALUE = types.float64(types.float64, VECTOR)
_SIGNATURES = {
    "log_density": _OF_VALUE,
    "cdf": _OF_VALUE,
    "quantile": _OF_VALUE,
    "from_lmoments": types.boolean(VECTOR, VECTOR),
    "quick_nll": types.float64(VECTOR, VECTOR),
    "l_kurtosis": types.float64(VECTOR),
}
REFINER = types.int64(VECTOR, VECTOR, VECTOR, MATRIX)


@dataclass(frozen=True)
class Parameter:
    name: str
    long_name: str
    in_speed_units: bool = False


LOCATION = Parameter("mu", "location", in_speed_units=True)
SCALE = Parameter("sigma", "scale", in_speed_units=True)
SHAPE = Parameter("xi", "shape, positive for a heavy tail")


@kernel
def _no_quick_nll(ordered: Floats, parameters: Floats) -> float:
    return math.nan


@dataclass(frozen=True)
class Family:
    """A distribution, as kernels on a vector of its `parameters`.

    - `log_density(x, parameters)`, `cdf(x, parameters)`, `quantile(probability, parameters)`:
      -inf, 0 or 1 outside the support, and NaN for NaN parameters.
    - `from_lmoments(lmoments, parameters)`: fill `parameters` from (l1, l2, t3, t4, t5) and say
      whether a solution exists.
    - `l_kurtosis(parameters)`: its own tau4, for the candidates of a regional analysis.
    - `quick_nll(ordered, parameters)`: optional, a faster way to minus the sum of `log_density`.
    - `refiners`, by method: `refine(ordered, settings, parameters, covariance)` moves
      `parameters` from the L-moment estimate to its own, fills `covariance` and returns status.
    """

    name: str
    long_name: str
    parameters: tuple[Parameter, ...]
    log_density: Callable[[float, Floats], float]
    cdf: Callable[[float, Floats], float]
    quantile: Callable[[float, Floats], float]
    from_lmoments: Callable[[Floats, Floats], bool]
    l_kurtosis: Callable[[Floats], float] | None = None
    quick_nll: Callable[[Floats, Floats], float] = _no_quick_nll
    refiners: Mapping[str, Callable[[Floats, Floats, Floats, Floats], int]] = field(
        default_factory=dict
    )

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def pointer(self, function: str) -> Any:
        """One of the functions above, in the form that another kernel takes as an argument."""
        return pointer(getattr(self, function), _SIGNATURES[function])
