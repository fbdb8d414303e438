"""A progress bar, shown only on a terminal."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from dask.callbacks import Callback


@contextmanager
def progress(description: str, client: Any = None) -> Iterator[None]:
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

        def show(done: int, left: int) -> None:
            # One step to spare: a bar that is full stops its clock, and more may be computed.
            bar.update(task, completed=done, total=done + left + 1)

        def advance(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
            left = sum(len(state[stage]) for stage in ("ready", "waiting", "running"))
            show(len(state["finished"]), left)

        with Callback(posttask=advance) if client is None else following(client, show):
            yield


@contextmanager
def following(client: Any, show: Callable[[int, int], None]) -> Iterator[None]:
    """Call `show(done, left)` with the counts of a cluster's tasks, twice a second."""
    stop = threading.Event()

    def count(dask_scheduler: Any) -> tuple[int, int]:
        states = [group.states for group in dask_scheduler.task_groups.values()]
        done = sum(own["memory"] + own["released"] + own["forgotten"] for own in states)
        return done, sum(sum(own.values()) for own in states) - done

    def poll() -> None:
        with suppress(Exception):  # The computation itself reports a lost scheduler.
            while not stop.wait(0.5):
                show(*client.run_on_scheduler(count))

    thread = threading.Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(2)
