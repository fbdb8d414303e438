"""Numbers, directions and positions as people type them."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windex_xr.errors import DataError
from windex_xr.io.tables.table import Table
from windex_xr.io.units import parse_unit

_ENTRY = re.compile(r"([<>≤≥]=?)?\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.S)
_GROUPED_CODE = re.compile(r"-?9{1,3}([,. '])999(?:[.,]\d+)?")
_MISSING = re.compile(
    r"[-\u2013\u2014.*/?_ ]*|#?n[/.]?[ad]\.?|nan|nat|null|none|nil|m{1,2}|x|missing|no data|<na>"
)
_CALM = ("calm", "calme", "calma", "windstill", "windstil")
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_COMPASS = {point: 22.5 * i or 360.0 for i, point in enumerate(_POINTS.split())}
_ANGLE = re.compile(
    r"([NSEW]?)\s*([-+]?)(\d+\.?\d*)[°º:d\s]*(?:(\d+\.?\d*)['\u2032:\s]*)?"
    r"(?:(\d+\.?\d*)[\"'\u2033\s]*)?([NSEW]?)"
)


@dataclass
class Numbers:
    values: np.ndarray
    n_censored: int = 0
    n_unreadable: int = 0
    units: set[str] = field(default_factory=set)  # Written in the cells, as in "12 kt".


def distinct(cells: pd.Series | np.ndarray | list[str]) -> tuple[np.ndarray, list[str]]:
    """Codes, and the trimmed texts that they point to."""
    codes, found = pd.factorize(cells if isinstance(cells, pd.Series) else np.array(cells, object))
    texts = [str(text).strip() for text in found.tolist()]
    return codes, [*texts, ""] if (codes < 0).any() else texts


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text.lower()))


def parse_numbers(cells: pd.Series, table: Table, column: int, strict: bool = True) -> Numbers:
    """Words become NaN. A mistyped number might be the largest, so `strict` refuses it."""
    if cells.dtype.kind in "fiu":
        values = cells.to_numpy(np.float64, copy=True)
        infinite = np.isinf(values)
        values[infinite] = np.nan
        return Numbers(values, n_unreadable=int(infinite.sum()))
    codes, texts = distinct(cells)
    counts = np.bincount(codes % max(1, len(texts)), minlength=len(texts))
    result = Numbers(np.full(len(texts), np.nan))
    plain = "\n".join(text for text in texts if not _GROUPED_CODE.fullmatch(text))
    decimal_marks = set(re.findall(r"([.,])\d{3}", plain))
    for i, text in enumerate(texts):
        text = text.lstrip("'=").strip('"')
        if (code := _GROUPED_CODE.fullmatch(text)) and code[1] not in decimal_marks:
            text = text.replace(code[1], "", 1)
        entry = _ENTRY.fullmatch(text)
        suffix = entry[3].strip("*° ") if entry else ""
        unit = parse_unit(suffix) if suffix else None
        if entry and (unit or not suffix):
            below = (entry[1] or " ")[0] in "<≤"
            result.values[i] = 0.0 if below else float(entry[2].replace(",", "."))
            result.n_censored += int(counts[i]) * bool(entry[1])
            result.units |= {suffix} if unit else set()
        elif text.lower() in _CALM:
            result.values[i] = 0.0
        elif strict and re.search(r"\d", text) and text != "#DIV/0!":
            raise DataError(
                f"{texts[i][:40]!r} in column {table.names[column]!r}, {table.place(texts[i])}, "
                "is not a number. Correct it or leave it blank."
            )
        elif not is_missing(text):
            result.n_unreadable += int(counts[i])
    result.values = result.values[codes]
    return result


def parse_directions(cells: pd.Series, table: Table, column: int) -> np.ndarray:
    """Degrees from numbers, tens of degrees or compass points. Codes become NaN."""
    degrees = parse_numbers(cells, table, column, strict=False).values
    heading = f"{table.names[column]} {table.below[column]} {table.legend(column)}"
    if re.search(r"10'?s? ?(of )?deg|tens of deg", heading, re.IGNORECASE):
        degrees = np.where(degrees > 0, 10 * degrees, np.nan)
    if cells.dtype.kind not in "fiu":
        codes, texts = distinct(cells)
        points = np.array([_COMPASS.get(text.upper(), np.nan) for text in texts])[codes]
        degrees = np.where(np.isnan(points), degrees, points)
    return np.where((degrees >= 0) & (degrees <= 360), degrees, np.nan)


def parse_angle(text: str) -> float:
    """Degrees north or east from "-7.339", "7,339 W" or "7°20'20\"W". NaN if it is none."""
    text = text.strip().replace(",", ".").upper()
    try:
        return float(text)
    except ValueError:
        match = _ANGLE.fullmatch(text[:40])
    if match is None:
        return np.nan
    size = sum(float(part or 0) / 60**i for i, part in enumerate(match.group(3, 4, 5)))
    return -size if match[2] == "-" or (match[1] or match[6]) in ("S", "W") else size
