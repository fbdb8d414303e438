"""From a table's rows to one record for each speed: when, where, how fast and in what unit."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windex_xr.errors import DataError
from windex_xr.io.tables import stations
from windex_xr.io.tables.agencies import ISD_ERRONEOUS, Agency, Wind, find_agency
from windex_xr.io.tables.gridding import Records
from windex_xr.io.tables.names import height_in, kind_of, role_of, without_brackets
from windex_xr.io.tables.numbers import Numbers, distinct, parse_directions, parse_numbers
from windex_xr.io.tables.table import Table
from windex_xr.io.tables.times import parse_times, parse_years, require_times, time_columns
from windex_xr.io.tables.winds import Choice, choose_wind, direction_column, stated_unit
from windex_xr.io.units import Unit, parse_unit

_LONGEST_RANKING = 300  # More values than this are no annual maxima.
_REJECTED = -9999.0  # Counted with the missing-value codes.


@dataclass(frozen=True)
class Options:
    var: str | None
    unit: Unit | None
    dayfirst: bool | None
    wide: bool | None
    time_column: str | None
    station_column: str | None


def read_records(table: Table, options: Options) -> list[Records]:
    """The table's speeds, apart for each unit."""
    return _Reading(table, options).records()


class _Reading:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.agency: Agency | None = find_agency(table)
        self.when = time_columns(table, options.time_column)
        self.who = stations.station_columns(table, options.station_column)
        taken = {*self.when.values(), *self.who}
        self.choice: Choice = choose_wind(table, self.agency, taken, options.var, options.wide)
        self.known: Wind | None = self.agency.wind(self.choice.name) if self.agency else None
        self.direction = direction_column(table, self.choice, self.known)
        self.flags = None
        if self.agency and self.agency.rejected:
            name = self.agency.rejected[0].format(self.choice.name)
            self.flags = next(iter(table.matching(name)), None)
        self.frame = self._read()

    def _read(self) -> pd.DataFrame:
        roles, choice = self.table.roles, self.choice
        texts = [*self.who, self.flags]
        texts += [roles.get(role) for role in ("units", "element")]
        texts += [self.when.get(role) for role in ("date", "time", "offset")]
        hour = self.when.get("hour")
        if hour is not None and self.table.sample[hour].str.len().max() > 2:
            texts.append(hour)  # 0030 is not 30.
        if self.known and self.known.packed:
            texts += [*choice.columns, self.direction]
        numbers = [*choice.columns, choice.northward, self.direction, *self.when.values()]
        numbers += [roles.get(role) for role in stations.PLACE]
        frame = self.table.read(
            [i for i in texts if i is not None], [i for i in numbers if i is not None]
        )
        if choice.element is not None:
            frame = frame[frame[roles["element"]].str.strip() == choice.element]
        return frame

    def records(self) -> list[Records]:
        table, choice = self.table, self.choice
        speeds = [self._speeds(column) for column in choice.columns]
        measured = np.any([numbers.values >= 0 for numbers in speeds], axis=0)
        if not measured.any() and any(numbers.n_unreadable for numbers in speeds):
            raise DataError(
                f"{choice.name!r} in {table.label} holds no numbers. Give another var=."
            )
        directions = self._directions(speeds[0])
        times = parse_times(self.frame, table, self.when, self.options.dayfirst)
        timed = require_times(times, measured, self.frame, table, self.when)
        if not timed.all():
            self.frame, times, measured = self.frame[timed], times[timed], measured[timed]
            speeds = [replace(numbers, values=numbers.values[timed]) for numbers in speeds]
            directions = None if directions is None else directions[timed]
        site, place = self._stations(times, measured)
        times = self._years_if_annual(times, site, len(place))

        found: list[Records] = []
        for column, numbers in zip(choice.columns, speeds, strict=True):
            if choice.wide:
                place = place.set_axis([self._station_in_heading(column)])
            attrs = self._attrs(column)
            counts = {"n_censored": numbers.n_censored, "n_unreadable": numbers.n_unreadable}
            for unit, rows in self._units(column, numbers).items():
                towards = None if directions is None else directions[rows]
                values = (times[rows], site[rows], numbers.values[rows], towards)
                found.append(Records(*values, place, unit, attrs, counts, "order" in self.when))
                counts = {}
        if len({name for each in found for name in each.place.index}) < len(choice.columns):
            raise DataError(f"{table.label} has two columns for one station. Rename one.")
        return found

    def _speeds(self, column: int) -> Numbers:
        cells, known = self.frame[column], self.known
        if known and known.packed:
            cells = _unpacked(cells, known.packed[0])
        numbers = parse_numbers(cells, self.table, column)
        if known and known.codes:
            numbers.values[np.isin(numbers.values, known.codes)] = _REJECTED
        if self.agency and self.agency.rejected and self.flags is not None:
            failed = self.frame[self.flags].str.contains(self.agency.rejected[1], na=False)
            numbers.values[failed.to_numpy(bool)] = _REJECTED
        return numbers

    def _directions(self, speeds: Numbers) -> np.ndarray | None:
        """For components, this also turns `speeds` from the eastward one into the speed."""
        if self.choice.northward is not None:
            east, north = speeds.values, self._speeds(self.choice.northward).values
            coded = (np.abs(east) >= 999) | (np.abs(north) >= 999) | (np.fmin(east, north) <= -99)
            speeds.values = np.where(coded, _REJECTED, np.hypot(east, north))
            return np.degrees(np.arctan2(-east, -north)) % 360
        if self.direction is None:
            return None
        cells = self.frame[self.direction]
        if self.known and self.known.packed:
            cells = _unpacked(cells, 0)
        degrees = parse_directions(cells, self.table, self.direction)
        if self.agency and not self.agency.zero_is_north:
            degrees[degrees == 0] = np.nan
        return degrees

    def _stations(self, times: np.ndarray, measured: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
        """Each row's station, and a table of the stations."""
        table, frame = self.table, self.frame
        if self.choice.wide:
            if self.who and frame[self.who[0]].nunique() > 1:
                raise DataError(f"{table.label} has a column of stations. Leave wide= out.")
            height = self._height_in_heading() or stations.place_in_notes(table).get("height")
            place = pd.DataFrame({"height": [height]} if height else {}, index=[""])
            return np.zeros(len(frame), np.intp), place
        site, names = stations.label_rows(frame, self.who) if self.who else (None, [""])
        named = any(names)
        if site is None or not named:
            site = np.zeros(len(frame), np.intp)
            names = [stations.name_in_notes(table) or table.source.stem]
        elif "" in names and (measured & (site == names.index(""))).any():
            raise DataError(
                f"Some rows of {table.label} have a speed but nothing under "
                f"{table.names[self.who[0]]!r}. Fill in the station on every row."
            )
        columns = {q: table.roles[q] for q in stations.PLACE if q in table.roles}
        rows = pd.DataFrame(
            {
                quantity: stations.place_values(frame[i], table.names[i], quantity, table.label)
                for quantity, i in columns.items()
            },
            index=range(len(frame)),
        )
        site, names = _told_apart(site, names, rows, times, named)
        place = stations.settle_height(rows.groupby(site).last()) if columns else pd.DataFrame()
        place = place.reindex(range(len(names))).set_axis(names)
        noted = stations.place_in_notes(table) if len(names) == 1 else {}
        if height := self._height_in_heading():
            noted["height"] = height
            place = place.drop(columns="height", errors="ignore")
        return site, place.assign(**{q: value for q, value in noted.items() if q not in place})

    def _height_in_heading(self) -> float | None:
        if self.choice.wide:
            return None
        name = self.choice.name
        if numbered := re.fullmatch(r"(?i)(?:u|ws|si)(10|50|80|100|200)", name):
            return float(numbered[1])
        return height_in(name) or height_in(self.table.legend(self.choice.columns[0]))

    def _station_in_heading(self, column: int) -> str:
        name = self.table.names[column]
        bare = re.sub(r"[(\[]([^()\[\]]*)[)\]]", lambda m: "" if parse_unit(m[1]) else m[0], name)
        return bare.strip() or name

    def _years_if_annual(self, times: np.ndarray, site: np.ndarray, n_sites: int) -> np.ndarray:
        """A table with one row a year holds annual maxima, even if it also dates them."""
        if "order" in self.when and np.bincount(site).max() > _LONGEST_RANKING:
            raise DataError(f"{self.table.label} is too long for annual maxima. Give it dates.")
        if (
            times.dtype.kind == "M"
            and "year" in self.when
            and len(times) <= _LONGEST_RANKING * n_sites
        ):
            years = parse_years(self.frame[self.when["year"]])
            rows = pd.DataFrame({"site": site, "year": years, "time": times}).drop_duplicates()
            once = not rows.duplicated(["site", "year"]).any() and not np.isnan(years).any()
            times = years if once and rows["year"].nunique() >= 3 else times
        return times if times.dtype.kind == "M" else times.astype(np.int64)

    def _units(self, column: int, numbers: Numbers) -> dict[Unit | None, np.ndarray | slice]:
        """The rows in each unit."""
        table, every = self.table, slice(None)
        in_cells = {parse_unit(text) for text in numbers.units}
        if len(in_cells) > 1:
            raise DataError(f"{self.choice.name!r} in {table.label} mixes units. Use one.")
        if self.options.unit or in_cells:
            return {self.options.unit or in_cells.pop(): every}
        unit = stated_unit(table, column)
        if unit is None and self.known and self.agency:
            unit = parse_unit(self.agency.units)
            # Tenths are whole numbers. With fractions, someone has converted them: NOAA's order
            # form does, to m/s or mph, and does not say which.
            valid = numbers.values[numbers.values >= 0]
            if unit and unit.name.startswith("0.1") and (valid % 1 > 0).any():
                unit = None
        if "units" not in table.roles or (unit and self.choice.element is None and self._shared()):
            return {unit: every}
        codes, texts = distinct(self.frame[table.roles["units"]])
        by_text = [parse_unit(text) if text else unit for text in texts]
        used = {by_text[code] for code in np.unique(codes[numbers.values >= 0])}
        if len(used) > 1 and None in used:
            if len(used) > 2 or any(
                text and not own for text, own in zip(texts, by_text, strict=True)
            ):
                raise DataError(
                    f"Some rows of {table.label} have no known unit of speed. Mend them."
                )
            used.remove(None)  # Written once, on the first row.
        if len(used) <= 1:
            return {next(iter(used), unit): every}
        return {
            own: np.array([each == own for each in by_text])[codes] for own in sorted(used, key=str)
        }

    def _shared(self) -> bool:
        """Whether a column of units could belong to another column."""
        return any(kind_of(name) == "other" and not role_of(name) for name in self.table.names)

    def _attrs(self, column: int) -> dict[str, object]:
        name, known = self.choice.name, self.known
        legend = self.table.legend(column)
        gust = known.gust if known else "gust" in (kind_of(name), kind_of(legend))
        if self.choice.wide and not gust:
            gust = all(kind_of(self.table.names[i]) == "gust" for i in self.choice.columns[:20])
        vague = self.choice.wide or role_of(name) or self.choice.northward is not None
        long_name = "wind speed" if vague else without_brackets(legend or name)
        attrs: dict[str, object] = {
            "original_variable": name,
            "long_name": known.long_name if known else long_name or "wind speed",
            "standard_name": "wind_speed_of_gust" if gust else "wind_speed",
        }
        if known and known.seconds:
            attrs["averaging_period"] = known.seconds
        if self.agency:
            attrs["agency"] = self.agency.name
        return attrs


def _unpacked(cells: pd.Series, position: int) -> pd.Series:
    """One field of ISD's lists, each of which is followed by its quality code."""
    codes, texts = distinct(cells)
    fields = [[*text.split(",")[position : position + 2], "", ""] for text in texts]
    kept = [str(_REJECTED) if quality in ISD_ERRONEOUS else value for value, quality, *_ in fields]
    return pd.Series(np.array(kept, object)[codes], dtype=object)


def _told_apart(
    site: np.ndarray, names: list[str], place: pd.DataFrame, times: np.ndarray, named: bool
) -> tuple[np.ndarray, list[str]]:
    """Rows of one time at several heights, or at several unnamed points, are several stations."""
    quantities = ["height"] if named else ["lat", "lon", "height"]
    varying = [q for q in quantities if q in place and place[q].groupby(site).nunique().max() > 1]
    if not varying or pd.DataFrame({"site": site, "time": times}).duplicated().mean() < 0.25:
        return site, names
    keys = place[varying].assign(site=site)
    formats = {"lat": "{:.7g}N", "lon": "{:.7g}E", "height": "{:g} m"}
    labels = [
        " ".join([names[int(row["site"])], *(formats[q].format(row[q]) for q in varying)])
        for _, row in keys.drop_duplicates().iterrows()
    ]
    return keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy(), labels
