"""The folder of an atlas, which changes only once the new one is complete."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from windex_xr.cli.output import make_folder, maker
from windex_xr.cli.settings import Settings
from windex_xr.errors import FileError
from windex_xr.io.paths import find_files

COMMAND = "windex atlas"
ATLAS, TABLE, MAPS = "atlas.nc", "levels.csv", "map_*.png"

Identities = set[tuple[int, int]]


@contextmanager
def drafting(settings: Settings) -> Iterator[Path]:
    """A hidden folder, whose files replace the earlier atlas if the block succeeds."""
    out = settings.out.expanduser()
    is_new = not out.exists()
    inputs = _inputs(settings)
    _check(out, [out / ATLAS, out / TABLE, *_earlier(out)], inputs, settings.overwrite)
    make_folder(out)
    draft = Path(tempfile.mkdtemp(".partial", ".atlas.", out))
    try:
        yield draft
        _publish(draft, out, inputs, settings.overwrite)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                out.rmdir()  # Only an empty one goes.


def _earlier(out: Path) -> list[Path]:
    """The files that an earlier run wrote."""
    found = [path for path in [out / ATLAS, *sorted(out.glob(MAPS))] if maker(path) == COMMAND]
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


def _inputs(settings: Settings) -> Identities:
    tables = [name for name in (settings.stations, settings.regions) if isinstance(name, str)]
    paths = [*find_files(settings.files), *(Path(name).expanduser() for name in tables)]
    return {_identity(path) for path in paths if path.exists()}


def _identity(path: Path) -> tuple[int, int]:
    """The same under any spelling or link."""
    facts = path.stat()
    return facts.st_dev, facts.st_ino
