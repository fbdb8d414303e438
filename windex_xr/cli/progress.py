"""A progress bar, shown only on a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dask.callbacks import Callback


@contextmanager
def progress(description: str) -> Iterator[None]:
    """A bar on standard error that follows any dask computation in the block."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    screen = Console(stderr=True)
    if not screen.is_terminal:
        yield
        return
    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)

        def advance(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
            done = len(state["finished"])
            left = sum(len(state[stage]) for stage in ("ready", "waiting", "running"))
            # One step to spare: a bar that is full stops its clock, and more may be computed.
            bar.update(task, completed=done, total=done + left + 1)

        with Callback(posttask=advance):
            yield
