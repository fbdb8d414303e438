"""Turn a function of an xarray object into a method of an accessor."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

from windex_xr.errors import OptionError, listing, suggestion

Options = ParamSpec("Options")
Result = TypeVar("Result")


class Accessor:
    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data


def delegate(
    function: Callable[Concatenate[Any, Options], Result],
) -> Callable[Concatenate[Any, Options], Result]:
    """A method with the function's own signature and docstring, so that each is written once."""
    signature = inspect.signature(function)
    first, *rest = signature.parameters.values()
    known = [parameter.name for parameter in rest]
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in rest)

    @functools.wraps(function)
    def method(self: Any, /, *args: Options.args, **kwargs: Options.kwargs) -> Result:
        for name in kwargs:
            if name not in known and not takes_any:
                raise OptionError(
                    f"{function.__name__}() has no option {name!r}.{suggestion(name, known)} "
                    f"Its options are {listing(known, 30)}."
                )
        try:
            signature.bind(self._data, *args, **kwargs)
        except TypeError as error:
            raise OptionError(
                f"{function.__name__}(): {error}. Its options are {listing(known, 30)}; "
                "give all but the first by name."
            ) from None
        return function(self._data, *args, **kwargs)

    receiver = first.replace(name="self", annotation=inspect.Parameter.empty)
    method.__signature__ = signature.replace(parameters=[receiver, *rest])  # type: ignore[attr-defined]
    return method
