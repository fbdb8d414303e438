"""The table of sites that a regional analysis starts from."""

from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.errors import DataError, listing
from windex_xr.extremes.lmoments import lmoments
from windex_xr.extremes.reuse import refuse_late_options
from windex_xr.kernels.compiling import BIT, Floats
from windex_xr.kernels.samples import FEWEST_EXTREMES, SHORT_EXTREMES
from windex_xr.options import number_between
from windex_xr.positions import find_positions
from windex_xr.results import kind_of, ratio_attrs, require_variables, speed_attrs
from windex_xr.status import STATUS_DTYPE

RATIO_NAMES = {"t": "L-CV", "t3": "L-skewness", "t4": "L-kurtosis", "t5": "fifth L-moment ratio"}
REQUIRED = ["n", "l1", "t", "t3", "t4"]
# As R's lmomRFA spells them.
ALIASES = {"mean": "l1", "l_1": "l1", "t_3": "t3", "t_4": "t4", "t_5": "t5"}


def site_table(
    data: xr.Dataset | xr.DataArray, var: str | None, **block_options: Any
) -> xr.Dataset:
    """Sample L-moments by site with their status, and the maxima if they are known."""
    if isinstance(data, xr.DataArray) or not _is_table(data):
        return lmoments(data, var, **block_options)
    options = {"var": var, **block_options}
    if kind_of(data) == "lmoments":
        refuse_late_options(data, lmoments, options)
        require_variables(data, [*REQUIRED, "t5", "blocks_per_year", "status"], "This step")
        # `.where()` turns the status into floats with NaN.
        return data.assign(status=data["status"].fillna(BIT.NO_DATA).astype(STATUS_DTYPE))
    blocks_per_year = number_between("blocks_per_year", options.pop("blocks_per_year"), 0)
    refuse_late_options(data, lmoments, options)
    return _users_table(data, blocks_per_year)


def index_and_range(table: xr.Dataset, index: str) -> dict[str, xr.DataArray]:
    """Each site's `index_value`, and its `smallest` and `largest` maximum where they are known."""
    if "maximum" in table and "block" in table["maximum"].dims:
        outputs = dict.fromkeys(["smallest", "median", "largest"], Output())
        known = map_cells(_order_statistics, [(table["maximum"], ["block"])], outputs)
    elif index == "median" and "median" not in table:
        raise DataError(
            "index='median' needs the maxima, or a variable 'median' in the table. "
            "Add it, or use index='mean'."
        )
    else:
        unknown = xr.full_like(table["t"], np.nan)
        known = table.assign(smallest=unknown, largest=unknown)
    return {
        "index_value": table["l1"] if index == "mean" else known["median"],
        "smallest": known["smallest"],
        "largest": known["largest"],
    }


def _order_statistics(maxima: Floats) -> tuple[Floats, ...]:
    if maxima.shape[1] == 0:
        return tuple(np.full((3, len(maxima)), np.nan))
    ordered, rows = np.sort(maxima, axis=-1), np.arange(len(maxima))
    n = np.count_nonzero(~np.isnan(maxima), axis=-1)
    median = (ordered[rows, (n - 1) // 2] + ordered[rows, n // 2]) / 2
    return ordered[:, 0], median, ordered[rows, n - 1]


def _is_table(data: xr.Dataset) -> bool:
    if kind_of(data) is not None:
        return kind_of(data) == "lmoments"
    names = {ALIASES.get(str(name), name) for name in data.data_vars}
    return len(names.intersection(REQUIRED)) >= 3


def _users_table(data: xr.Dataset, blocks_per_year: float) -> xr.Dataset:
    data = data.rename(
        {old: new for old, new in ALIASES.items() if old in data and new not in data}
    )
    if missing := [name for name in REQUIRED if name not in data]:
        raise DataError(
            f"This table of L-moments lacks {listing(missing)}. It needs n (record length), "
            "l1 (mean), t (L-CV, l2 / l1), t3 and t4 for each site."
        )
    names = [name for name in (*REQUIRED, "t5", "median") if name in data]
    if text := [name for name in names if data[name].dtype.kind not in "fiu"]:
        raise DataError(f"{listing(text)} must hold numbers. Convert it with astype(float).")
    positions = [position.name for position in find_positions(data) or ()]
    (table,) = xr.broadcast(data.set_coords(positions)[names].astype(float))
    if "t5" not in table:
        table["t5"] = xr.full_like(table["t"], np.nan)

    table.attrs = {"blocks_per_year": blocks_per_year}
    if "units" in data["l1"].attrs:
        table.attrs["source_units"] = data["l1"].attrs["units"]
    n = table["n"].where(np.isfinite(table["n"]) & (table["n"] > 0), 0).round().astype(np.int64)
    absent = (n == 0) | table["l1"].isnull()
    enough = n >= FEWEST_EXTREMES
    table["n"] = n
    table["blocks_per_year"] = xr.full_like(table["t"], blocks_per_year)
    table["status"] = xr.where(
        absent,
        BIT.NO_DATA,
        BIT.TOO_FEW_EXTREMES * ~enough
        | BIT.SHORT_RECORD * (enough & (n < SHORT_EXTREMES))
        | BIT.CONSTANT * (enough & (table["t"] == 0)),
    )
    counts = {"n": "number of maxima", "blocks_per_year": "blocks in a year"}
    for name, long_name in {**counts, **RATIO_NAMES}.items():
        table[name].attrs = ratio_attrs(long_name)
    for name, long_name in {"l1": "mean of the maxima", "median": "median of the maxima"}.items():
        if name in table:
            table[name].attrs = speed_attrs(table.attrs, long_name)
    return table
