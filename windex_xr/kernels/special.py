"""Special functions for kernels: scipy's compiled ones, and ratios of gamma functions."""

import ctypes
import math
from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from windex_xr.kernels.compiling import kernel
from windex_xr.kernels.shape import unbend

LOG_SQRT_2PI = 0.5 * math.log(2.0 * math.pi)
# B(2n) / (2n (2n - 1)), the coefficients of x^(1 - 2n) in Stirling's series.
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_STIRLING_FROM = 10.0


def _from_scipy(name: str, argument_count: int) -> Any:
    """A double-precision function of scipy, linked by name: an address could not be cached."""
    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    declaration = f"double ({'double, ' * argument_count}int __pyx_skip_dispatch)".encode()
    # Cython numbers the variants of a function by type, in an order that varies with the release.
    for export in (name, *(f"__pyx_fuse_{variant}{name}" for variant in range(4))):
        capsule = cython_special.__pyx_capi__.get(export)
        if capsule is not None and capsule_name(capsule) == declaration:
            symbol = f"windex_xr_{name}"
            binding.add_symbol(symbol, get_cython_function_address(cython_special.__name__, export))
            arguments = [types.float64] * argument_count
            return types.ExternalFunction(symbol, types.float64(*arguments, types.intc))
    raise ImportError(f"this release of scipy exports no double-precision {name}")


_ndtri = _from_scipy("ndtri", 1)
_gammainc = _from_scipy("gammainc", 2)
_gammaincc = _from_scipy("gammaincc", 2)
_gammaincinv = _from_scipy("gammaincinv", 2)
_gammainccinv = _from_scipy("gammainccinv", 2)
_betainc = _from_scipy("betainc", 3)


@kernel
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@kernel
def normal_quantile(probability: float) -> float:
    return _ndtri(probability, 0)


@kernel
def gamma_cdf(x: float, shape: float) -> float:
    return _gammainc(shape, 0.0 if x < 0.0 else x, 0)


@kernel
def gamma_survival(x: float, shape: float) -> float:
    return _gammaincc(shape, 0.0 if x < 0.0 else x, 0)


@kernel
def gamma_quantile(probability: float, shape: float) -> float:
    return _gammaincinv(shape, probability, 0)


@kernel
def gamma_upper_quantile(exceedance: float, shape: float) -> float:
    return _gammainccinv(shape, exceedance, 0)


@kernel
def beta_cdf(x: float, a: float, b: float) -> float:
    return _betainc(a, b, x, 0)


@kernel
def stirling_error(x: float) -> float:
    """ln Gamma(x) less Stirling's formula; 0 at infinity."""
    if x < _STIRLING_FROM:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - LOG_SQRT_2PI
    total, power = 0.0, 1.0 / x
    for coefficient in _STIRLING:
        total += coefficient * power
        power /= x * x
    return total


@kernel
def log_gamma_slope(x: float, step: float) -> float:
    """(ln Gamma(x + step) - ln Gamma(x)) / step - ln x, accurate as step -> 0 and x -> infinity."""
    if x > 1e100:
        return 0.0
    # Gamma's recurrence moves x up to where the series holds; its factors make 1 + step * growth.
    start, growth = x, 0.0
    while x < _STIRLING_FROM or 0.0 < x + step < _STIRLING_FROM:
        growth += (1.0 + step * growth) / x
        x += 1.0
    slope = (x + step - 0.5) * unbend(1.0 / x, step) - 1.0
    if x != start:
        slope += math.log(x / start) - unbend(growth, step)
    # `difference` is (u^n - v^n) / step for n = 1, 3, 5, ...
    u, v = 1.0 / (x + step), 1.0 / x
    difference, power = -u * v, v
    for coefficient in _STIRLING:
        slope += coefficient * difference
        difference = u * u * difference - power * u * v * (u + v)
        power *= v * v
    return slope
