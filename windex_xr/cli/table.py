"""levels.csv: a row for each station and return period."""

from pathlib import Path
from typing import Any

import xarray as xr

from windex_xr.io.atomic import write_whole
from windex_xr.status import Status

_BY_PERIOD = ("return_level", "lower", "upper", "standard_error", "predictive")
_BY_SITE = ("n", "years", "threshold", "region_id", "rhat", "ess", "maxima_p_value")
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(path: Path, atlas: xr.Dataset) -> None:
    level = atlas["return_level"]
    site_dims = [dim for dim in level.dims if dim != "return_period"]
    labels = [
        name
        for name, coord in level.coords.items()
        if name not in level.dims and "grid_mapping_name" not in coord.attrs
    ]
    summaries = atlas.drop_dims(["draw", "month"], errors="ignore")
    numbers = [name for name in (*_BY_PERIOD, *_BY_SITE) if name in summaries]
    table = atlas[[*numbers, "level_status"]].to_dataframe([*site_dims, "return_period"])
    table = table.reset_index().assign(
        units=level.attrs.get("units", "unknown"), status=table["level_status"].to_numpy()
    )
    table["flags"] = [
        " ".join(str(bit.name) for bit in Status.count(bits)) for bits in table["status"]
    ]
    first = [*site_dims, *labels, "return_period", *(n for n in _BY_PERIOD if n in atlas), "units"]
    if "at" in atlas.attrs:
        table["at"] = atlas.attrs["at"]
        first.append("at")
    columns = list(dict.fromkeys([*first, *numbers, "status", "flags"]))
    table = table[columns].map(_as_text).rename(columns=_as_text)
    text = table.to_csv(index=False, float_format="%.7g", lineterminator="\r\n")
    # Without the mark, Excel reads UTF-8 in the system's code page.
    write_whole(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _as_text(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
