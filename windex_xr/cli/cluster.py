"""The dask cluster of a command: a local one, somebody's own, or none."""

import logging
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from dask.utils import parse_bytes

from windex_xr.cli.settings import Settings
from windex_xr.errors import OptionError, WindexError
from windex_xr.options import whole_number
from windex_xr.version import __version__

_LOOPBACK = "127.0.0.1"
_LEAST_MEMORY = 500e6  # An idle worker holds over half of this.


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
        if settings.scheduler is not None:
            client = stack.enter_context(_join(settings.scheduler))
            _require_same_version(client)
        else:
            local = distributed.LocalCluster(
                n_workers=settings.workers,
                threads_per_worker=1,  # Dask holds the BLAS and OpenMP of a worker to one too.
                memory_limit=settings.memory_limit or "auto",
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                worker_dashboard_address=f"{_LOOPBACK}:0",
                local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="windex-")),
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(distributed.Client(stack.enter_context(local)))
        try:
            yield client
        except Exception as error:
            if not any(isinstance(e, distributed.KilledWorker) for e in (error, error.__cause__)):
                raise
            raise WindexError(
                "Workers died again and again on one task, most likely for lack of memory. Give "
                "each more with --memory-limit, or read smaller --chunks, such as lat=50."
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
    finally:
        signal.signal(signal.SIGTERM, previous)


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
