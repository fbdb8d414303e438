"""Fits from L-moments that lmoments3 (GPL-3) makes. No other module imports it."""

import numpy as np
from numba import objmode

from windex_xr.kernels.compiling import Floats, python_kernel

GAMMA, WEIBULL, WAKEBY = range(3)
# lmoments3's name for each, and for its parameters in our order.
_NAMES = {
    GAMMA: ("gam", ("scale", "a")),
    WEIBULL: ("wei", ("loc", "scale", "c")),
    WAKEBY: ("wak", ("loc", "gamma", "delta", "scale", "beta")),
}


def _fit_in_python(family: int, lmoments: Floats, parameters: Floats) -> bool:
    from lmoments3 import distr

    name, keys = _NAMES[family]
    # It checks even the ratios that it does not use, and a short sample has none to give.
    used = lmoments[: len(keys)].tolist() + [0.0] * (lmoments.size - len(keys))
    try:
        with np.errstate(all="ignore"):
            fitted = getattr(distr, name).lmom_fit(lmom_ratios=used)
        values = np.array([fitted[key] for key in keys], dtype=np.float64)
    except Exception:  # Some of its refusals are a bare Exception.
        return False
    parameters[: len(keys)] = values
    return bool(np.isfinite(values).all())


@python_kernel
def fit_with_lmoments3(family: int, lmoments: Floats, parameters: Floats) -> bool:
    """Fill `parameters` and say whether there is a solution. Holds the GIL while it does."""
    with objmode(solved="boolean"):
        solved = _fit_in_python(family, lmoments, parameters)
    return solved
