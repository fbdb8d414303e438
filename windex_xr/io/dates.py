"""Dates as CF numbers, chunk by chunk.

xarray's own encoder looks at the values to choose units, and fails on cftime objects with gaps.
"""

from collections.abc import Hashable
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from windex_xr.errors import DataError

UNITS = "seconds since 1970-01-01 00:00:00"
PREFIX = "time_of_"
GREGORIAN = ("standard", "proleptic_gregorian")
REAL_CALENDARS = (*GREGORIAN, "julian")


def holds_dates(name: Hashable, variable: xr.Variable) -> bool:
    if variable.dtype.kind != "O":
        return variable.dtype.kind == "M"
    if str(name).startswith(PREFIX):
        return True
    if variable.chunks is not None:
        return "calendar" in variable.encoding
    return _first_date(variable) is not None


def encode_dates(dataset: xr.Dataset, name: Hashable) -> xr.Variable:
    """Seconds since 1970 in the dates' own calendar."""
    variable = dataset.variables[name].to_base_variable()
    calendar = _calendar(dataset, name)
    seconds = xr.apply_ufunc(
        _seconds,
        variable,
        kwargs={"calendar": calendar},
        dask="parallelized",
        output_dtypes=[np.float64],
    )
    attrs = {**variable.attrs, "units": UNITS, "calendar": calendar}
    if calendar in REAL_CALENDARS:
        attrs["units_metadata"] = "leap_seconds: none"
    if calendar not in GREGORIAN and name not in dataset.coords:
        # Here xarray reads NaN as 1970, or refuses the whole file. A date below valid_min is
        # missing by CF's rules, and plainly no date to a reader that ignores them. Model runs may
        # start in year 1, but CF allows the Julian calendar nothing earlier.
        year = 1 if calendar == "julian" else -9999
        no_date = float(cftime.date2num(cftime.datetime(year, 1, 1, calendar=calendar), UNITS))
        seconds = seconds.fillna(no_date)
        attrs.update(valid_min=no_date + 1, comment=f"1 January of year {year} means no date")
    seconds.attrs = attrs
    return seconds


def _first_date(variable: xr.Variable) -> Any:
    return next((item for item in variable.values.flat if isinstance(item, cftime.datetime)), None)


def _calendar(dataset: xr.Dataset, name: Hashable) -> str:
    variable = dataset.variables[name]
    if variable.dtype.kind == "M":
        return "proleptic_gregorian"
    if variable.chunks is None and (date := _first_date(variable)) is not None:
        return str(date.calendar)
    indexes = [index for index in dataset.indexes.values() if isinstance(index, xr.CFTimeIndex)]
    known = (
        variable.encoding.get("calendar")
        or variable.attrs.get("source_calendar")
        or dataset.attrs.get("source_calendar")
        or next((index.calendar for index in indexes), None)
    )
    if known:
        return str(cftime.datetime(1970, 1, 1, calendar=known).calendar)  # 365_day is noleap.
    # With no hint at all, learning the calendar costs a pass of its own.
    return str(getattr(_first_date(variable), "calendar", "standard"))


def _seconds(dates: np.ndarray, calendar: str) -> np.ndarray:
    dates = np.asarray(dates)
    if dates.dtype.kind == "M":
        whole = dates.astype("datetime64[s]")
        second = np.timedelta64(1, "s")
        return np.asarray((whole - np.datetime64(0, "s")) / second + (dates - whole) / second)
    seconds = np.full(dates.shape, np.nan)
    present = ~np.asarray(pd.isna(dates))
    # Cells share their dates, and cftime converts them one at a time.
    codes, distinct = pd.factorize(dates[present])
    if any(getattr(date, "calendar", None) != calendar for date in distinct):
        raise DataError(
            f"Some dates are not in the {calendar} calendar. Correct the attribute source_calendar."
        )
    if distinct.size:
        seconds[present] = cftime.date2num(distinct, UNITS, calendar)[codes]
    return seconds
