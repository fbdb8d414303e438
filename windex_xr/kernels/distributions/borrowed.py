"""Fits from L-moments that lmoments3 (GPL-3) makes. No other module imports it."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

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


@intrinsic
def _call_fit_in_python(_: Any, family: Any, lmoments: Any, parameters: Any) -> Any:
    """An `objmode` block would do, but numba never caches one: each process would compile it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python, environment = context.get_python_api(builder), context.get_env_manager(builder)
        gil = python.gil_ensure()
        objects = [python.unserialize(python.serialize_object(_fit_in_python))]
        for kind, value in zip(signature.args, arguments, strict=True):
            context.nrt.incref(builder, kind, value)  # Boxing takes a reference.
            objects.append(python.from_native_value(kind, value, environment))
        result = python.call_function_objargs(objects[0], objects[1:])
        for own in objects:
            python.decref(own)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        solved = cgutils.is_true(builder, python.object_istrue(result))
        python.decref(result)
        python.gil_release(gil)
        return solved

    return types.boolean(family, lmoments, parameters), generate


@python_kernel
def fit_with_lmoments3(family: int, lmoments: Floats, parameters: Floats) -> bool:
    """Fill `parameters` and say whether there is a solution. Holds the GIL while it does."""
    return _call_fit_in_python(family, lmoments, parameters)
