"""What the commands print and write."""

import io
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from windex_xr.errors import FileError

if TYPE_CHECKING:
    from rich.console import Console

_MADE_BY = "windex_command"


def console() -> "Console":
    """A console on which names and paths stay text, whatever brackets or colons they hold."""
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False)


class Folder:
    """The files of one command, which may replace its own earlier output and nothing else."""

    def __init__(self, path: Path, command: str, names: Iterable[str], overwrite: bool) -> None:
        """Check at once, before any long computation, that every file can be written."""
        self.path, self.command = path.expanduser(), command
        self.written: list[tuple[Path, str]] = []
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
        except OSError as error:
            reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise FileError(
                f"Cannot write in the folder {self.path}: {reason}. Choose another with --out."
            ) from None
        for target in (self.path / name for name in names):
            if target.is_dir():
                raise FileError(f"{target} is a folder. Move it, or choose another --out.")
            if target.exists() and not overwrite and _maker(target) != command:
                raise FileError(
                    f"{target} exists and was not written by '{command}'. "
                    "Pass --overwrite to replace it, or choose another --out."
                )

    def save_netcdf(self, name: str, result: xr.Dataset, content: str) -> None:
        result.assign_attrs({_MADE_BY: self.command}).evt.to_netcdf(self.path / name)
        self.written.append((self.path / name, content))

    def save_map(self, name: str, result: xr.Dataset, content: str, **options: Any) -> None:
        from matplotlib.figure import Figure

        # A figure outside pyplot needs no display and leaves no window behind.
        figure = Figure(figsize=(7.2, 6.6), layout="compressed")
        result.evt.plot.map(ax=figure.add_subplot(), **options)
        picture = io.BytesIO()
        figure.savefig(
            picture, format="png", dpi=150, bbox_inches="tight", metadata={_MADE_BY: self.command}
        )
        (self.path / name).write_bytes(picture.getvalue())
        self.written.append((self.path / name, content))

    def report(self, screen: "Console") -> None:
        screen.print("Wrote", style="bold")
        width = max(len(str(path)) for path, _ in self.written)
        for path, content in self.written:
            screen.print(f"  {path!s:{width}}  {content}", soft_wrap=True)


def _maker(path: Path) -> str | None:
    from netCDF4 import Dataset
    from PIL import Image

    try:
        if path.suffix == ".png":
            with Image.open(path) as picture:
                return picture.info.get(_MADE_BY)
        with Dataset(path) as file:
            return getattr(file, _MADE_BY, None)
    except OSError:
        return None
