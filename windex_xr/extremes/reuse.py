"""Extremes that were taken already, passed on in place of the series."""

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from windex_xr.errors import DataError, OptionError, listing
from windex_xr.results import require_variables
from windex_xr.status import STATUS_DTYPE, Status

_NEEDED = {
    "block": ["maximum", "n", "n_dropped", "blocks_per_year", "status"],
    "event": ["peak", "threshold", "n", "years", "rate", "rate_se", "status"],
}


def refuse_late_options(
    extremes: xr.Dataset, made_by: Callable[..., Any], options: Mapping[str, Any]
) -> None:
    """Refuse options that can no longer take effect, rather than ignore them."""
    defaults = made_by.__kwdefaults__ or {}
    too_late = [
        name
        for name, value in options.items()
        if isinstance(value, xr.DataArray)
        or repr(value) not in (repr(defaults.get(name)), repr(_stored(extremes, name)))
    ]
    if too_late:
        raise OptionError(
            f"These extremes are taken already, so {listing(too_late)} cannot take effect. "
            f"Give that option to {made_by.__name__}(), or call this on the series."
        )


def reuse_extremes(
    extremes: xr.Dataset, made_by: Callable[..., Any], options: Mapping[str, Any], dim: str
) -> xr.Dataset:
    """The extremes along `dim`, with one value a cell of the rest even after masking."""
    refuse_late_options(extremes, made_by, options)
    values, *by_cell = _NEEDED[dim]
    require_variables(extremes, _NEEDED[dim], "This step")
    if dim not in extremes[values].dims:
        raise DataError(f"One {dim} has been selected, which is too few. Select a range of them.")
    # Masking extremes with `.where()` spreads each cell's variables along `dim`.
    spread = [name for name in by_cell if dim in extremes[name].dims]
    extremes = extremes.assign({name: extremes[name].max(dim, keep_attrs=True) for name in spread})
    if extremes["status"].dtype.kind == "f":
        extremes["status"] = extremes["status"].fillna(Status.NO_DATA).astype(STATUS_DTYPE)
    return extremes


def _stored(extremes: xr.Dataset, name: str) -> Any:
    value = extremes.attrs.get(name)
    return value.item() if hasattr(value, "item") else value  # type: ignore[union-attr]
