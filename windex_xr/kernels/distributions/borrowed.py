"""Fits from L-moments that lmoments3 (GPL-3) makes. No other module imports it."""

from typing import Any

import numpy as np
from llvmlite import ir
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
_INT = ir.IntType(32)
_WRITABLE = 0x200  # PyBUF_WRITE


def _fit_in_python(family: int, lmoments: memoryview, parameters: memoryview) -> bool:
    from lmoments3 import distr

    name, keys = _NAMES[family]
    given = np.frombuffer(lmoments).tolist()
    # It checks even the ratios that it does not use, and a short sample has none to give.
    used = given[: len(keys)] + [0.0] * (len(given) - len(keys))
    try:
        with np.errstate(all="ignore"):
            fitted = getattr(distr, name).lmom_fit(lmom_ratios=used)
        values = np.array([fitted[key] for key in keys], dtype=np.float64)
    except Exception:  # Some of its refusals are a bare Exception.
        return False
    np.frombuffer(parameters)[: len(keys)] = values
    return bool(np.isfinite(values).all())


@intrinsic
def _call_fit_in_python(_: Any, family: Any, lmoments: Any, parameters: Any) -> Any:
    """An `objmode` block would do, but numba never caches one: each process would compile it.

    Numba's own boxing runs Python code, and turns a Ctrl-C there into another error. So only the
    C API prepares the call.
    """
    if not all(array.layout == "C" for array in (lmoments, parameters)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        name = context.insert_const_string(builder.module, __name__)
        module = _call_c(builder, "PyImport_AddModule", python.pyobj, name)
        objects = [
            python.object_getattr_string(module, _fit_in_python.__name__),
            python.from_native_value(signature.args[0], arguments[0]),
        ]
        for kind, value in zip(signature.args[1:], arguments[1:], strict=True):
            array = context.make_array(kind)(context, builder, value)
            data = builder.bitcast(array.data, python.cstring)
            view = (data, builder.mul(array.nitems, array.itemsize), _INT(_WRITABLE))
            objects.append(_call_c(builder, "PyMemoryView_FromMemory", python.pyobj, *view))
        result = python.call_function_objargs(objects[0], objects[1:])
        for own in objects:
            python.decref(own)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            interrupt = python.get_c_object("PyExc_KeyboardInterrupt")
            matches = _call_c(builder, "PyErr_ExceptionMatches", _INT, interrupt)
            with builder.if_then(cgutils.is_true(builder, matches)):
                # No exception gets out of a kernel that was called by pointer. So send Ctrl-C
                # again: it ends each later call here at once, and is raised when Python resumes.
                python.err_clear()
                _call_c(builder, "PyErr_SetInterrupt", ir.VoidType())
                python.gil_release(gil)
                context.call_conv.return_value(builder, context.get_constant(types.int8, 0))
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        solved = cgutils.is_true(builder, python.object_istrue(result))
        python.decref(result)
        python.gil_release(gil)
        return solved

    return types.boolean(family, lmoments, parameters), generate


def _call_c(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@python_kernel
def fit_with_lmoments3(family: int, lmoments: Floats, parameters: Floats) -> bool:
    """Fill `parameters` and say whether there is a solution. Holds the GIL while it does."""
    return _call_fit_in_python(family, lmoments, parameters)
