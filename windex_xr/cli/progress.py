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
            # Never full: that would stop its clock, and more may be computed or written.
            bar.update(task, completed=99 * done / max(done + left, 1), total=100)

        def advance(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
            left = sum(len(state[stage]) for stage in ("ready", "waiting", "running"))
            show(len(state["finished"]), left)

        with Callback(posttask=advance) if client is None else following(client, show):
            yield


@contextmanager
def following(client: Any, show: Callable[[int, int], None]) -> Iterator[None]:
    """Call `show(done, left)` with the counts of a cluster's tasks, twice a second."""
    stop = threading.Event()

    def count(dask_scheduler: Any) -> dict[str, tuple[int, int]]:
        return {
            name: (
                sum(group.states[state] for state in ("memory", "released", "forgotten")),
                sum(group.states.values()),
            )
            for name, group in dask_scheduler.task_groups.items()
        }

    def poll() -> None:
        totals: dict[str, int] = {}
        with suppress(Exception):  # The computation itself reports a lost scheduler.
            while not stop.wait(0.5):
                groups = client.run_on_scheduler(count)
                # The scheduler forgets a finished group, which must not set the bar back.
                totals |= {name: total for name, (_, total) in groups.items()}
                left = sum(total - done for done, total in groups.values())
                show(sum(totals.values()) - left, left)

    thread = threading.Thread(target=poll, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(2)
