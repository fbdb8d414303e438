"""Which columns say when, and the times that they give together."""

import re

import numpy as np
import pandas as pd

from windex_xr.errors import DataError, listing
from windex_xr.io.tables import dates
from windex_xr.io.tables.layout import DATE
from windex_xr.io.tables.names import words
from windex_xr.io.tables.numbers import distinct, is_missing, parse_numbers
from windex_xr.io.tables.sources import NotWindError
from windex_xr.io.tables.table import Table

_PARTS = ("year", "month", "day", "day_of_year", "hour", "minute", "second", "offset")


def time_columns(table: Table, named: str | None) -> dict[str, int]:
    """Columns by role: a date or its parts, and a time of day or its parts."""
    roles = table.roles
    found = {role: roles[role] for role in ("date", "time", *_PARTS) if role in roles}
    if named is not None:
        found["date"] = table.column(named, "time_column")
    parts = "year" in found and ({"month", "day"} <= found.keys() or "day_of_year" in found)
    if parts and named is None and "date" in found and not _holds(table, found["date"], r":\d\d"):
        del found["date"]  # The parts leave no doubt about day and month.
    elif not parts and "date" not in found:
        dated = (i for i in range(len(table.names)) if _holds(table, i, f"^{DATE.pattern}$"))
        column = next(dated, None)
        if column is None and "year" not in found:
            column = found.get("time", found.get("day"))
        if column is not None:
            found["date"] = column
    elif named is None and "year" in found and "date" in found:
        whole = _holds(table, found["date"], rf"^{DATE.pattern}$|\d{{5}}")
        if not whole:
            del found["date"]  # The day of a year's maximum, such as "12 Jan".
    if "day" in found and "month" not in found and _holds(table, found["day"], r"^\d{1,3}$"):
        found.setdefault("day_of_year", found.pop("day"))
    if "time" in found and _holds(table, found["time"], r"(?<!1899-12-3\d)(?<!1900-01-01)[ T]\d+:"):
        found["date"] = found["time"] if named is None else found["date"]
        del found["time"]
    if "date" in found:
        unused = ["month", "day", "day_of_year"]
        if _holds(table, found["date"], r"^(?!.*[ T]0?0:00(:00)?$).*\d:\d\d"):
            unused += ["time", "hour", "minute", "second"]
        return {
            role: column
            for role, column in found.items()
            if role == "date" or (role not in unused and column != found["date"])
        }
    if "year" in found:
        return found
    if "order" in roles:
        return {"order": roles["order"]}
    raise NotWindError(
        f"{table.label} has no column of dates or years among {listing(table.names)}. "
        "Name the column of dates with time_column=, or call a column 'year'."
    )


def _holds(table: Table, column: int, pattern: str) -> bool:
    """Whether a good share of a column's first entries look like `pattern`."""
    cells = [cell.strip()[:60] for cell in table.sample[column].dropna() if cell.strip()]
    return 3 * sum(bool(re.search(pattern, cell)) for cell in cells) > len(cells)


def parse_years(cells: pd.Series) -> np.ndarray:
    """Whole years, with NaN for anything else. A season such as 1990/91 is its first year."""
    codes, texts = distinct(cells)
    matches = (re.fullmatch(r"(\d{1,4})(?:[.,]0*|\s?[-/\u2013]\s?\d{2,4})?\*?", t) for t in texts)
    return np.array([float(match[1]) if match else np.nan for match in matches])[codes]


def parse_times(
    frame: pd.DataFrame, table: Table, columns: dict[str, int], dayfirst: bool | None
) -> np.ndarray:
    """The time of each row, or its year if the table says no more. NaT or NaN if it has none."""

    def part(role: str) -> np.ndarray:
        return parse_numbers(frame[columns[role]], table, columns[role], strict=False).values

    if "date" in columns:
        stamps = dates.parse_stamps(frame[columns["date"]], table, columns["date"], dayfirst)
    elif "order" in columns:
        return parse_years(frame[columns["order"]])
    elif "day_of_year" in columns and not {"month", "day"} <= columns.keys():
        year, day = dates.with_century(part("year")), part("day_of_year")
        stamps = dates.from_parts(year, 1, 1) + dates.duration(86400 * (day - 1))
        stamps[(day < 1) | ~(stamps < dates.from_parts(year + 1, 1, 1))] = dates.NO_TIME
    elif "month" in columns:
        month = part("month")
        if frame[columns["month"]].dtype.kind not in "fiu":
            codes, texts = distinct(frame[columns["month"]])
            by_name = [dates.MONTHS.get("".join(words(text)), np.nan) for text in texts]
            month = np.where(np.isnan(month), np.array(by_name)[codes], month)
        days = part("day") if "day" in columns else 1
        stamps = dates.from_parts(dates.with_century(part("year")), month, days)
    else:
        return parse_years(frame[columns["year"]])

    seconds = np.zeros(len(frame))
    if (clock := columns.get("time", columns.get("hour"))) is not None:
        seconds += _time_of_day(frame[clock], table, clock)
        if "minute" in columns and not (seconds % 3600 > 0).any():
            for role, length in (("minute", 60), ("second", 1)):
                seconds += length * part(role) if role in columns else 0
    if "offset" in columns:
        codes, zones = distinct(frame[columns["offset"]])
        seconds -= np.array([_zone_seconds(zone) for zone in zones])[codes]
    elif not ("date" in columns and _holds(table, columns["date"], r":\d\d ?(Z|[+-]\d\d)")):
        heading = " ".join(f"{table.names[i]} {table.below[i]}" for i in columns.values())
        zone = re.search(r"(?i)(?:utc|gmt) ?[+-] ?\d\d?(?::?\d\d)?", heading)
        if zone and (clock is not None or (stamps != stamps.astype("M8[D]")).any()):
            seconds -= dates.offset_seconds(zone[0])
    return stamps + dates.duration(seconds) if seconds.any() else stamps


def _zone_seconds(zone: str) -> float:
    if re.fullmatch(r"[+-]?\d\d?(\.\d+)?", zone):
        return 3600 * float(zone)
    return dates.offset_seconds(zone)


def _time_of_day(cells: pd.Series, table: Table, column: int) -> np.ndarray:
    """Seconds from 13:30, 1330 or 13.5. Hour 24 is the midnight that ends the day."""
    codes, texts = distinct(cells)
    if any(re.search(r"(?i)\d[:h]\d|\d ?[ap]\.?m|\dz", text) for text in texts):
        return np.array([dates.clock_seconds(text or "0") for text in texts])[codes]
    hours = parse_numbers(pd.Series(texts, dtype=object), table, column, strict=False).values
    if 2 * (hours >= 100).sum() >= len(hours) or any(re.fullmatch(r"0\d{3}", t) for t in texts):
        hours = np.where(hours % 100 < 60, hours // 100 + hours % 100 / 60, np.nan)
    elif any(re.fullmatch(r"\d\d\.[1-5]0", text) for text in texts):  # 13.30
        hours = hours // 1 + np.round(hours % 1 * 100) / 60
    hours[[not text for text in texts]] = 0
    return np.where((hours >= 0) & (hours <= 24), 3600 * hours, np.nan)[codes]


def require_times(
    times: np.ndarray, measured: np.ndarray, frame: pd.DataFrame, table: Table, when: dict[str, int]
) -> np.ndarray:
    """Which rows have a time. A speed without one is refused, except in a closing summary."""
    timed = ~np.isnan(times)
    end = len(timed) - np.argmax(timed[::-1]) if timed.any() else len(timed)
    columns = [column for role, column in when.items() if role != "year" or "date" not in when]
    for row in np.flatnonzero(~timed & measured):
        cells = [re.sub(r"\.0$", "", str(frame[column].iloc[row]).strip()) for column in columns]
        if row >= end and cells[0][:1].isalpha() and not re.search(r"\d", cells[0]):
            continue
        names = listing(table.names[column] for column in columns)
        if all(map(is_missing, cells)):
            raise DataError(
                f"Row {row + 1} of the data in {table.label} has a speed but nothing under "
                f"{names}. Fill that in or remove the row."
            )
        where = table.place(cells[0]) if len(cells) == 1 else f"data row {row + 1} of {table.label}"
        raise DataError(
            f"{' '.join(cells)[:60]!r} under {names}, {where}, is not a date or time that fits the "
            "rest. Write it as 2020-01-31 or 2020-01-31 13:00, or give dayfirst= or time_column=."
        )
    if not timed.any():
        raise NotWindError(f"{table.label} has no row with a date. Check the file.")
    return timed
