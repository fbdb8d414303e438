"""From a file to the UTF-8 text of each table in it: archives, workbooks, encodings, limits."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from windex_xr.errors import DataError, FileError, OptionError, WindexError, WindexWarning, listing

MAX_TABLE_BYTES = 2**30
MAX_LINE_BYTES = 2**20
MAX_EXPANSION = 500  # Agencies' archives expand 5 to 30 times.
MAX_MEMBERS = 10_000
_ALWAYS_ALLOWED_BYTES = 2**24
_MAX_NESTING = 2

_ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_DATA = re.compile(
    r"(^|/)(\.|__MACOSX/|metadaten_|readme|licen[cs]e)|\.(html?|pdf|xml|json|md|png|jpe?g|docx?)$",
    re.IGNORECASE,
)
_WEB_PAGE = re.compile(rb"\s*<(!doctype|html|head|body|\?xml|!--|h1|title|error)", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError, OSError)


class NotWindError(DataError):
    """A sound file that is no table of winds. In an archive or a workbook it is passed over."""


@dataclass
class Source:
    label: str  # For messages.
    stem: str
    text: bytes  # UTF-8, with \n between lines.
    sheet: str | None = None


def sources(path: Path, sheet: str | int | None, encoding: str | None) -> Iterator[Source]:
    """The file itself, the members of an archive or the sheets of a workbook."""
    try:
        content = path.read_bytes() if path.stat().st_size <= MAX_TABLE_BYTES else None
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the name.") from error
    if content is None:
        raise _too_large(str(path))
    room = min(MAX_TABLE_BYTES, max(_ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * len(content)))
    yield from _Unpacker(sheet, encoding, room).unpack(content, str(path), path.name, 0)


@dataclass
class _Unpacker:
    sheet: str | int | None
    encoding: str | None
    room: int  # Bytes that the whole file may still expand to.

    def unpack(self, content: bytes, label: str, name: str, depth: int) -> Iterator[Source]:
        stem = re.sub(r"(\.[a-z][a-z0-9]{1,3})?(\.(gz|bz2|xz))?$", "", name, flags=re.IGNORECASE)
        opener = next((use for mark, use in _STREAMS.items() if content.startswith(mark)), None)
        if opener is None and not content.startswith(_ZIP):
            yield Source(label, stem, _as_utf8(content, label, self.encoding))
            return
        if depth > _MAX_NESTING:
            raise FileError(f"{label} is an archive inside archives. Unpack it first.")
        try:
            if opener is not None:
                expanded = opener(io.BytesIO(content)).read(self.room + 1)
                self._spend(len(expanded), label)
                yield from self.unpack(expanded, label, name, depth + 1)
                return
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = [member for member in archive.infolist() if not member.is_dir()]
            self._spend(sum(member.file_size for member in members), label)
            if len(members) > MAX_MEMBERS:
                raise FileError(f"{label} has more than {MAX_MEMBERS} files, the limit. Split it.")
            if "xl/workbook.xml" in archive.namelist():
                yield from self._sheets(content, label, stem)
                return
            for member in members:
                if not _NOT_DATA.search(member.filename):
                    with archive.open(member) as file:
                        expanded = file.read(member.file_size + 1)
                    inner = PurePosixPath(member.filename).name
                    yield from self.unpack(expanded, f"{inner} in {label}", inner, depth + 1)
        except WindexError:
            raise
        except _DAMAGE as error:
            raise FileError(
                f"{label} is truncated or damaged ({error}). Download or save it again."
            ) from error
        except RuntimeError as error:  # A password, or a method that zipfile lacks.
            raise FileError(f"Cannot unpack {label}: {error}. Unpack it first.") from error

    def _spend(self, size: int, label: str) -> None:
        self.room -= size
        if self.room < 0:
            raise FileError(
                f"{label} expands past the limit for an archive: {MAX_EXPANSION} times its size, "
                f"and {MAX_TABLE_BYTES // 2**20} MiB at most. If it is sound, unpack it first."
            )

    def _sheets(self, content: bytes, label: str, stem: str) -> list[Source]:
        import openpyxl

        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # About styles.
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                pages = book.worksheets
                if self.sheet is not None:
                    pages = [_named_sheet(pages, self.sheet, label)]
                labels = [f"{label}, sheet {page.title!r}" for page in pages]
                return [
                    Source(name, stem, _sheet_text(page, name), page.title)
                    for name, page in zip(labels, pages, strict=True)
                ]
        except WindexError:
            raise
        except Exception as error:  # openpyxl has no family of errors.
            raise FileError(f"{label} is a damaged workbook ({error}). Save it again.") from error


def _named_sheet(pages: list[Any], sheet: str | int, label: str) -> Any:
    for number, page in enumerate(pages):
        if sheet == number or str(sheet).casefold() == page.title.casefold():
            return page
    titles = listing(page.title for page in pages)
    raise OptionError(f"{label} has no sheet {sheet!r}. Give sheet= one of {titles}.")


def _sheet_text(page: Any, label: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    page.reset_dimensions()  # The stated size is often wrong.
    for row in page.iter_rows(values_only=True):
        writer.writerow(" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row)
        if text.tell() > MAX_TABLE_BYTES:
            raise _too_large(label)
    return text.getvalue().encode()


def _too_large(label: str) -> FileError:
    return FileError(
        f"{label} is larger than {MAX_TABLE_BYTES // 2**20} MiB, the limit for a table. "
        "Split it by station or by year, or convert it to NetCDF."
    )


def _as_utf8(content: bytes, label: str, encoding: str | None) -> bytes:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{label} is an old or protected Excel file. Save it as .xlsx or CSV.")
    text = _recoded(content, label, encoding).rstrip(b"\x1a")
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():
        text = text.replace(codecs.BOM_UTF8, b"")
        for space in "\u00a0\u202f\u2009":
            text = text.replace(space.encode(), b" ")
        text = text.replace("\u200b".encode(), b"").replace("\u2212".encode(), b"-")
        if b"\xef\xbc" in text:  # Full-width digits and signs.
            text = text.decode().translate({0xFEE0 + n: n for n in range(43, 59)}).encode()
    if not text or text.isspace():
        raise FileError(f"{label} is empty. Download or save it again.")
    if _WEB_PAGE.match(text):
        raise FileError(
            f"{label} is an HTML or XML page, not a table: probably a server's error or login "
            "page. Download the data again."
        )
    if b"\0" in text:
        raise FileError(f"{label} is binary, truncated or damaged: it is no table of text.")
    start = 0
    while len(text) - start > MAX_LINE_BYTES:
        start = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
        if not start:
            raise FileError(
                f"{label} has a line longer than {MAX_LINE_BYTES // 2**20} MiB, the limit. "
                "Check that it is a table with one row a line."
            )
    return text


def _from_code_page(content: bytes, label: str) -> str:
    """Code pages agree on digits and separators: a wrong one can only misspell a name."""
    mixed = content.decode(errors="surrogateescape")
    stray = len(mixed) - len(mixed.encode(errors="ignore").decode())
    if len(mixed) - len(mixed.encode("ascii", "ignore")) > 3 * stray:
        western = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
        return mixed.translate(western)  # UTF-8 with a little pasted in.
    if re.search(rb"[\x80-\xff]{4}", content):
        warnings.warn(
            f"{label} is neither Unicode nor, it seems, Western European text, so names may be "
            "garbled. Give its code page, as in encoding='cp1251'.",
            WindexWarning,
            stacklevel=2,
        )
    return content.decode("cp1252", "replace")


def _recoded(content: bytes, label: str, encoding: str | None) -> bytes:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    start = content[:400]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if encoding is None and len(start) / 4 < high_bytes.count(0) >= 0.9 * start.count(0):
            encoding = name
    if encoding is None:
        try:
            return content if content.isascii() else content.decode().encode()
        except UnicodeDecodeError:
            return _from_code_page(content, label).encode()
    try:
        return content.decode(encoding).encode()
    except (LookupError, TypeError) as error:
        raise OptionError(f"encoding={encoding!r} is unknown. Give one like 'cp1250'.") from error
    except UnicodeError as error:
        raise FileError(f"{label} is truncated, or its encoding is not {encoding}.") from error
