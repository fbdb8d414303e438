"""A table whose layout is known, and whose columns are read on demand."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from windex_xr.errors import DataError, FileError, listing, suggestion
from windex_xr.io.tables.names import role_of, without_brackets, words
from windex_xr.io.tables.sources import Source

BLANKS = ("", "NA", "NaN", "nan", "N/A", "n/a", "null", "NULL", "-")
_SAMPLE_CELLS = 20_000


@dataclass
class Table:
    source: Source
    notes: list[str]  # The lines above the header.
    names: list[str]
    below: list[str]  # What stands between each name and its data: usually a unit.
    body: bytes
    separator: str

    @property
    def label(self) -> str:
        return self.source.label

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The first rows, as text."""
        rows = max(5, min(200, _SAMPLE_CELLS // len(self.names)))
        return self.read(range(len(self.names)), (), rows)

    @cached_property
    def roles(self) -> dict[str, int]:
        """The first column that has each role."""
        found: dict[str, int] = {}
        for column, name in enumerate(self.names):
            role = self.role(column)
            if role == "month" and "month" in found and "hour" in found:
                role = "minute"  # YYYY MM DD hh mm
            if role == "minute" and not found.keys() & {"hour", "time"}:
                continue  # A minimum.
            if role == "day" and name.lower() == "dd" and "month" not in found:
                continue  # A direction.
            if role is not None:
                found.setdefault(role, column)
        return found

    def role(self, column: int) -> str | None:
        """What the name says, unless the cells say otherwise."""
        name = self.names[column]
        if name.lower() in ("airport", "city", "town", "mast"):  # Or a station of a wide table.
            speeds = self.sample[column].dropna().str.fullmatch(r"\d{1,3}([.,]\d+)? *|")
            return None if speeds.mean() > 0.5 else "station"
        if name.lower() == "data":  # Italian and Portuguese for a date.
            return "date" if self.sample[column].str.contains(r"\d[-/.]\w+[-/.]").any() else "value"
        if name.lower() in ("x", "n", "no") and len(cells := self.sample[column]) > 1:
            return "index" if list(cells) == [str(row + 1) for row in range(len(cells))] else None
        return role_of(name)

    def read(
        self, texts: Iterable[int], numbers: Iterable[int], rows: int | None = None
    ) -> pd.DataFrame:
        """Columns by position. One of `numbers` that holds anything else comes as text."""
        texts = set(texts)
        numbers = set(numbers) - texts
        commas = bool(numbers) and "," in "".join(map(str, self.sample[[*numbers]].to_numpy().flat))
        # pandas reads text several times faster when it finds out by itself that it is text.
        doubtful = [i for i in texts if rows or not any(map(_is_text, self.sample[i].dropna()))]
        blanks: dict[Any, Any] = dict.fromkeys(numbers, BLANKS)
        try:
            return pd.read_csv(
                io.BytesIO(self.body),
                sep=self.separator,
                names=range(len(self.names)),
                usecols=sorted(texts | numbers),
                dtype=dict.fromkeys(doubtful, str),
                # As numbers, "9,999" and "9.999" could no longer be told apart.
                decimal="," if commas and not re.search(rb"9,999(?!\d)", self.body) else ".",
                na_values=blanks,
                keep_default_na=False,
                skipinitialspace=self.separator != " ",
                low_memory=False,
                nrows=rows,
            )
        except ValueError as error:
            raise FileError(f"{self.label} is truncated or damaged: {error}") from error

    def matching(self, name: str) -> list[int]:
        """Columns called `name`: exactly, else in any case, else without their units."""
        for form in (str, str.casefold, _bare):
            wanted = form(str(name).strip())
            if found := [i for i, own in enumerate(self.names) if wanted and form(own) == wanted]:
                return found
        return []

    def column(self, name: str, option: str) -> int:
        found = self.matching(name)
        if len(found) > 1:
            raise DataError(
                f"{option}={name!r} fits several columns of {self.label}: "
                f"{listing(self.names[i] for i in found)}. Spell it out, or rename one."
            )
        if not found:
            raise DataError(self.lacks(name, option))
        return found[0]

    def lacks(self, name: str, option: str) -> str:
        return (
            f"{self.label} has no column {name!r}.{suggestion(name, self.names)} "
            f"Give {option}= one of {listing(filter(None, self.names), 40)}."
        )

    def legend(self, column: int) -> str:
        """What a line of the notes says of a column, as in "hg: - Highest Gust (knot)"."""
        if not self.notes:
            return ""
        entry = re.compile(
            rf"{re.escape(self.names[column])}(?:\s*[:=]|\s+-|\s\s|\t)[\s:=-]*(.+)", re.I
        )
        found = (match[1] for note in self.notes if (match := entry.match(note)))
        return " ".join(next(found, "").split()) if self.names[column] else ""

    def place(self, cell: object) -> str:
        """Where a cell stands, for a message."""
        text = re.escape(str(cell).strip().encode())
        match = re.search(rb'(?m)(?:^|[,;|\s"])(' + text + rb')(?:$|[,;|\s"])', self.source.text)
        if match is None or not text:
            return self.label
        line = self.source.text.count(b"\n", 0, match.start(1)) + 1
        return f"line {line} of {self.label}"


def _is_text(cell: str) -> bool:
    """Whether pandas cannot take `cell` for a number or a truth value."""
    return not re.fullmatch(
        r"(?i)[-+]?\d*(?:[.,]\d*)?(e[-+]?\d+|inf\w*|nan|true|false)?", cell.strip()
    )


def _bare(name: str) -> str:
    return " ".join(words(without_brackets(name)))
