"""Stations' names and positions, from columns or from the notes above a table."""

import re

import numpy as np
import pandas as pd

from windex_xr.errors import DataError, listing
from windex_xr.io.tables.names import role_of, words
from windex_xr.io.tables.numbers import distinct, parse_angle
from windex_xr.io.tables.table import Table

PLACE = ("lat", "lon", "elevation", "height")
_FOOT = 0.3048
_HIGHEST_MAST = 500.0
_GAP = r"[\s\":=,;]*"
_ANGLE = r"([-+]?\d+(?:[.,]\d+)?(?:°(?: ?\d+['\u2032](?: ?[\d.]+[\"\u2033])?)?)?(?: ?[NSEW]\b)?)"
_LENGTH = r"(?: ?\(m\))?" + _GAP + r"(-?\d+(?:[.,]\d+)?) ?(ft|feet)?"
_IN_NOTES = {
    "lat": rf"\blat(?:itude)?{_GAP}{_ANGLE}",
    "lon": rf"\blon(?:g|gitude)?{_GAP}{_ANGLE}",
    "elevation": rf"\b(?:station height|altitude|elevation(?: from [^=]{{0,99}}=)?){_LENGTH}",
    "height": rf"\b(?:anemometer|sensor|mast|measur\w+) height{_LENGTH}",
}
_NAME_IN_NOTES = re.compile(r'(?i)(?:station|site)(?:[ _]name)?"?\s*[:=,;\t][\s",;]*([^;\t"]+)')


def station_columns(table: Table, named: str | None) -> list[int]:
    """The column of identifiers and the column of names, or the one that there is."""
    if named is not None:
        return [table.column(named, "station_column")]
    roles = table.roles
    found = [roles[role] for role in ("station", "name") if role in roles]
    if not found and "id" in roles:
        ids = table.sample[roles["id"]]
        found = [] if ids.is_unique and ids.str.strip().str.isdigit().all() else [roles["id"]]
    return found


def name_in_notes(table: Table) -> str | None:
    found = (match[1] for note in table.notes if (match := _NAME_IN_NOTES.match(note)))
    return re.split(r"(?i),? +(?:lat|lon|elev)\w*\W+\d", next(found, ""))[0].strip(", ") or None


def place_in_notes(table: Table) -> dict[str, float]:
    place = {}
    for quantity, pattern in _IN_NOTES.items():
        found = {m.groups() for note in table.notes for m in re.finditer(pattern, note, re.I)}
        if len(found) == 1:
            number, *feet = found.pop()
            place[quantity] = parse_angle(number) * (_FOOT if any(feet) else 1)
    return place if abs(place.get("lat", 0)) <= 90 else {}


def label_rows(frame: pd.DataFrame, columns: list[int]) -> tuple[np.ndarray, list[str]]:
    """Each row's station, and the names. Two stations of one name are kept apart."""
    codes, texts = distinct(frame[columns[0]])
    merged, ids = distinct(np.array(texts, object))  # Those that differed by spaces.
    codes = merged[codes]
    if len(columns) == 1:
        return codes, ids
    if not any(ids):
        return label_rows(frame, columns[1:])
    last_row = np.zeros(len(ids), np.intp)
    last_row[codes] = np.arange(len(codes))
    given = frame[columns[1]].iloc[last_row].fillna("")
    names = pd.Index([str(name).strip() or own for name, own in zip(given, ids, strict=True)])
    shared = names.duplicated(keep=False)
    return codes, [f"{n} ({own})" if s else n for n, own, s in zip(names, ids, shared, strict=True)]


def place_values(cells: pd.Series, heading: str, quantity: str, label: str) -> np.ndarray:
    """Degrees north or east, or metres."""
    codes, texts = distinct(cells)
    values = np.array([parse_angle(re.sub(r" ?m$", "", text)) for text in texts])
    values[np.isinf(values)] = np.nan
    if quantity in ("lat", "lon"):
        values[np.isin(values, (-999, -999.9, -9999, 999.9, 999.999, -99.999, 9999))] = np.nan
        limit = 90 if quantity == "lat" else 360
        for text, value in zip(texts, values, strict=True):
            if abs(value) > limit or (np.isnan(value) and re.search(r"[1-8]", text)):
                raise DataError(
                    f"{text[:40]!r} under {heading!r} in {label} is not in degrees. Correct it."
                )
        if set(words(heading)) & {"w", "west", "s", "south"} and not (values < 0).any():
            values = -values
    else:
        values[(values <= -999) | (values >= 9999)] = np.nan
        values *= _FOOT if set(words(heading)) & {"ft", "feet"} else 1
    return values[codes]


def settle_height(place: pd.DataFrame) -> pd.DataFrame:
    """A column called "height" is the station's altitude if no mast could have its values."""
    if "height" in place and ((place["height"] <= 0) | (place["height"] > _HIGHEST_MAST)).any():
        place = place.rename(columns={"height": "elevation"})
    return place.loc[:, place.notna().any().to_numpy() & ~place.columns.duplicated()]


def positions_of(frame: pd.DataFrame, label: str) -> pd.DataFrame:
    """A table of positions indexed by name, and by identifier too where it has both."""
    headings = [str(name) for name in frame.columns]
    frame = frame.set_axis(range(len(headings)), axis=1)
    roles = {role_of(name): i for i, name in reversed(list(enumerate(headings)))}
    if "lat" not in roles or "lon" not in roles:
        raise DataError(
            f"{label} needs the columns station, lat and lon, and has {listing(headings)}."
        )
    keys = [roles[role] for role in ("name", "station", "id") if role in roles]
    keys = keys or [i for i, name in enumerate(headings) if role_of(name) not in PLACE][:1]
    if not keys:
        raise DataError(f"{label} has no column of stations' names. Add one called 'station'.")
    frame = frame[frame[keys].fillna("").astype(str).ne("").any(axis=1)]
    place = pd.DataFrame(
        {
            quantity: place_values(
                frame[roles[quantity]], headings[roles[quantity]], quantity, label
            )
            for quantity in PLACE
            if quantity in roles
        }
    )
    place = settle_height(place)
    if "lat" not in place or "lon" not in place:
        raise DataError(f"{label} gives no latitude and longitude. Fill them in.")
    tables = []
    for key in keys:
        names = frame[key].fillna("").astype(str).str.strip().to_numpy(object)
        rows = place.assign(station=names)[names != ""].drop_duplicates().set_index("station")
        tables.append(rows)
    if all(rows.index.has_duplicates for rows in tables):
        twice = tables[0].index[tables[0].index.duplicated()].unique()
        raise DataError(f"{label} gives two positions for {listing(twice)}. Keep one for each.")
    joined = pd.concat([rows[~rows.index.duplicated(keep=False)] for rows in tables])
    return joined[~joined.index.duplicated()]
