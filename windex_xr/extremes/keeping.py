"""Summaries of stretches of a record, kept in files so that a resumed run need not read them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from dask.task_spec import TaskRef

from windex_xr.io.tile_files import load_array, save_tile


@dataclass
class Keeper:
    folder: Path
    paths: set[Path] = field(default_factory=set)

    def call(self, name: str, kind: type, summary: TaskRef) -> tuple[Any, ...]:
        """A function and arguments that give the summary: from its file, if there is one."""
        path = self.folder / f"{name}.npz"
        self.paths.add(path)
        return (_load, path, kind) if path.exists() else (_save, path, summary)


_KEEPER: ContextVar[Keeper | None] = ContextVar("keeper", default=None)


@contextmanager
def keeping(keeper: Keeper) -> Iterator[None]:
    """Reductions that are set up in the block will keep their stretches."""
    keeper.folder.mkdir(exist_ok=True)
    token = _KEEPER.set(keeper)
    try:
        yield
    finally:
        _KEEPER.reset(token)


def current_keeper() -> Keeper | None:
    return _KEEPER.get()


def _save(path: Path, summary: Any) -> Any:
    save_tile(path, [getattr(summary, own.name) for own in fields(summary)])
    return summary


def _load(path: Path, kind: type) -> Any:
    arrays = {own.name: load_array(path, number) for number, own in enumerate(fields(kind))}
    return kind(**{name: array if array.ndim else array.item() for name, array in arrays.items()})
