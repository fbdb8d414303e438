"""exp and log without calls or branches, so that a loop around them compiles to SIMD.

The C library's take one value at a time, and a likelihood is mostly these two. They are within
two units in the last place.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from windex_xr.kernels.compiling import inlined_kernel

# ln 2 in two parts, the first so short that its multiples are exact (Cody and Waite 1980).
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06
# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_TERMS = tuple(1 / math.factorial(k) for k in range(14))
_ATANH_TERMS = tuple(2 / k for k in range(3, 22, 2))


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _bits(typing_context: Any, value: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@intrinsic
def _from_bits(typing_context: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


@inlined_kernel
def exp(x: float) -> float:
    """For finite x. It saturates at exp(-700) and exp(700)."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    rounded = x * (1 / math.log(2.0)) + _ROUNDER
    power = rounded - _ROUNDER
    r = (x - power * _LN2_HIGH) - power * _LN2_LOW
    c, r2 = _EXP_TERMS, r * r
    even = c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12]))))
    odd = c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * (c[11] + r2 * c[13]))))
    return (1.0 + (r + r2 * (even + r * odd))) * _from_bits((_bits(rounded) + 1023) << 52)


@inlined_kernel
def log(x: float) -> float:
    """For finite x of at least 1e-307; anything else gives a meaningless number."""
    exponent = (_bits(x) - _SQRT_HALF_BITS) >> 52
    f = _from_bits(_bits(x) - (exponent << 52)) - 1.0
    power = _from_bits(_ROUNDER_BITS + exponent) - _ROUNDER
    # log(1 + f) = 2 atanh(s)
    s = f / (2.0 + f)
    c, s2 = _ATANH_TERMS, s * s
    s4 = s2 * s2
    even = c[0] + s4 * (c[2] + s4 * (c[4] + s4 * (c[6] + s4 * c[8])))
    odd = c[1] + s4 * (c[3] + s4 * (c[5] + s4 * (c[7] + s4 * c[9])))
    return power * _LN2_HIGH + (f + (power * _LN2_LOW - s * (f - s2 * (even + s2 * odd))))
