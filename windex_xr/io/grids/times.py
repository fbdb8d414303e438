"""The times of a variable as whole seconds since 1970, in the file's calendar."""

import re
from dataclasses import dataclass
from functools import lru_cache

import cftime
import numpy as np
import pandas as pd

from windex_xr.errors import DataError, listing
from windex_xr.io.grids.stores import Store, Stored
from windex_xr.io.grids.values import read_decoded

NO_TIME = np.iinfo(np.int64).min
YEARS = "year numbers"  # In place of a calendar, for annual maxima.
_EPOCH = "seconds since 1970-01-01"
_NAMES = ("valid_time", "times", "time", "date", "datetime", "t", "xtime", "year", "years")
_CALENDARS = {"": "standard", "gregorian": "standard", "365_day": "noleap", "366_day": "all_leap"}
_GREGORIAN_REFORM = -12_219_292_800


@dataclass(frozen=True)
class Times:
    name: str
    dims: tuple[str, ...]
    seconds: np.ndarray
    calendar: str


def times_of(store: Store, name: str) -> Times:
    dims = set(store.variables[name].dims)
    ranked = []
    for other, stored in store.variables.items():
        along = stored.dims[:-1] if stored.dtype == "S1" else stored.dims
        known = other.lower() in _NAMES
        # Another date, such as when a station opened, is not the time axis.
        is_axis = known or along == (other,) or stored.text("standard_name") == "time"
        dated = " since " in stored.text("units") or stored.dtype.kind == "M"
        if set(along) <= dims and is_axis and (dated or known):
            rank = _NAMES.index(other.lower()) if known else len(_NAMES)
            ranked.append((not along, rank, other, along))
    for *_, other, along in sorted(ranked):
        if decoded := _decode(other, store.variables[other]):
            return Times(other, along, *decoded)
    raise DataError(
        f"{name!r} in {store.path} has no dates along {listing(store.variables[name].dims)}. "
        "It needs a time variable with units such as 'hours since 1970-01-01'."
    )


def to_dates(seconds: np.ndarray, calendar: str) -> np.ndarray:
    if calendar == YEARS:
        return seconds
    if calendar != "standard":
        return cftime.num2date(seconds, _EPOCH, calendar)
    dates = seconds.astype("datetime64[s]")
    return dates.astype("datetime64[ns]") if np.abs(seconds).max() < 9e9 else dates


def date_text(seconds: int, calendar: str) -> str:
    return str(to_dates(np.array([seconds]), calendar)[0])[:16].replace("T", " ")


def _decode(name: str, stored: Stored) -> tuple[np.ndarray, str] | None:
    values, units = read_decoded(stored), stored.text("units")
    if values.dtype.kind == "U":
        texts = np.char.replace(values.ravel(), "_", " ")
        dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        values = dates.tz_convert(None).to_numpy().reshape(values.shape)
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]").astype(np.int64), "standard"
    calendar = stored.text("calendar").lower()
    calendar = _CALENDARS.get(calendar, calendar)
    # NaT is stored as the least integer, and a step never written as 1e36.
    known = np.abs(values.astype(np.float64)) < 9e18
    numbers = values[known].astype(np.float64)
    if units.startswith("day as %Y%m%d"):
        days = numbers.astype(np.int64)
        counted = _from_parts(days // 10_000, days // 100 % 100, days % 100, calendar)
        counted = counted + (numbers - days) * 86_400
    elif " since " in units:
        counted = _from_offsets(numbers, units, calendar)
    elif name.lower().startswith("year"):
        counted, calendar = numbers, YEARS
    else:
        return None
    seconds = np.full(values.shape, NO_TIME)
    seconds[known] = np.rint(counted)
    if calendar == "standard" and counted.size and counted.min() < _GREGORIAN_REFORM:
        calendar = "gregorian"  # Part Julian, which datetime64 is not.
    return seconds, "standard" if calendar == "proleptic_gregorian" else calendar


def _from_offsets(numbers: np.ndarray, units: str, calendar: str) -> np.ndarray:
    step, origin = (part.strip() for part in units.split(" since ", 1))
    start, start_seconds = _origin(origin, calendar)
    step = step.lower().removesuffix("s") or "s"
    if step in ("month", "year"):
        # Files mean calendar months, not the twelfth of a tropical year that UDUNITS does.
        counted = numbers * (12 if step == "year" else 1)
        months = np.floor(counted).astype(np.int64) + start.month - 1
        firsts = _from_parts(start.year + months // 12, months % 12 + 1, months * 0 + 1, calendar)
        return firsts + (start.day - 1 + counted % 1 * 30) * 86_400
    return start_seconds + numbers * _step_seconds(step)


@lru_cache
def _step_seconds(step: str) -> float:
    names = {"d": "day", "h": "hour", "hr": "hour", "s": "second"}
    return pd.Timedelta(f"1 {names.get(step, step)}").as_unit("ns").value / 1e9


@lru_cache
def _origin(text: str, calendar: str) -> tuple[cftime.datetime, float]:
    # cftime passes over an offset whose hour has one digit, as in CF's own example.
    text = re.sub(r"(:\d\d(?:\.\d*)?\s*[+-])(\d)(?::(\d\d))?$", _padded_offset, text)
    text = re.sub(r"^(\d+-\d+-\d+)[ T_]+(\d\d?)$", r"\1 \2:00", text.replace("_", " "))
    start = cftime.num2date(0, f"seconds since {text}", calendar)
    return start, float(cftime.date2num(start, _EPOCH, calendar))


def _padded_offset(match: re.Match[str]) -> str:
    return f"{match[1]}0{match[2]}:{match[3] or '00'}"


def _from_parts(
    years: np.ndarray, months: np.ndarray, days: np.ndarray, calendar: str
) -> np.ndarray:
    parts = zip(years.tolist(), months.tolist(), days.tolist(), strict=True)
    dates = [cftime.datetime(*part, calendar=calendar) for part in parts]
    return np.asarray(cftime.date2num(dates, _EPOCH, calendar), np.float64)
