"""How kernels are compiled and handed to one another."""

from collections import namedtuple
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.types.function_type import CompileResultWAP
from numpy.typing import NDArray

from windex_xr.kernels.caching import enable_cache
from windex_xr.status import Status

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# numba cannot read an IntFlag, but freezes a named tuple: write `BIT.NO_DATA` in a kernel.
BIT: Any = cast(Any, namedtuple)("BIT", list(Status.__members__))(*map(int, Status))

VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]


def kernel(function: Function) -> Function:
    """Compile on first use: serial and without the GIL, since dask supplies the threads."""
    return _compiled(function, nogil=True)


def reordering_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered and fused, which lets its loops use SIMD."""
    return _compiled(function, nogil=True, fastmath={"reassoc", "contract", "nsz"})


def inlined_kernel(function: Function) -> Function:
    """A small kernel for the body of a loop, which could not use SIMD across a call."""
    return _compiled(function, nogil=True, fastmath={"contract"}, forceinline=True)


def template_kernel(function: Function) -> Function:
    """A kernel that is copied into each caller, so that it can take another kernel by name."""
    return cast(Function, numba.njit(error_model="numpy", inline="always")(function))


def python_kernel(function: Function) -> Function:
    """A kernel that calls back into Python, so that releasing the GIL would gain nothing."""
    return _compiled(function, nogil=False)


@cache
def pointer(function: Any, signature: Any) -> Any:
    """A kernel as an argument to another kernel.

    Passed directly it would be part of the caller's type, and the caller would compile again in
    every process. As a pointer, one cached caller serves every function of that signature. Make
    pointers inside a task: they do not pickle.
    """
    # By its arguments alone, so that a direct call finds the same entry in the cache.
    function.compile(signature.args)
    return CompileResultWAP(function.get_compile_result(signature))


def _compiled(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    enable_cache(dispatcher)
    return cast(Function, dispatcher)
