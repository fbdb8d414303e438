"""What the commands print and write."""

import io
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from windex_xr.errors import FileError
from windex_xr.io.atomic import write_whole

if TYPE_CHECKING:
    from rich.console import Console

REPORT, SETTINGS = "report.html", "settings.toml"

_MADE_BY = "windex_command"


def console() -> "Console":
    """A console on which names and paths stay text, whatever brackets or colons they hold."""
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True)


class Folder:
    """The files of one command, which may replace its own earlier output and nothing else."""

    def __init__(self, path: Path, command: str, names: Iterable[str], overwrite: bool) -> None:
        """Check at once, before any long computation, that every file can be written."""
        self.path, self.command = path.expanduser(), command
        self.written: list[tuple[Path, str]] = []
        make_folder(self.path)
        for target in (self.path / name for name in names):
            if target.is_dir():
                raise FileError(f"{target} is a folder. Move it, or choose another --out.")
            if target.exists() and not overwrite and maker(target) != command:
                raise FileError(
                    f"{target} exists and was not written by '{command}'. "
                    "Pass --overwrite to replace it, or choose another --out."
                )

    def save_netcdf(self, name: str, result: xr.Dataset, content: str) -> None:
        save_netcdf(self.path / name, result, self.command)
        self.written.append((self.path / name, content))

    def save_map(self, name: str, result: xr.Dataset, content: str, **options: Any) -> None:
        save_map(self.path / name, result, self.command, **options)
        self.written.append((self.path / name, content))


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise FileError(
            f"Cannot write in the folder {path}: {reason}. Choose another with --out."
        ) from None


def save_netcdf(path: Path, result: xr.Dataset, command: str) -> None:
    result.assign_attrs({_MADE_BY: command}).evt.to_netcdf(path)


def save_map(path: Path, result: xr.Dataset, command: str, **options: Any) -> None:
    from matplotlib.figure import Figure

    # A figure outside pyplot needs no display and leaves no window behind.
    figure = Figure(figsize=(7.2, 6.6), layout="compressed")
    result.evt.plot.map(ax=figure.add_subplot(), **options)
    picture = io.BytesIO()
    figure.savefig(
        picture, format="png", dpi=150, bbox_inches="tight", metadata={_MADE_BY: command}
    )
    write_whole(path, picture.getvalue())


def list_files(screen: "Console", written: list[tuple[Path, str]]) -> None:
    screen.print("Wrote", style="bold")
    width = max(len(str(path)) for path, _ in written)
    for path, content in written:
        screen.print(f"  {path!s:{width}}  {content}")


def signature(command: str) -> str:
    """For a comment at the top of a text file, where `maker` finds it."""
    return f"{_MADE_BY}: {command}"


def maker(path: Path) -> str | None:
    """The command that wrote a NetCDF file, a map, a report or a settings file."""
    from netCDF4 import Dataset
    from PIL import Image

    try:
        if path.name in (REPORT, SETTINGS):
            with path.open(encoding="utf-8", errors="replace") as text:
                found = re.search(signature(r"(windex \w+)"), text.read(200))
            return found[1] if found else None
        if path.suffix == ".png":
            with Image.open(path) as picture:
                return picture.info.get(_MADE_BY)
        with Dataset(path) as file:
            return getattr(file, _MADE_BY, None)
    except OSError:
        return None
