"""The dask cluster of a command: a local one, somebody's own, or none."""

import itertools
import logging
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

import dask
import typer
from dask.utils import parse_bytes

from windex_xr.cli.settings import Settings
from windex_xr.cli.wording import complain
from windex_xr.errors import OptionError, WindexError
from windex_xr.options import whole_number
from windex_xr.version import __version__

_LOOPBACK = "127.0.0.1"
_LEAST_MEMORY = 500e6  # An idle worker holds over half of this.
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "ZARR_THREADING__MAX_WORKERS",
)
_WORKER_ENVIRONMENT = "distributed.nanny.pre-spawn-environ"
# Under dask's own setting, glibc asks the system for every array over 128 KiB and gives it back.
_REUSED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": 4 * 2**20, "MALLOC_TRIM_THRESHOLD_": 16 * 2**20}
_MORE_MEMORY = "Give each more with --memory-limit, or read smaller --chunks, such as lat=50."


def check_cluster_options(settings: Settings) -> None:
    if settings.workers is not None:
        whole_number("workers", settings.workers, 1)
        if settings.scheduler is not None:
            raise OptionError("--workers starts a cluster and --scheduler joins one. Choose one.")
    if settings.memory_limit is None:
        return
    if settings.workers is None:
        raise OptionError("--memory-limit is for each of --workers N. Add that, or leave it out.")
    try:
        enough = parse_bytes(settings.memory_limit) >= _LEAST_MEMORY
    except (ValueError, OverflowError):
        enough = False
    if not enough:
        raise OptionError(
            f"--memory-limit {settings.memory_limit!r} cannot be used. Give a size of at least "
            "500MB, such as 4GB."
        )


@contextmanager
def cluster(settings: Settings) -> Iterator[Any]:
    """The client that computes in the block, or None for this process's threads."""
    if settings.workers is None and settings.scheduler is None:
        yield None
        return
    import distributed

    with ExitStack() as stack:
        # A client that closes during a computation leaves asyncio a traceback to print.
        logging.getLogger("asyncio").addFilter(_not_about_closing)
        if settings.scheduler is not None:
            client = stack.enter_context(_join(settings.scheduler))
            _require_same_version(client)
        else:
            client = stack.enter_context(_local_client(settings))
        _warn_of_restarts(client)
        try:
            yield client
        except Exception as error:
            if not any(isinstance(e, distributed.KilledWorker) for e in (error, error.__cause__)):
                raise
            raise WindexError(
                "Workers died again and again on one task, most likely for lack of memory. "
                + _MORE_MEMORY
            ) from error


@contextmanager
def interrupted_by_sigterm() -> Iterator[None]:
    """A batch system's request to stop is handled as Ctrl-C is."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Abort from None  # Typer would otherwise exit without a word.
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def _local_client(settings: Settings) -> Iterator[Any]:
    import distributed

    with (
        # A worker that pauses with nothing to spill waits for ever. This way it goes on, or dies.
        dask.config.set({"distributed.worker.memory.pause": False}),
        dask.config.set(
            {_WORKER_ENVIRONMENT: dask.config.get(_WORKER_ENVIRONMENT) | _REUSED_MEMORY}
        ),
        _one_thread_in_libraries(),
        tempfile.TemporaryDirectory(prefix="windex-") as folder,
        ExitStack() as stack,
    ):
        with _children_deaf_to_ctrl_c():
            local = distributed.LocalCluster(
                n_workers=settings.workers,
                threads_per_worker=1,
                memory_limit=settings.memory_limit or "auto",
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                worker_dashboard_address=f"{_LOOPBACK}:0",
                local_directory=folder,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(local)
        yield stack.enter_context(distributed.Client(local))


@contextmanager
def _one_thread_in_libraries() -> Iterator[None]:
    """For new processes. Dask's own limits yield to a batch job's variables, and omit Zarr."""
    previous = {name: os.environ[name] for name in _THREAD_LIMITS if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    try:
        yield
    finally:
        for name in _THREAD_LIMITS:
            os.environ.pop(name, None)
        os.environ.update(previous)


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals every process, and each worker would print a traceback and restart.

    Threads started in the block keep its signal mask, and hand it to the workers that they start.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Started later, it would clear the mask.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _warn_of_restarts(client: Any) -> None:
    """Dask repeats the lost tasks, so the user would see only a bar that crawls."""
    restarts = itertools.count()

    def warn(event: Any) -> None:
        if not next(restarts):
            complain("warning", f"Workers run out of memory and repeat their work. {_MORE_MEMORY}")

    client.subscribe_topic("worker-restart-memory", warn)


def _not_about_closing(record: logging.LogRecord) -> bool:
    return "AllExit" not in record.getMessage()


def _join(address: str) -> Any:
    import distributed

    try:
        if not address.strip():  # Dask would start a cluster of its own.
            raise ValueError("the address is empty")
        return distributed.Client(address)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"--scheduler {address!r} cannot be reached ({error}). Give the address that the "
            "scheduler prints, as tcp://HOST:PORT."
        ) from None


def _require_same_version(client: Any) -> None:
    def version() -> str:  # Nested, so that it is sent whole to a worker without the package.
        try:
            from windex_xr.version import __version__ as installed
        except ImportError:
            return "none"
        return installed

    for worker, found in client.run(version).items():
        if found != __version__:
            raise WindexError(
                f"The worker {worker} has windex_xr {found}, and this is {__version__}. "
                "Install the same version on every worker."
            )
