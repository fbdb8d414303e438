"""The folder of an atlas, which changes only once the new one is complete."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from windex_xr.cli.output import REPORT, SETTINGS, make_folder, maker
from windex_xr.cli.resuming import input_paths, working
from windex_xr.cli.settings import Settings
from windex_xr.errors import FileError

COMMAND = "windex atlas"
ATLAS, TABLE, MAPS = "atlas.nc", "levels.csv", "map_*.png"

Identities = set[tuple[int, int]]


@contextmanager
def drafting(settings: Settings) -> Iterator[tuple[Path, Path]]:
    """A folder whose files replace the earlier atlas if the block succeeds, and one for tiles."""
    out = settings.out.expanduser()
    is_new = not out.exists()
    inputs = {_identity(path) for path in input_paths(settings)}
    names = [ATLAS, TABLE, SETTINGS, *[REPORT] * settings.report]
    _check(out, [*(out / name for name in names), *_earlier(out)], inputs, settings.overwrite)
    make_folder(out)
    try:
        with working(settings, out) as work:
            for abandoned in out.glob(".atlas.*.partial"):
                if not (abandoned / "previous").exists():  # That may hold the earlier atlas.
                    shutil.rmtree(abandoned, ignore_errors=True)
            draft = Path(tempfile.mkdtemp(".partial", ".atlas.", out))
            try:
                yield draft, work
                _publish(draft, out, inputs, settings.overwrite)
            except FileError as error:
                # The draft is about to go, and the user knows its files by their final names.
                error.args = (str(error).replace(os.path.realpath(draft), str(out)),)
                raise
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    finally:
        if is_new:
            with suppress(OSError):
                out.rmdir()  # Only an empty one goes.


def _earlier(out: Path) -> list[Path]:
    """The files that an earlier run wrote."""
    signed = [out / ATLAS, out / REPORT, out / SETTINGS, *sorted(out.glob(MAPS))]
    found = [path for path in signed if maker(path) == COMMAND]
    if out / ATLAS in found and (out / TABLE).is_file():
        with (out / TABLE).open("rb") as table:
            if b"return_level" in table.readline(10_000):
                found.append(out / TABLE)
    return found


def _publish(draft: Path, out: Path, inputs: Identities, overwrite: bool) -> None:
    targets = [out / path.name for path in sorted(draft.iterdir())]
    replaced = [path for path in dict.fromkeys(_earlier(out) + targets) if os.path.lexists(path)]
    _check(out, replaced, inputs, overwrite)  # Again, since hours may have passed.
    previous = draft / "previous"
    previous.mkdir()
    moves = [(path, previous / path.name) for path in replaced]
    moves += [(draft / path.name, path) for path in targets]
    done = []
    try:
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise


def _check(out: Path, targets: list[Path], inputs: Identities, overwrite: bool) -> None:
    for folder in (out.resolve(), *out.resolve().parents):
        if folder.is_dir() and _identity(folder) in inputs:  # A Zarr store.
            raise FileError(f"{out} lies in the input {folder}. Choose another --out.")
    existing = [target for target in targets if target.exists()]
    for target in existing:
        if target.is_dir():
            raise FileError(f"{target} is a folder. Move it, or choose another --out.")
        if _identity(target) in inputs:
            raise FileError(
                f"{target} is one of the inputs, which are never replaced. Choose another --out."
            )
    if existing and not overwrite:
        raise FileError(
            f"{existing[0]} exists. Pass --overwrite to replace it, or choose another --out."
        )


def _identity(path: Path) -> tuple[int, int]:
    """The same under any spelling or link."""
    facts = path.stat()
    return facts.st_dev, facts.st_ino
