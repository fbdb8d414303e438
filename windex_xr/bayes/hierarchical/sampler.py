"""nutpie's NUTS, on coordinates in which the posterior is nearly a standard normal."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from dask.system import CPU_COUNT

from windex_xr.kernels.hierarchical.likelihood import Terms
from windex_xr.kernels.hierarchical.posterior import log_posterior, whitened_log_posterior

Density = tuple[Terms, np.ndarray, np.ndarray]

WARM_UP = 400
_DIFFERENCE = 1e-6
# No direction is taken to be wider than a standard deviation of 1.
_LEAST_CURVATURE = 1.0
_POLL_SECONDS = 0.1
_importing = threading.Lock()


def sample(
    density: Density, start: np.ndarray, chains: int, draws: int, seed: int, progress: bool
) -> tuple[np.ndarray, float]:
    """Points shaped (chain, draw, parameter), and the share of them that diverged."""
    nutpie = _nutpie()
    centre, root = _normal_approximation(density, start)
    drawn: list[None] = []
    # Whether the last step of each thread's chain left the support.
    outside: dict[int, bool] = {}

    def log_density(white: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = whitened_log_posterior(white, centre, root, *density)
        outside[threading.get_ident()] = value == -np.inf
        return value, gradient

    def keep(white: np.ndarray) -> dict[str, np.ndarray]:
        drawn.append(None)
        return {"white": white.copy(), "outside": np.array([float(outside[threading.get_ident()])])}

    def first_point(chain_seed: int) -> np.ndarray:
        # Wider than the posterior, so that R-hat means something.
        white = np.random.default_rng(chain_seed).uniform(-2, 2, start.size)
        while not np.isfinite(log_density(white)[0]):
            white /= 2
        return white

    log_density(np.zeros(start.size))  # compiles here, where Ctrl-C is heard
    model = nutpie.compiled_pyfunc.from_pyfunc(
        start.size,
        lambda: log_density,
        lambda *seeds: keep,
        [np.dtype(np.float64)] * 2,
        [(start.size,), (1,)],
        ["white", "outside"],
        make_initial_point_fn=first_point,
    )
    with _bar(chains * (WARM_UP + draws), progress) as show:
        running = nutpie.sample(
            model,
            draws=draws,
            tune=WARM_UP,
            chains=chains,
            cores=cores_for(chains),
            seed=seed,
            maxdepth=8,
            target_accept=0.9,
            save_warmup=False,
            progress_bar=False,
            # When it blocks, nutpie swallows Ctrl-C and returns the draws so far.
            blocking=False,
        )
        trace = _wait(running, lambda: show(len(drawn)))
    points = centre + trace.posterior["white"].to_numpy() @ root
    # A step past the end of a bounded tail is an ordinary rejection, not a sign of a funnel.
    inside = trace.posterior["outside"].to_numpy()[..., 0] == 0
    return points, float(np.mean(trace.sample_stats["diverging"].to_numpy() & inside))


def cores_for(chains: int) -> int:
    """One inside a cluster's worker, whose other cores have tasks of their own."""
    if get_worker := getattr(sys.modules.get("distributed"), "get_worker", None):
        with suppress(ValueError):
            get_worker()
            return 1
    return min(chains, int(CPU_COUNT))


def _nutpie() -> Any:
    with _importing, warnings.catch_warnings():
        # ArviZ, which nutpie imports, announces its next version once a day.
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        import nutpie.compiled_pyfunc

    return nutpie


def _wait(running: Any, report: Callable[[], None]) -> Any:
    try:
        # Under dask's threads Ctrl-C reaches only the main one, which then waits for this one.
        # Before it has done so, `main_thread().is_alive()` can still be true.
        while not getattr(threading, "_SHUTTING_DOWN", False):
            try:
                return running.wait(timeout=_POLL_SECONDS)
            except TimeoutError:
                report()
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        running.cancel()
        raise


@contextmanager
def _bar(total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    screen = Console(stderr=True)
    hidden = not (wanted and (screen.is_terminal or screen.is_jupyter))
    with Progress(console=screen, transient=True, redirect_stdout=False, disable=hidden) as bar:
        task = bar.add_task("Sampling", total=total)
        yield lambda done: bar.update(task, completed=done)


def _normal_approximation(density: Density, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and the symmetric root of the covariance there."""
    from scipy.optimize import minimize

    def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_posterior(point, *density)
        return -value, -gradient

    def curvature(point: np.ndarray) -> np.ndarray:
        # Upwards, since a larger scale or shape never leaves the support.
        rows = [cost(point + step)[1] for step in _DIFFERENCE * np.eye(point.size)]
        hessian = (np.array(rows) - cost(point)[1]) / _DIFFERENCE
        return (hessian + hessian.T) / 2

    options = {"maxiter": 60, "gtol": 1e-2, "initial_trust_radius": 0.3}
    mode = minimize(cost, start, jac=True, hess=curvature, method="trust-ncg", options=options).x
    values, vectors = np.linalg.eigh(curvature(mode))
    return mode, (vectors / np.sqrt(np.maximum(abs(values), _LEAST_CURVATURE))) @ vectors.T
