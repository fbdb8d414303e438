"""From what the user typed to files, and what kind each file is by its first bytes."""

import glob
import gzip
import os
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from windex_xr.errors import FileError, OptionError, suggestion

_GRID_SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf", ".grib", ".grb", ".grib2", ".grb2")
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".zip", ".gz")
_NOTES = ("readme", "licen", "metadaten", "md5", "sha256", "checksum", "citation")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def find_files(paths: Any) -> list[Path]:
    """Paths, globs and folders as files and Zarr stores, in the order given."""
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    given = list(given) if isinstance(given, Iterable) else [given]
    if not given:
        raise FileError("The list of paths is empty. Check the pattern that made it.")
    if not all(isinstance(item, str | os.PathLike) and str(item) for item in given):
        raise OptionError(
            "open_wind takes a path, a glob, a folder or a list of them. "
            "An xarray object needs no opening: call .evt on it."
        )
    return [path for item in given for path in _expand(os.fspath(item))]


def kind_of_file(path: Path) -> str:
    """One of "zarr", "netcdf3", "netcdf4", "grib" and "table"."""
    if path.is_dir():
        return "zarr"
    try:
        with path.open("rb") as file:
            head = file.read(2048)
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror}.") from error
    if not head:
        raise FileError(f"{path} is empty. Download or copy it again.")
    if head.startswith(_CLASSIC):
        return "netcdf3"
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024)):
        return "netcdf4"
    at = head.find(b"GRIB")
    if at >= 0 and head[at + 7 : at + 8] in (b"\x01", b"\x02"):
        return "grib"
    if _is_packed_grid(path, head):
        raise FileError(
            f"{path} is a zip or gzip archive of NetCDF or GRIB, which cannot be read in pieces. "
            "Unpack it, and open what is inside."
        )
    if path.suffix.lower() in _GRID_SUFFIXES:
        is_page = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
        what = "an HTML page, probably an error from the server" if is_page else "something else"
        raise FileError(f"{path} is named as NetCDF or GRIB but holds {what}. Download it again.")
    return "table"


def _expand(text: str) -> list[Path]:
    path = Path(os.path.expanduser(text))
    if os.path.exists(path):
        return _in_folder(path) if path.is_dir() and not _is_zarr(path) else [path]
    if "://" in text:
        raise FileError(
            f"{text} is not a local path. Download it, or open it with xarray and call .evt on it."
        )
    matches = [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]
    if len(matches) > 1:
        matches = [match for match in matches if match.suffix != ".idx"]
    files = [match for match in matches if not match.is_dir() or _is_zarr(match)]
    if matches:
        return files or [file for folder in matches for file in _in_folder(folder)]
    if set(text) & set("*?["):
        raise FileError(f"No file matches {text}. Check the pattern and the working folder.")
    nearby = os.listdir(path.parent) if os.access(f"{path.parent}/.", os.R_OK) else []
    raise FileError(f"{text} does not exist.{suggestion(path.name, nearby)}")


def _is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zmetadata"))


def _in_folder(folder: Path) -> list[Path]:
    """The grids in a folder or, if it has none, its tables; else those of its subfolders."""
    grids, tables = _data_in(folder)
    if not grids and not tables:
        for parent, folders, _ in os.walk(folder):
            folders[:] = sorted(
                name for name in folders if name[0] != "." and not _is_zarr(Path(parent, name))
            )
            more_grids, more_tables = _data_in(Path(parent))
            grids += more_grids
            tables += more_tables
    if not grids and not tables:
        raise FileError(f"{folder} holds no NetCDF, Zarr, GRIB or table. Name the files.")
    return grids or tables


def _data_in(folder: Path) -> tuple[list[Path], list[Path]]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise FileError(f"{folder} cannot be listed: {error.strerror}.") from error
    grids, tables = [], []
    for path in entries:
        suffix = path.suffix.lower()
        if path.name.lower().startswith((".", "~$", *_NOTES)) or suffix == ".idx":
            continue
        if path.is_dir():
            grids += [path] if _is_zarr(path) else []
        elif suffix in _TABLE_SUFFIXES:
            tables.append(path)
        elif suffix in _GRID_SUFFIXES or _starts_as_grid(path):
            grids.append(path)
    return grids, tables


def _starts_as_grid(path: Path) -> bool:
    """For names without a suffix, such as WRF's."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return file.read(8).startswith((*_CLASSIC, _HDF5, b"GRIB"))


def _is_packed_grid(path: Path, head: bytes) -> bool:
    try:
        if head.startswith(b"\x1f\x8b"):
            with gzip.open(path) as file:
                return file.read(8).startswith((*_CLASSIC, _HDF5, b"GRIB"))
        if head.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                return any(name.lower().endswith(_GRID_SUFFIXES) for name in archive.namelist())
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile):
        pass  # The table reader says what is wrong with it.
    return False
