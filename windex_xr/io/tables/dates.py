"""Dates and times of day from text."""

import re
from datetime import date

import numpy as np
import pandas as pd

from windex_xr.errors import DataError
from windex_xr.io.tables.names import words
from windex_xr.io.tables.numbers import distinct
from windex_xr.io.tables.table import Table

NO_TIME = np.datetime64("NaT", "us")
_MONTH_NAMES = (
    "january januar janner januari janvier enero gennaio janeiro",
    "february februar februari fevrier febrero febbraio fevereiro",
    "march marz maerz mrz maart mrt mars marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august augustus aout agosto augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_PROBED_ROWS = 5000
_ISO = re.compile(r"\s*\d{4}-\d\d-\d\d([ T]\d\d:\d\d[\d:.]*(Z|[+-][\d:]+)?)?$")
_CLOCK_START = re.compile(r"(?:[ ,_]+|(?<=\d)T)(?=\d\d?[:h]\d|\d\d? ?[AaPp][Mm])|(?<=\d)T(?=\d\d)")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h.]?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)? ?(.*)", re.IGNORECASE
)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_ZONES = {"cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}


def from_parts(year: np.ndarray, month: np.ndarray | int, day: np.ndarray | int) -> np.ndarray:
    """Dates, with NaT where there is no such day."""
    valid = np.ones(len(year), bool)
    for part, most in ((year, 9999), (month, 12), (day, 31)):
        valid &= (part >= 1) & (part <= most) & (part == np.floor(part))
    years, months, days = (np.where(valid, part, 1).astype(np.int32) for part in (year, month, day))
    # A table of months: NumPy's calendar is slow on a million values.
    count = 12 * (years - 1970) + months - 1
    first, last = (count.min(), count.max()) if count.size else (0, 0)
    starts = np.arange(first, last + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    dates = ((starts[count - first] + (days - 1)) * (86_400 * 10**6)).view("M8[us]")
    dates[~valid | (days > np.diff(starts)[count - first])] = NO_TIME
    return dates


def with_century(year: np.ndarray) -> np.ndarray:
    """A year of two digits is the latest that has begun."""
    if not (year < 100).any():
        return year
    this_year = date.today().year
    return np.where((year >= 0) & (year < 100), this_year - (this_year - year) % 100, year)


def duration(seconds: np.ndarray | float) -> np.ndarray:
    return np.round(np.multiply(seconds, 1e6)).astype("m8[us]")


def offset_seconds(zone: str) -> float:
    """Seconds ahead of UTC; 0 for a name such as LST, which gives no offset; else NaN."""
    if match := _OFFSET.fullmatch(zone):
        return int(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    return 3600 * _ZONES.get(zone.lower(), 0) if re.fullmatch(r"[A-Za-z/_]*", zone) else np.nan


def clock_seconds(text: str) -> float:
    """Seconds after midnight, less any offset from UTC. NaN if `text` is no time of day."""
    text = re.sub(r"^(1899-12-3\d|1900-01-01) ", "", text.replace("1 day, 0:", "24:"))  # Excel
    match = _CLOCK.fullmatch(text)
    if match is None:
        return np.nan
    hour, minute = int(match[1]), int(match[2] or 0)
    if hour > (12 if match[4] else 24) or minute > 59:
        return np.nan
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    second = float((match[3] or "0").replace(",", "."))
    return 3600 * hour + 60 * minute + second - offset_seconds(match[5])


def parse_stamps(cells: pd.Series, table: Table, column: int, dayfirst: bool | None) -> np.ndarray:
    """Dates, each with or without a time of day. NaT where a cell is none."""
    if len(cells) > _PROBED_ROWS and cells.iloc[:: len(cells) // _PROBED_ROWS].duplicated().any():
        # In a long table of many stations each time repeats, and is worked out once.
        codes, found = pd.factorize(cells, use_na_sentinel=False)
        return parse_stamps(pd.Series(found), table, column, dayfirst)[codes]
    stamps: np.ndarray = np.full(len(cells), NO_TIME)
    if _ISO.match(str(cells.iloc[0])):
        parsed = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce", cache=False)
        stamps = parsed.dt.tz_localize(None).to_numpy("M8[us]", copy=True)
    rest = np.flatnonzero(np.isnat(stamps))
    if rest.size:
        typed = cells if rest.size == len(cells) else cells.iloc[rest]
        stamps[rest] = _typed_stamps(typed.fillna("").str.strip(), table, column, dayfirst)
    return stamps


def _typed_stamps(cells: pd.Series, table: Table, column: int, dayfirst: bool | None) -> np.ndarray:
    heading = f"{table.names[column]} {table.below[column]}".lower()
    some = [text for text in cells.iloc[:20] if text]
    if some and all(re.fullmatch(r"\d{5,14}(\.\d*)?", text) for text in some):
        try:
            numbers = cells.astype(np.float64)
        except ValueError:
            numbers = pd.to_numeric(cells, errors="coerce")
        return _from_numbers(numbers.to_numpy(np.float64), heading)
    # Days and times of day each repeat, so each is worked out once.
    (day_codes, days), (clock_codes, clocks) = _days_and_clocks(cells)
    fields = np.array([_fields(day) for day in days], np.float64)
    if dayfirst is None and (stated := re.search(r"\b(?:(dd|tt)\W?mm|mm\W?dd)\W?(yy|jj)", heading)):
        dayfirst = bool(stated[1])
    dates = _in_one_order(fields, days, table, dayfirst) + duration(3600 * fields[:, 4])
    return dates[day_codes] + duration(np.array([clock_seconds(c) for c in clocks]))[clock_codes]


def _days_and_clocks(cells: pd.Series) -> list[tuple[np.ndarray, list[str]]]:
    first = _CLOCK_START.search(cells.iloc[0], 6)
    if first and (cells.str[first.start() : first.end()] == first[0]).all():
        return [distinct(cells.str[: first.start()]), distinct(cells.str[first.end() :])]
    codes, texts = distinct(cells)
    cuts = [(text, _CLOCK_START.search(text, 6)) for text in texts]
    days = distinct([text[: cut.start()] if cut else text for text, cut in cuts])
    clocks = distinct([text[cut.end() :] if cut else "0" for text, cut in cuts])
    return [(inner[codes], found) for inner, found in (days, clocks)]


def _from_numbers(numbers: np.ndarray, heading: str) -> np.ndarray:
    """YYYYMM[DD[hh[mm[ss]]]], Excel's count of days, or seconds since 1970 if so named."""
    digits = len(str(int(np.nanmedian(numbers))))
    stamps = np.full(len(numbers), NO_TIME)
    if digits in (8, 10, 12, 14) or (digits == 6 and "yyyymm" in heading):
        full = numbers * 10.0 ** (14 - digits) + (1e6 if digits == 6 else 0)
        month, day, hour, minute, second = (full // 10**power % 100 for power in (8, 6, 4, 2, 0))
        valid = (hour <= 24) & (minute < 60) & (second < 60) & (full >= 1.6e13) & (full < 2.4e13)
        stamps = from_parts(np.where(valid, full // 1e10, np.nan), month, day)
        stamps = stamps + duration(3600 * hour + 60 * minute + second)
    if digits == 5:
        stamps = np.datetime64("1899-12-30", "us") + duration(np.round(86400 * numbers))
        # A date in the future is some other count, such as a modified Julian day.
        return np.where(stamps <= np.datetime64(date.today()) + 1, stamps, NO_TIME)
    unix = re.search("timestamp|unix|epoch|^dt ", heading) and digits in (9, 10, 12, 13)
    if unix and np.isnat(stamps).mean() > 0.5:
        return np.datetime64(0, "us") + duration(numbers / (1000 if digits > 10 else 1))
    return stamps


def _fields(text: str) -> tuple[float, ...]:
    """Three numbers, whether they are known to be year, month and day, and an hour."""
    parts = words(text[:60])
    digits = [part for part in parts if part.isdigit()]
    months = [MONTHS[part] for part in parts if part in MONTHS]
    if len(digits) in (1, 2) and len(digits[0]) in (8, 10) and not months:
        whole = digits[0]
        digits = list(filter(None, [whole[:4], whole[4:6], whole[6:8], whole[8:], *digits[1:]]))
    numbers = [int(part) for part in digits]
    year_first = bool(digits) and len(digits[0]) == 4
    if months and len(numbers) == 2:
        year, day = numbers if year_first else numbers[::-1]
        return (year, months[-1], day, True, 0)
    if year_first and len(numbers) + len(months) == 2:
        return (numbers[0], (months or numbers)[-1], 1, True, 0)
    if not months and (len(numbers) == 3 or (len(numbers) == 4 and len(digits[3]) in (1, 2, 4))):
        hour: float = sum(numbers[3:])
        if len(digits[-1]) == 4:
            hour = hour // 100 + hour % 100 / 60
        if hour <= 24:
            return (*numbers[:3], year_first, hour)
    return (np.nan, np.nan, np.nan, True, 0)


def _in_one_order(
    fields: np.ndarray, texts: list[str], table: Table, dayfirst: bool | None
) -> np.ndarray:
    """The dates in the only order of day, month and year that suits the whole column."""
    known = fields[:, 3] == 1
    readings = {}
    for order, positions in _ORDERS.items():
        year, month, day = np.where(known, fields[:, :3].T, fields[:, positions].T)
        readings[order] = from_parts(
            np.where(year // 100 % 100 < 10, _short(year), year), month, day
        )
    if known.all():
        return readings["ymd"]
    if dayfirst is not None:
        return readings["dmy" if dayfirst else "mdy"]
    failures = {order: np.isnat(dates).sum() for order, dates in readings.items()}
    fitting = [order for order in readings if failures[order] == min(failures.values())]
    if min(failures.values()) > np.isnan(fields[:, 0]).sum():
        return readings[fitting[0]]  # The caller names the date that fits no order.
    if "ymd" in fitting and len(fitting) > 1:
        # Taking days for years scatters a record over three decades.
        spans = {
            order: np.nanmax(readings[order]) - np.nanmin(readings[order]) for order in fitting
        }
        if spans["ymd"] > 2 * min(spans.values()):
            fitting.remove("ymd")
    chosen = readings[fitting[0]]
    for order in fitting[1:]:
        if (differs := np.flatnonzero((readings[order] != chosen) & ~np.isnat(chosen))).size:
            text, one, other = (each[differs[0]] for each in (texts, chosen, readings[order]))
            raise DataError(
                f"Day and month cannot be told apart: {text!r} in {table.place(text)} could be "
                f"{str(one)[:10]} or {str(other)[:10]}. Give dayfirst=True for day/month/year or "
                "dayfirst=False for month/day/year, or write the dates as 2020-01-31."
            )
    return chosen


def _short(year: np.ndarray) -> np.ndarray:
    """Three digits are a slip of the hand."""
    return np.where(year < 100, with_century(year), np.nan)
