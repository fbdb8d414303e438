"""The work folder of a run, and whether a later run may go on from it."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import locket

from windex_xr.cli.settings import FIT, LEVELS, OPEN, Settings, flag, options_of
from windex_xr.cli.wording import complain
from windex_xr.errors import DataError, FileError, listing
from windex_xr.io.atomic import replacing
from windex_xr.io.paths import find_files
from windex_xr.version import __version__

WORK = ".atlas.work"
Record = dict[str, dict[str, str]]


class EmptyAtlasError(DataError):
    """No cell has a level, so the tiles are not worth keeping."""


@contextmanager
def working(settings: Settings, out: Path) -> Iterator[Path]:
    """The work folder, for this run alone. It outlasts a failure if it holds finished tiles."""
    work = out.resolve() / WORK
    work.mkdir(exist_ok=True)
    lock = locket.lock_file(str(work / "lock"), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise FileError(f"Another run is writing {out}. Wait, or choose another --out.") from None
    keep = True
    try:
        _begin(work, settings)
        try:
            yield work
        except EmptyAtlasError:
            keep = False
            raise
        except BaseException:
            if _has_tiles(work):
                complain("warning", f"Finished work is kept in {work}. --resume goes on.")
            raise
        keep = False
    finally:
        if not (keep and _has_tiles(work)):
            shutil.rmtree(work, ignore_errors=True)
        lock.release()


def input_paths(settings: Settings) -> list[Path]:
    names = (settings.stations, settings.regions, settings.prior)
    tables = [Path(name).expanduser() for name in names if isinstance(name, str)]
    return [path for path in [*find_files(settings.files), *tables] if path.exists()]


def _has_tiles(work: Path) -> bool:
    return any(work.glob("*/*.npz"))


def _begin(work: Path, settings: Settings) -> None:
    record, path = _record(settings), work / "run.json"
    if _has_tiles(work):
        if settings.resume:
            return _require_same(path, record)
        if not settings.overwrite:
            raise FileError(
                f"{work} holds an unfinished run. Pass --resume to go on from it, or --overwrite "
                "to start again."
            )
    for folder in filter(Path.is_dir, list(work.iterdir())):
        shutil.rmtree(folder)
    with replacing(path) as draft:
        draft.write_text(json.dumps(record))


def _record(settings: Settings) -> Record:
    return {
        "version": {"windex_xr": __version__},
        "settings": {
            flag(name): repr(getattr(settings, name))
            for name, option in options_of(Settings).items()
            if option.step in (OPEN, FIT, LEVELS) or name == "extremes"
        },
        # The order of tables is the order of their stations.
        "inputs": {str(path.resolve()): _stamp(path) for path in input_paths(settings)},
    }


def _stamp(path: Path) -> str:
    """Sizes and times; for a Zarr store, those of every file in it."""
    digest = hashlib.sha256()
    for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
        facts = file.stat()
        digest.update(repr((file.relative_to(path), facts.st_size, facts.st_mtime_ns)).encode())
    return digest.hexdigest()


def _require_same(path: Path, record: Record) -> None:
    mend = "or start again with --overwrite in place of --resume."
    try:
        stored = json.loads(path.read_text())
        earlier = {part: dict(stored[part]) for part in record}
    except (OSError, ValueError, KeyError, TypeError):
        raise FileError(f"Cannot resume: {path} is damaged or gone. Restore it, {mend}") from None
    for part, now in record.items():
        then = earlier[part]
        changed = [name for name in then | now if then.get(name) != now.get(name)]
        if not changed and part == "inputs" and list(then) != list(now):
            changed = ["their order"]
        if changed:
            raise FileError(
                f"Cannot resume: the {part} changed ({listing(changed, 5)}). Undo that, {mend}"
            )
