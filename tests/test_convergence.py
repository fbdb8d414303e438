"""R-hat and effective sample size against ArviZ."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from windex_xr.kernels.convergence import rhat_and_ess


def autoregression(rng, shape, correlation):
    return lfilter([1.0], [1.0, -correlation], rng.normal(size=shape))


def with_repeats(rng, shape):
    moves = np.cumsum(rng.random(shape) < 0.4, axis=1) % shape[1]
    return np.take_along_axis(rng.normal(size=shape), moves, axis=1)


def by_chain(shape):
    return np.arange(shape[0])[:, None]


CHAINS = {
    "independent": lambda rng, shape: rng.normal(25, 0.1, shape),
    "sticky": lambda rng, shape: autoregression(rng, shape, 0.97),
    "antithetic": lambda rng, shape: autoregression(rng, shape, -0.8),
    "repeats": with_repeats,
    "few values": lambda rng, shape: rng.integers(5, size=shape).astype(float),
    "wild tail": lambda rng, shape: rng.standard_cauchy(shape) ** 5,
    "far apart": lambda rng, shape: rng.normal(size=shape) + 1e6 * by_chain(shape),
    "unequal spread": lambda rng, shape: rng.normal(size=shape) * (1 + by_chain(shape)),
}


@pytest.mark.parametrize("shape", [(4, 1000), (2, 333), (3, 12), (4, 5)])
@pytest.mark.parametrize("kind", CHAINS)
def test_agrees_with_arviz(kind, shape):
    draws = CHAINS[kind](np.random.default_rng(1), shape)
    rhat, ess = rhat_and_ess(draws)
    assert rhat == pytest.approx(array_stats.rhat(draws, method="rank"), rel=1e-6)
    assert ess == pytest.approx(array_stats.ess(draws, method="bulk"), rel=1e-6)


def test_one_chain_is_judged_by_its_halves():
    steady = np.random.default_rng(2).normal(size=(1, 2000))
    assert rhat_and_ess(steady)[0] < 1.01
    assert rhat_and_ess(steady)[1] == pytest.approx(array_stats.ess(steady), rel=1e-6)
    assert rhat_and_ess(steady + np.linspace(0, 2, 2000))[0] > 1.05


@pytest.mark.parametrize("spoiler", [np.nan, np.inf, 0.1])
def test_missing_or_constant_draws_have_no_diagnostics(spoiler):
    draws = np.full((4, 100), 0.1)
    draws[2, 7] = spoiler
    assert np.isnan(rhat_and_ess(draws)).all()
