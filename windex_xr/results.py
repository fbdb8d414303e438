"""How a result describes itself, so that it still answers after slicing or saving.

Dataset attributes hold only text and numbers, which NetCDF keeps:

- `windex_kind`: which step made it, such as "block_maxima", "fit" or "levels"
- `windex_format`, `windex_version`: the layout and the package that wrote it
- `title`: what it is, in words
- `source_*`: the name, units and other metadata of the wind speed that went in
- every setting of every step so far, under the name of its option
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError
from windex_xr.status import STATUS_DTYPE, status_attrs
from windex_xr.version import FORMAT_VERSION, __version__

SPEED_STANDARD_NAMES = ("wind_speed", "wind_speed_of_gust")


def kind_of(data: xr.Dataset | xr.DataArray) -> str | None:
    """The step that made `data`, or None if it is not a result."""
    if not isinstance(data, xr.Dataset) or "windex_kind" not in data.attrs:
        return None
    stored = int(data.attrs.get("windex_format", FORMAT_VERSION))
    if stored > FORMAT_VERSION:
        raise DataError(
            f"This result has format version {stored}, and windex_xr {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade windex_xr."
        )
    return str(data.attrs["windex_kind"])


def require_variables(result: xr.Dataset, names: list[str], purpose: str) -> None:
    missing = [name for name in names if name not in result.variables]
    if missing:
        raise DataError(
            f"{purpose} needs {', '.join(missing)}, which this result has lost. "
            "Keep all its variables when you select from it."
        )


def describe(
    result: xr.Dataset, kind: str, title: str, inherited: Mapping[Any, Any], **settings: Any
) -> xr.Dataset:
    """Stamp `result` with what it is, on top of the attributes of the step before it."""
    stamped = result.copy()
    stamped.attrs = {
        "title": title,
        **{name: value for name, value in inherited.items() if name != "title"},
        **{name: _storable(value) for name, value in settings.items()},
        "windex_kind": kind,
        "windex_format": FORMAT_VERSION,
        "windex_version": __version__,
    }
    if "status" in stamped:
        status = stamped["status"].variable.astype(STATUS_DTYPE)
        status.attrs = status_attrs()
        stamped["status"] = status
    return stamped


def wind_name(described: Mapping[Any, Any]) -> str:
    """The wind that went in, for a title."""
    name = str(described.get("source_variable", "wind speed"))
    return f"{name} by sector" if "source_sectors" in described else name


def speed_attrs(
    described: Mapping[Any, Any], long_name: str, *, standard: bool = False
) -> dict[str, Any]:
    """Attributes of a variable in the source's units; `standard` if it is itself a wind speed."""
    attrs = {"long_name": long_name}
    if "source_units" in described:
        attrs["units"] = described["source_units"]
        if standard and described.get("source_standard_name") in SPEED_STANDARD_NAMES:
            attrs["standard_name"] = described["source_standard_name"]
    return attrs


def ratio_attrs(long_name: str) -> dict[str, Any]:
    """Attributes of a count or a dimensionless number."""
    return {"long_name": long_name, "units": "1"}


def period_coordinate(periods: np.ndarray, unit: str = "years") -> xr.Variable:
    attrs = {"long_name": f"return period in {unit}", "units": "year" if unit == "years" else "1"}
    return xr.Variable("return_period", periods, attrs)


def _storable(value: Any) -> Any:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return " ".join(str(item) for item in value)
    return value
