"""Checks of the plain arguments that many calls share."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windex_xr.errors import OptionError, listing, suggestion


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    raise OptionError(
        f"{name}={value!r} is not known. Use one of {listing(allowed, 20)}."
        + suggestion(value, allowed)
    )


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise OptionError(f"{name}={value!r} cannot be used. Give a whole number {span}.")


def number_between(
    name: str, value: Any, low: float, high: float = math.inf, *, closed: bool = False
) -> float:
    """A finite number in (low, high), or in [low, high] if `closed`."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        number = float(value)
        if low < number < high or (closed and number in (low, high)):
            return number
    if math.isinf(high):
        span = f"of at least {low:g}" if closed else f"above {low:g}"
    else:
        span = f"from {low:g} to {high:g}" if closed else f"between {low:g} and {high:g}"
    raise OptionError(f"{name}={value!r} cannot be used. Give a number {span}.")


def random_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)


def confidence_level(level: Any) -> float:
    return number_between("level", level, 0, 1)


def finite_numbers(name: str, values: ArrayLike, example: str) -> NDArray[np.float64]:
    """One number or a flat list of them, as a 1-D array."""
    try:
        numbers = np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError):
        numbers = np.array([])
    if numbers.ndim != 1 or numbers.size == 0 or not np.isfinite(numbers).all():
        raise OptionError(
            f"{name}={values!r} cannot be used. Give a finite number or a list, such as {example}."
        )
    return numbers


def return_periods(periods: ArrayLike, above: float = 1.0) -> NDArray[np.float64]:
    """Return periods in the order given, each once."""
    numbers = finite_numbers("periods", periods, "[10, 50, 100]")
    if numbers.min() <= above:
        reason = (
            ": for block maxima it is 1 over the chance of an exceedance in a year (or block)"
            if above == 1
            else ""
        )
        raise OptionError(
            f"A return period of {numbers.min():g} has no level{reason}. "
            f"Give periods above {above:g}."
        )
    return np.array(list(dict.fromkeys(numbers.tolist())))
