"""Which columns hold the wind, and in what unit."""

import re
from dataclasses import dataclass

from windex_xr.errors import DataError, listing
from windex_xr.io.tables.agencies import Agency, Wind
from windex_xr.io.tables.dates import MONTHS
from windex_xr.io.tables.names import could_be_a_place, kind_of, role_of, without_brackets, words
from windex_xr.io.tables.numbers import is_missing
from windex_xr.io.tables.sources import NotWindError
from windex_xr.io.tables.table import Table
from windex_xr.io.units import Unit, parse_unit, unit_in_text

_COMPONENT = re.compile(
    r"(?i)((?:\d+m?|wind)[_ ]?)?([uv])(as?|wnd|[_ ]?(wind|comp\w*))?([_ ]?\d+ ?m?)?"
)
_NOT_THE_UNIT = re.compile(
    r"(?i)convert|original|threshold|above|below|exceed|multiply|divide|[<>]"
)
_KIND_WORDS = {"gust": "gust", "speed": "mean or other speed", "statistic": "speed"}


@dataclass
class Choice:
    columns: list[int]
    name: str
    wide: bool = False  # The columns are stations.
    northward: int | None = None  # Then the column is the eastward component.
    element: str | None = None  # Only the rows of this element count.


def choose_wind(
    table: Table, agency: Agency | None, taken: set[int], var: str | None, wide: bool | None
) -> Choice:
    """`taken` are the columns that give time or station."""
    roles = table.roles
    if "element" in roles and "value" in roles:
        return _choose_element(table, agency, roles["value"], var)
    free = [
        i
        for i in range(len(table.names))
        if i not in taken and table.role(i) in (None, "value", "minute") and _is_numeric(table, i)
    ]
    kinds = {i: _kind(table, agency, i) for i in free}
    pairs = _component_pairs(table)
    winds = [i for i in free if kinds[i] in ("gust", "speed")]
    unknown = [i for i in free if kinds[i] is None and table.role(i) is None]
    long_form = bool(taken & {roles.get(role) for role in ("station", "name", "id")})
    looks_wide = not (winds or pairs or long_form or agency) and unknown == free

    if var is not None:
        if not table.matching(var):
            raise NotWindError(table.lacks(var, "var"))
        column = table.column(var, "var")
        if column in taken or _kind(table, agency, column) == "direction":
            raise DataError(f"var={var!r} is no wind speed in {table.label}. Name another column.")
        for eastward, northward in pairs:
            if column in (eastward, northward):
                return Choice([eastward], table.names[eastward], northward=northward)
        is_station = looks_wide and len(free) > 1 and column in free if wide is None else wide
        return Choice([column], table.names[column], wide=is_station)
    if wide:
        columns = [i for i in free if kinds[i] != "direction"]
        if columns:
            return Choice(columns, "wind", wide=True)
    if agency is not None:
        winds = [i for i, name in enumerate(table.names) if agency.wind(name)]
    if not winds and pairs:
        _require_one(table, {table.names[eastward]: "u and v" for eastward, _ in pairs})
        return Choice([pairs[0][0]], table.names[pairs[0][0]], northward=pairs[0][1])
    if looks_wide and free and wide is None:
        _refuse_calendar_columns(table, free)
        is_station = len(free) > 1 or not re.fullmatch(
            r"\W*[a-z]?\W*", without_brackets(table.names[free[0]]).lower()
        )
        return Choice(free, "wind" if len(free) > 1 else table.names[free[0]], wide=is_station)

    with_unit = [i for i in free if kinds[i] != "direction" and _own_unit(table, i)]
    vague = [i for i in free if kinds[i] == "statistic" or i == roles.get("value")]
    if not winds:
        alone = "other" not in kinds.values()
        winds = with_unit or (vague if alone else []) or (unknown if alone else [])
        if len(unknown) > 1 and len(winds) == 1 and kinds[winds[0]] == "statistic":
            winds = winds + unknown  # Or a station on a peak.
    elif agency is None:
        among_places = not (long_form or with_unit) and len(winds + unknown) == len(free)
        if among_places and all(could_be_a_place(table.names[i]) for i in winds):
            winds = winds + unknown
        winds = sorted({*winds, *(i for i in with_unit if kinds[i] != "other")})
    if not winds:
        raise NotWindError(
            f"No wind was found in {table.label}. Its columns are {listing(table.names, 30)}. If "
            "one is a wind speed, name it with var=; if each is a station, give wide=True."
        )
    described = {i: _description(table, agency, i) for i in winds}
    if len(winds) > len({table.names[i] for i in winds}):
        raise DataError(f"{table.label} has two wind columns of the same name. Rename one.")
    _require_one(table, {table.names[i]: text for i, text in described.items()}, not long_form)
    return Choice(winds, table.names[winds[0]])


def _require_one(table: Table, winds: dict[str, str], may_be_wide: bool = False) -> None:
    if len(winds) > 1:
        options = ", ".join(f"{name!r} ({text})" for name, text in list(winds.items())[:20])
        first = next((name for name, text in winds.items() if "gust" in text), next(iter(winds)))
        same = may_be_wide and len(set(winds.values()) - {"numbers"}) <= 1
        raise DataError(
            f"{table.label} has several winds: {options}. Name one, as in var={first!r}"
            + (", or give wide=True if each is a station." if same else ".")
        )


def _choose_element(table: Table, agency: Agency | None, values: int, var: str | None) -> Choice:
    column = table.roles["element"]
    elements = sorted({cell.strip() for cell in table.read([column], ())[column].dropna()} - {""})
    if var is not None and table.matching(var) != [values]:
        winds = [element for element in elements if element.casefold() == var.strip().casefold()]
    else:
        winds = [
            element
            for element in elements
            if (agency.wind(element) if agency else kind_of(element) in ("gust", "speed"))
        ]
    if not winds:
        raise NotWindError(
            f"No wind{f' called {var!r}' if var else ''} was found in {table.label}. "
            f"Give var= one of {listing(elements, 30)}."
        )
    known = {name: agency.wind(name) if agency else None for name in winds}
    _require_one(
        table, {name: w.long_name if w else str(kind_of(name)) for name, w in known.items()}
    )
    return Choice([values], winds[0], element=winds[0])


def _refuse_calendar_columns(table: Table, columns: list[int]) -> None:
    names = ["".join(words(table.names[i])) for i in columns]
    counted = [re.sub(r"^(h|hr|hour|d|day|m|month)?0?|(?<=\d)00$", "", name) for name in names]
    if sum(name in MONTHS for name in names) >= 6 or (
        len(names) in (12, 24, 31) and {str(n) for n in range(1, 12)} <= set(counted)
    ):
        raise DataError(
            f"{table.label} seems to have a column for each month, day or hour. Reshape it to one "
            "row for each time, or give wide=True if these columns are stations."
        )


def _is_numeric(table: Table, column: int) -> bool:
    """A column that is blank at first may fill later."""
    cells = [cell.strip() for cell in map(str, table.sample[column].tolist())]
    cells = [cell for cell in cells if not is_missing(cell)]
    numeric = sum(bool(re.match(r"(?i)['<>≤≥= ]*[-+]?[.,]?\d|calm", cell)) for cell in cells)
    return 2 * numeric >= len(cells) or kind_of(table.names[column]) == "gust"


def _kind(table: Table, agency: Agency | None, column: int) -> str | None:
    if agency is not None and (wind := agency.wind(table.names[column])):
        return "gust" if wind.gust else "speed"
    return kind_of(table.names[column]) or kind_of(
        f"{table.legend(column)} ({table.below[column]})"
    )


def _description(table: Table, agency: Agency | None, column: int) -> str:
    if agency is not None and (wind := agency.wind(table.names[column])):
        return wind.long_name
    return table.legend(column)[:60] or _KIND_WORDS.get(str(_kind(table, None, column)), "numbers")


def _component_pairs(table: Table) -> list[tuple[int, int]]:
    found: dict[str, dict[str, int]] = {}
    for column, name in enumerate(table.names):
        if match := _COMPONENT.match(bare := without_brackets(name).lower()):
            key = bare[: match.start(2)] + bare[match.end(2) :]
            if match.end() == len(bare) or "wind" in bare:
                found.setdefault(key, {})[match[2]] = column
    return [(pair["u"], pair["v"]) for pair in found.values() if len(pair) == 2]


def direction_column(table: Table, choice: Choice, known: Wind | None) -> int | None:
    """The agency's direction, the only one, or the one whose name is most like the speed's."""
    if choice.wide or choice.element or choice.northward is not None:
        return None
    if known is not None:
        return next(iter(table.matching(known.direction or "")), None)
    likeness = {
        i: len(set(words(name)) & set(words(choice.name)))
        - len(words(without_brackets(name))) / 100
        for i, name in enumerate(table.names)
        if _kind(table, None, i) == "direction" and i not in table.roles.values()
    }
    best = [i for i, score in likeness.items() if score == max(likeness.values())]
    return best[0] if len(best) == 1 else None


def _own_unit(table: Table, column: int) -> Unit | None:
    name, below = table.names[column], table.below[column]
    return (
        parse_unit(below)
        or unit_in_text(below)
        or unit_in_text(name)
        or unit_in_text(name.replace("_", " ").replace(".", " "))
        or unit_in_text(table.legend(column))
    )


def stated_unit(table: Table, column: int) -> Unit | None:
    """The unit in a column's heading or legend, else the only one in the notes."""
    if (unit := _own_unit(table, column)) or re.search(r"[(\[]", table.names[column]):
        return unit
    if table.below[column] or table.legend(column):
        return None
    legends = [text for i in range(min(len(table.names), 200)) if (text := table.legend(i))]
    notes = [
        note
        for note in table.notes
        if role_of(re.split(r"[:=,;\t]", note)[0]) not in ("station", "name")
        and not any(text in " ".join(note.split()) for text in legends)
    ]
    units = {note: unit for note in notes if (unit := unit_in_text(note) or parse_unit(note))}
    if len(set(units.values())) != 1 or any(map(_NOT_THE_UNIT.search, units)):
        return None
    return next(iter(units.values()))
