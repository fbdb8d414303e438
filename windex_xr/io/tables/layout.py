"""Find the separator, the header and the rows of a table among titles, notes and units."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from windex_xr.errors import FileError
from windex_xr.io.tables.names import TIME_ROLES, role_of
from windex_xr.io.tables.sources import NotWindError, Source
from windex_xr.io.tables.table import Table
from windex_xr.io.units import parse_unit

MAX_NOTE_LINES = 1000
MAX_COLUMNS = 20_000
_BLOCK_BYTES = 2**17
_WIDE_GAP = "  "
_SEPARATORS = ("\t", ";", ",", "|", " ", _WIDE_GAP)
_NUMBER = re.compile(r"[-+<>]?\d*[.,]?\d+([eE][-+]?\d+)?")
DATE = re.compile(
    r"([^\W\d]{3,9},? )?(\d{1,4}([-/.]) ?\d{1,2}\3 ?\d{1,4}|\d{1,2}\w{0,2}[-/. ]+[^\W\d]{3,9}"
    r"[-/., ]+\d{2,4}|[^\W\d]{3,9}\.? \d{1,2}\w{0,2},? \d{4}|\d{4}-[^\W\d]{3}-\d\d)([ T,_].*)?"
)
# GHCN-Daily's files by station and by year have no header.
_GHCN_ROW = re.compile(rb"[A-Z]{2}[A-Z0-9-]{9},\d{8},[A-Z0-9]{4},")
_GHCN_HEADER = b"ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"


@dataclass
class _Header:
    rank: tuple[int, ...]
    separator: str
    line: int
    first_row: int
    names: list[str]
    below: list[list[str]]


def find_table(source: Source) -> Table:
    text = _GHCN_HEADER + source.text if _GHCN_ROW.match(source.text) else source.text
    raw = list(islice(io.BytesIO(text), MAX_NOTE_LINES + 20))
    lines = [line.decode().rstrip("\n") for line in raw]
    found = [header for separator in _SEPARATORS for header in _headers(lines, separator)]
    if not found:
        raise NotWindError(
            f"{source.label} is empty, truncated or no table: it has no line of column names "
            f"(such as date,gust or year,gust) with rows below it. It starts {lines[0][:60]!r}."
        )
    header = max(found, key=lambda candidate: candidate.rank)
    if len(header.names) > MAX_COLUMNS:
        raise FileError(f"{source.label} has more than {MAX_COLUMNS} columns, the limit. Split it.")
    body = original = text[sum(map(len, raw[: header.first_row])) :]
    names, separator = header.names, header.separator
    if separator == _WIDE_GAP:
        body, separator = re.sub(rb"  +", b"\t", re.sub(rb"(?m)^ +", b"", body)), "\t"
    elif separator == " ":
        body = _single_spaced(body)
    blocks, above = [], header.first_row
    for block in _blocks(body) if separator == header.separator != " " else [body]:
        n_lines = block.count(b"\n")
        if not _is_regular(block, separator, len(names)) or raw[header.line].strip() in block:
            here = replace(header, first_row=above)
            block = _mended(source, here, lines[header.line], block, original, separator)
        blocks.append(block)
        above += n_lines
    body = b"".join(blocks)
    notes = [line.strip('#,;\t "') for line in lines[: header.line]]
    below = [" ".join(cells).strip() for cells in zip(*header.below, strict=True)]
    return Table(source, notes, names, below or [""] * len(names), body, separator)


def _blocks(body: bytes) -> Iterator[bytes]:
    """Runs of whole rows, so that one odd line does not send every row the slow way."""
    start = 0
    while start < len(body):
        end = body.find(b"\n", start + _BLOCK_BYTES) + 1
        if not end or len(body) - end < _BLOCK_BYTES or body.count(b'"', start, end) % 2:
            end = len(body)
        yield body[start:end]
        start = end


def _split(line: str, separator: str) -> list[str]:
    if separator == _WIDE_GAP:
        return re.split(r"  +", line.strip())
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) or DATE.fullmatch(cell) for cell in cells if len(cell) < 60)


def _headers(lines: list[str], separator: str) -> Iterator[_Header]:
    """Every line that could be the header, ranked by how well the rows below bear it out."""
    rows: list[tuple[int, list[str]]] = []
    run = 0
    for number, line in enumerate(lines):
        if re.search(r"[^\s,;|\"=+-]", line):
            rows.append((number, _split(line.lstrip("#"), separator)))
            run = run + 1 if _is_data(rows[-1][1]) and line.lstrip('" ')[:1].isdigit() else 0
            if run > 30:
                break
    for at, (number, names) in enumerate(rows):
        if len(names) < 2 or any(DATE.fullmatch(name[:60]) for name in names[:50]):
            continue
        if separator == " ":
            names = re.findall(r'"[^"]*"|\S+(?: +[(\[][^()\[\]]*[)\]])?', lines[number].lstrip("#"))
            names = [name.strip('"') for name in names]
        following = [row for row in rows[at + 1 : at + 20] if row[1] != names]
        start = next((i for i, (_, cells) in enumerate(following[:4]) if _is_data(cells)), None)
        if start is None:
            continue
        data = [cells for line, cells in following[start:] if not lines[line].startswith("#")]
        if not data:
            continue
        below = [(cells + [""] * len(names))[: len(names)] for _, cells in following[:start]]
        if separator == " " and len(data[0]) == len(names) + 1:
            clock = next((i for i, cell in enumerate(data[0]) if re.match(r"\d\d?:\d", cell)), 0)
            if clock:  # One name over a date and its time of day.
                names = [*names[: clock - 1], "date", "time", *names[clock:]]
                below = [[*cells[:clock], "", *cells[clock:]] for cells in below]
        if all(len(cells) == len(names) + 1 and cells[-1] for cells in data) and all(
            cells[0] == str(i + 1) for i, cells in enumerate(data)
        ):
            names, below = ["", *names], [["", *cells] for cells in below]  # R's row names.
        roles = [role_of(name) for name in names[:50]]
        named = any(
            role in (*TIME_ROLES, "lat")
            and any(re.search(r"\d", "".join(r[i : i + 1])) for r in data)
            for i, role in enumerate(roles)
        )
        if not named and (_is_data(names[:1]) or not all(map(_is_units_row, below))):
            continue
        dated = named or any(DATE.fullmatch(cell[:60]) for cell in data[0])
        fits = 2 * sum(len(cells) == len(names) for cells in data) > len(data)
        if not named and not dated and (not fits or _is_data(names)):
            continue
        spaced = separator in (" ", _WIDE_GAP)
        # A units row cannot hold the name of the time column; a title that precedes it could.
        clean = not any(role_of(cell) in TIME_ROLES for cells in below for cell in cells[:50])
        clean = clean or all(map(_is_units_row, below))
        rank = (named, dated, clean, fits or not spaced, not spaced, fits, len(names), -number)
        yield _Header(rank, separator, number, following[start][0], names, below)


def _is_units_row(cells: list[str]) -> bool:
    return any(parse_unit(cell.strip("()[] ")) for cell in cells if cell)


def _single_spaced(body: bytes) -> bytes:
    chars = np.frombuffer(b"\n" + body.replace(b"\t", b" "), np.uint8)
    repeated = (chars[1:] == ord(" ")) & (chars[:-1] <= ord(" "))
    return chars[1:][~repeated].tobytes().replace(b" \n", b"\n").rstrip(b" ")


def _is_regular(body: bytes, separator: str, width: int) -> bool:
    """Whether every row has one cell for each name. pandas would pad or cut them unseen."""
    if b"#" in body and b"\n#" in body:
        return False
    marks = body.translate(None, bytes(set(range(256)) - {ord(separator), *b'"\n'}))
    row = separator.encode() * (width - 1) + b"\n"
    if marks == row * (len(marks) // width) and body.endswith(b"\n"):
        return True
    chars = np.frombuffer(body, np.uint8)
    ends = np.append(np.flatnonzero(chars == ord("\n")), len(chars))
    breaks = np.flatnonzero(chars == ord(separator))
    if b'"' in body:
        quotes = np.flatnonzero(chars == ord('"'))
        if (np.searchsorted(quotes, ends) % 2).any():
            return False
        breaks = breaks[np.searchsorted(quotes, breaks) % 2 == 0]
    counts = np.diff(np.searchsorted(breaks, ends), prepend=0)
    blank = np.diff(ends, prepend=-1) == 1
    return bool(((counts == width - 1) | blank).all())


def _mended(
    source: Source, header: _Header, title: str, body: bytes, original: bytes, separator: str
) -> bytes:
    """The rows without notes and repeated headers, each as wide as the header."""
    width, text = len(header.names), io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    stream = io.StringIO(body.decode())
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    spaced = original.decode().split("\n") if header.separator in (" ", _WIDE_GAP) else None
    names = _split(title.lstrip("#"), header.separator)
    last_line = body.count(b"\n") + 1
    n_short = previous = 0
    above = ""

    def refusal(problem: str) -> FileError:
        return FileError(f"Line {header.first_row + reader.line_num} of {source.label} {problem}")

    try:
        for cells in reader:
            spans_lines, previous = reader.line_num > previous + 1, reader.line_num
            if spans_lines and any(
                line.count(separator) >= width - 1 and _is_data(line.split(separator))
                for cell in cells
                for line in cell.split("\n")[1:]
            ):
                raise refusal("ends a quotation that swallows rows. Close the quotes above it.")
            first = cells[0].strip() if cells else ""
            if not cells or (first.startswith("#") and (len(cells) != width or _is_remark(first))):
                continue
            if not first[:1].isdigit() and (stripped := [cell.strip() for cell in cells]):
                if [first.lstrip("# "), *stripped[1:]] == names or stripped in header.below:
                    continue
                if sorted(stripped) == sorted(names):
                    raise refusal("is a second header, in another order. Split the file there.")
                like_a_row = len(cells) > 1 and " " not in first
                is_cut = reader.line_num == last_line and (like_a_row or _begins(above, first))
                if len(cells) != width and not is_cut and not _is_row(stripped, width, spaced):
                    continue
            if len(cells) > width and any(cell.strip() for cell in cells[width:]):
                raise refusal(
                    f"has {len(cells)} cells under {width} column names. If a number or a name "
                    "holds the separator, quote it or save the table with semicolons."
                )
            if len(cells) < width:
                if reader.line_num == last_line and not n_short and source.sheet is None:
                    raise refusal("stops in mid-row: the file is truncated. Download it again.")
                n_short += 1
                if spaced and not (cells := _aligned(spaced[reader.line_num - 1], title, width)):
                    raise refusal("lacks a value, and spaces do not show which. Write NA there.")
            above = first
            writer.writerow((cells + [""] * (width - len(cells)))[:width])
    except csv.Error as error:
        raise refusal(f"cannot be read ({error}). Look for a quote left open.") from error
    if body.rstrip().rpartition(b"\n")[2].count(b'"') % 2 and not body.endswith(b"\n"):
        raise refusal("stops inside quotes: the file is truncated. Download it again.")
    return text.getvalue().encode()


def _is_remark(first: str) -> bool:
    """Whether a full row that starts with # is commented out. "#2" can be a station."""
    return bool(re.match(r"#( |$|\d{4}|\d\d?[-/.])", first))


def _begins(whole: str, part: str) -> bool:
    return bool(part) and whole.startswith(part)


def _is_row(cells: list[str], width: int, spaced: list[str] | None) -> bool:
    """Tells data from a note. Between spaces, a sentence has cells too."""
    if spaced is None:
        return _is_data(cells)
    return sum(not _is_data([cell]) for cell in cells) <= width / 2 or any(map(DATE.match, cells))


def _aligned(line: str, title: str, width: int) -> list[str]:
    """The cells of a row with blanks, if each stands under one name. Otherwise none."""
    spans = [name.span() for name in re.finditer(r"\S+(?: [(\[]\S+)?", title)]
    cells, taken = [""] * width, set()
    for cell in re.finditer(r"\S+", line):
        under = [i for i, (lo, hi) in enumerate(spans) if lo < cell.end() and cell.start() < hi]
        if len(spans) != width or len(under) != 1 or under[0] in taken or "  " not in title:
            return []
        cells[under[0]] = cell[0]
        taken.add(under[0])
    return cells
