"""Effective draws per second for a GEV on 40 synthetic maxima: warm, on one core.

    pip install ".[bench]" && python benchmarks/bayes.py

ArviZ measures every sampler's effective size, as the smallest of the three parameters. Ours is
timed through the public interface, with its adaptation and its checks of convergence.
"""

from timing import Report, timed, use_one_core

use_one_core()

import warnings

import numba
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from pyextremes import EVA
from scipy import stats

import windex_xr  # noqa: F401
from windex_xr.kernels.convergence import rhat_and_ess
from windex_xr.kernels.likelihood import negative_log_likelihood

NAMES = ["mu", "sigma", "xi"]
CELLS = 40


def effective(draws: np.ndarray) -> float:
    """Of (parameter, chain, draw)."""
    return float(array_stats.ess(draws).min())


def by_emcee(maxima: np.ndarray) -> tuple[float, np.ndarray]:
    """With pyextremes' defaults, less the first fifth of each walker."""
    times = pd.date_range("1980", periods=maxima.size, freq="YS")
    model = EVA.from_extremes(pd.Series(maxima, times), method="BM")
    np.random.seed(0)
    seconds, _ = timed(lambda: model.fit_model("Emcee", distribution="genextreme"), 1)
    trace = model.model.trace
    c, mu, sigma = np.moveaxis(trace[:, trace.shape[1] // 5 :], -1, 0)
    return seconds, np.array([mu, sigma, -c])


@numba.njit
def plain_chains(
    ordered: np.ndarray,
    centre: np.ndarray,
    moves: np.ndarray,
    walk: bool,
    log_proposals: np.ndarray,
) -> np.ndarray:
    """Metropolis-Hastings on (mu, log sigma, xi), by a random walk or by independent proposals."""
    draws = np.empty_like(moves)
    for chain in range(moves.shape[1]):
        mu, log_sigma, xi = centre
        held = -np.inf
        for at in range(moves.shape[2]):
            a, b, c = (mu, log_sigma, xi) if walk else (centre[0], centre[1], centre[2])
            a, b, c = a + moves[0, chain, at], b + moves[1, chain, at], c + moves[2, chain, at]
            ratio = -negative_log_likelihood(ordered, np.True_, a, np.exp(b), c)
            ratio -= 0.0 if walk else log_proposals[chain, at]
            if abs(c) < 1 and np.log(np.random.random()) < ratio - held:
                mu, log_sigma, xi, held = a, b, c, ratio
            draws[0, chain, at], draws[1, chain, at], draws[2, chain, at] = mu, log_sigma, xi
    return draws


def by_plain_sampler(maxima: np.ndarray, known: np.ndarray, walk: bool) -> tuple[float, np.ndarray]:
    """Tuned free of charge to the `known` draws, and checked as ours is."""
    points = np.array([known[0], np.log(known[1]), known[2]]).reshape(3, -1)
    lower = np.linalg.cholesky(np.cov(points)) * (2.38 / 3**0.5 if walk else 0.85**0.5)
    rng = np.random.default_rng(0)

    def sample() -> np.ndarray:
        steps = rng.normal(size=(3, 4, 1000))
        if not walk:
            steps /= np.sqrt(rng.chisquare(6, (4, 1000)) / 6)
        log_proposals = -4.5 * np.log1p((steps**2).sum(axis=0) / 6)
        moves = np.tensordot(lower, steps, 1)
        draws = plain_chains(np.sort(maxima), points.mean(axis=1), moves, walk, log_proposals)
        for values in draws:
            rhat_and_ess(values)
        return draws

    return timed(sample, 2)


def runs_on(values: np.ndarray) -> dict[str, list[tuple[float, np.ndarray]]]:
    """Seconds and draws of each cell, by sampler."""
    maxima = xr.DataArray(values, dims=("cell", "year"), name="wind")
    seconds, posterior = timed(lambda: maxima.evt.fit_gev(method="bayes"))
    draws = posterior[NAMES].to_array().transpose("cell", ...).values
    alone, _ = timed(lambda: maxima[0].evt.fit_gev(method="bayes"))
    runs = {
        "windex_xr, one series": [(alone, draws[0])],
        "windex_xr, a grid": [(seconds / CELLS, own) for own in draws],
    }
    for name, walk in (("plain random walk", True), ("plain independent t", False)):
        runs[name] = [by_plain_sampler(*cell, walk) for cell in zip(values, draws, strict=True)]
    return runs


def main() -> None:
    warnings.simplefilter("ignore")
    values = stats.genextreme.rvs(0.1, 25, 3, (CELLS, 40), random_state=0)
    by_length = {length: runs_on(values[:, :length]) for length in (40, 15)}
    peer_seconds, peer = by_emcee(values[0])
    by_length[40]["pyextremes with emcee"] = [(peer_seconds, peer)]
    ours = by_length[40]["windex_xr, one series"][0][1]
    gap = np.abs(peer.mean(axis=(1, 2)) - ours.mean(axis=(1, 2))) / ours.std(axis=(1, 2))
    assert gap.max() < 0.5, "the two posteriors differ by more than their priors explain"

    report = Report(
        "maxima", "sampler", "ms a cell", "effective draws", "fewest", "a second", "times emcee"
    )
    for length, runs in by_length.items():
        for name, cells in runs.items():
            taken = np.mean([seconds for seconds, _ in cells])
            sizes = [effective(own) for _, own in cells]
            speed = np.mean(sizes) / taken
            ratio = speed / (effective(peer) / peer_seconds)
            report.row(
                str(length),
                name,
                f"{1e3 * taken:,.1f}",
                *(f"{number:,.0f}" for number in (np.mean(sizes), min(sizes), speed)),
                f"{ratio:,.0f}" if length == 40 else "",
                met=ratio >= 1000 or length != 40 or not name.startswith("windex"),
            )
    report.finish()


if __name__ == "__main__":
    main()
