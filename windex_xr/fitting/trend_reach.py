"""Whether the values asked of a fit with covariates lie far beyond its record.

Nothing lazy is computed, so for lazy winds every cell is taken to cover all the blocks.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

# How far a line may be extended without a word, as a share of the recorded range.
_REACH = 0.5
_RANGE = "covariate_range"


def range_attrs(covariate: xr.Variable) -> dict[str, list[float]]:
    """For the covariate's mean, which stays when a fit loses its blocks or is opened lazily."""
    if covariate.chunks is not None or not (finite := np.isfinite(covariate.values)).any():
        return {}
    values = covariate.values[finite]
    return {_RANGE: [float(values.min()), float(values.max())]}


def extrapolations(fit: xr.Dataset, at: Mapping[str, xr.Variable]) -> Iterator[str]:
    """A sentence for each covariate that is asked for far beyond the record, or might be."""
    for name, asked in at.items():
        recorded = _recorded_range(fit, name)
        if recorded is None or asked.chunks is not None:
            yield (
                f"Whether at= lies far beyond the record of {name} was not checked, since its "
                "values are lazy or not stored. Load the covariate before the fit, and at= too."
            )
            continue
        low, high = recorded
        with np.errstate(invalid="ignore"):
            reach = _REACH * (high - low)
            far: Any = (reach > 0) & ((asked < low - reach) | (asked > high + reach))
        if far.any():
            value, start, end = (
                variable.set_dims(dict(far.sizes)).values.flat[far.values.argmax()]
                for variable in (asked, low, high)
            )
            where = f" at one {' and '.join(map(str, low.dims))} or more" if low.size > 1 else ""
            yield (
                f"{name}={value:g} lies far beyond the record{where} ({start:g} to {end:g}). The "
                "answer extends a straight line, and no interval allows for that line being wrong."
            )


def _recorded_range(fit: xr.Dataset, name: str) -> tuple[xr.Variable, xr.Variable] | None:
    """The ends of a covariate over the blocks used; the wrong way round where there is no fit."""
    covariate = fit.variables.get(f"covariate_{name}")
    if covariate is None or covariate.chunks is not None or "block" not in covariate.dims:
        ends = fit[f"{name}_mean"].attrs.get(_RANGE)
        return None if ends is None else (xr.Variable((), ends[0]), xr.Variable((), ends[1]))
    needed = [
        variable
        for key, variable in fit.variables.items()
        if key in ("maximum", "mu") or str(key).startswith("covariate_")
    ]
    used = reduce(np.logical_and, (np.isfinite(own) for own in needed if own.chunks is None))
    return covariate.where(used, np.inf).min("block"), covariate.where(used, -np.inf).max("block")
