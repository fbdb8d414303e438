"""Extremes that were taken already, passed on in place of the series."""

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from windex_xr.errors import OptionError, listing
from windex_xr.results import require_variables


def reuse_extremes(
    extremes: xr.Dataset, made_by: Callable[..., Any], options: Mapping[str, Any], needs: list[str]
) -> xr.Dataset:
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
    require_variables(extremes, needs, "This step")
    return extremes


def _stored(extremes: xr.Dataset, name: str) -> Any:
    value = extremes.attrs.get(name)
    return value.item() if hasattr(value, "item") else value  # type: ignore[union-attr]
