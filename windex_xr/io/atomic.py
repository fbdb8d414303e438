"""Write a file or a folder whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from windex_xr.errors import FileError, OptionError

_IN_PROGRESS = "in-progress"


def output_path(path: str | os.PathLike[str]) -> Path:
    """The real place that `path` names, once it is known to be writable."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "://" in str(path):
        raise OptionError(f"path={path!r} cannot be used. Give the name of a local file.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not os.path.isdir(target.parent):
        raise FileError(f"Cannot write {target}: there is no folder {target.parent}. Create it.")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise FileError(f"Cannot write {target}: it is read-only. Choose another name.")
    return target


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a path to write to, which becomes `target` only if the block succeeds."""
    try:
        # A folder of its own: a task that outlives a failure cannot make its file again.
        staging = Path(tempfile.mkdtemp(".partial", f".{target.name[:40]}.", target.parent))
        try:
            (staging / _IN_PROGRESS).touch()
            yield staging / "new"
            _move_into_place(staging / "new", target)
        finally:
            (staging / _IN_PROGRESS).unlink(missing_ok=True)
            shutil.rmtree(staging, ignore_errors=True)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".rstrip(".")
        raise FileError(
            f"Could not write {target}: {cause}. Any earlier output is unchanged. Check the input, "
            "the free space and the folder's permissions."
        ) from error


def write_whole(path: Path, content: bytes) -> None:
    with replacing(output_path(path)) as draft:
        draft.write_bytes(content)


def remove_if_abandoned(draft: Path) -> None:
    """Clear away what a late task wrote to a path from `replacing` after the write had failed."""
    if not (draft.parent / _IN_PROGRESS).exists():
        shutil.rmtree(draft.parent, ignore_errors=True)


def _move_into_place(draft: Path, target: Path) -> None:
    if draft.is_file():
        # A full network disk may only report itself here.
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
    if not (draft.is_dir() and target.is_dir()):
        os.replace(draft, target)
        return
    # A folder cannot be renamed over another. The old one waits outside the staging folder, so
    # that it survives even if it cannot be put back.
    previous = draft.parent.with_suffix(".previous")
    try:
        os.replace(target, previous)
        os.replace(draft, target)
    finally:
        if not target.exists():
            os.replace(previous, target)
        shutil.rmtree(previous, ignore_errors=True)
