"""Simulation-based calibration (Talts and others, 2018).

If the truth is drawn from the prior and the record from the truth, the truth's rank among the
posterior's draws is uniform. Truths and records come from SciPy.
"""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import windex_xr as wx

TRIALS, YEARS, BINS = 1000, 15, 20
NORMAL = {"mu": (25.0, 2.0), "log_sigma": (1.1, 0.3), "xi": (-0.05, 0.12)}
PERIODS, SHAPE, RATE = (2, 10, 100), (150, 25, 12), (6.0, 5.0, 2.0)


def normal_truth(rng):
    mu, log_sigma, xi = (rng.normal(*NORMAL[name], TRIALS) for name in NORMAL)
    return {"mu": mu, "sigma": np.exp(log_sigma), "xi": xi}


def quantile_truth(rng):
    """The GEV through three levels whose steps are gamma."""
    steps = rng.gamma(SHAPE, 1 / np.array(RATE), (TRIALS, 3))

    def standard(xi):
        return stats.genextreme.isf(1 / np.array(PERIODS), -xi[:, None])

    def mismatch(xi):
        rises = np.diff(standard(xi))
        return np.log(rises[:, 1] / rises[:, 0] * steps[:, 1] / steps[:, 2])

    xi = optimize.newton(mismatch, np.full(TRIALS, 0.01))
    sigma = steps[:, 1] / np.diff(standard(xi))[:, 0]
    return {"mu": steps[:, 0] - sigma * standard(xi)[:, 0], "sigma": sigma, "xi": xi}


def gev(parameters):
    return stats.genextreme(-parameters.get("xi", 0.0), parameters["mu"], parameters["sigma"])


def p_values(posterior, truth, level_of):
    """Of a chi-square test on the ranks of each parameter, and of a level, which joins them."""
    draws = {
        name: posterior[name]
        .transpose("chain", "draw", "trial")
        .values[:, ::10]
        .reshape(-1, TRIALS)
        for name in truth
    }
    pairs = {name: (draws[name], truth[name]) for name in truth}
    pairs["level"] = level_of(draws), level_of(truth)
    found = {}
    for name, (drawn, true) in pairs.items():
        ranks = (drawn[1:] < true).sum(axis=0)
        counts = np.bincount(ranks * BINS // len(drawn), minlength=BINS)
        found[name] = stats.chisquare(counts).pvalue
    return found


def maxima_p_values(call, truth, prior, rng):
    maxima = xr.DataArray(gev(truth).rvs((YEARS, TRIALS), rng), dims=("year", "trial"))
    posterior = getattr(maxima.evt, call)(method="bayes", prior=prior, draws=250, chains=4, seed=1)
    return p_values(posterior, truth, lambda parameters: gev(parameters).ppf(0.98))


@pytest.mark.parametrize("call", ["fit_gev", "fit_gumbel"])
def test_ranks_are_uniform_under_a_normal_prior(call):
    rng = np.random.default_rng(1)
    truth, given = normal_truth(rng), dict(NORMAL)
    if call == "fit_gumbel":
        del truth["xi"], given["xi"]
    found = maxima_p_values(call, truth, wx.priors.Normal(**given), rng)
    assert min(found.values()) > 0.002, found


def test_ranks_are_uniform_under_a_quantile_prior():
    rng = np.random.default_rng(2)
    prior = wx.priors.QuantileGamma(periods=PERIODS, shape=SHAPE, rate=RATE)
    found = maxima_p_values("fit_gev", quantile_truth(rng), prior, rng)
    assert min(found.values()) > 0.002, found


def test_ranks_are_uniform_for_storm_peaks():
    rng = np.random.default_rng(3)
    truth = normal_truth(rng)
    del truth["mu"]

    def peak(parameters):
        return stats.genpareto(parameters["xi"], 20.0, parameters["sigma"])

    times = xr.date_range("2000", periods=25, freq="100D")
    series = xr.DataArray(peak(truth).rvs((25, TRIALS), rng), {"time": times}, ("time", "trial"))
    prior = wx.priors.Normal(log_sigma=NORMAL["log_sigma"], xi=NORMAL["xi"])
    posterior = series.evt.fit_gpd(
        threshold=20.0, separation=None, method="bayes", prior=prior, draws=250, chains=4, seed=1
    )
    found = p_values(posterior, truth, lambda parameters: peak(parameters).ppf(0.99))
    assert min(found.values()) > 0.002, found


def test_ranks_expose_a_wrong_prior():
    rng = np.random.default_rng(1)
    prior = wx.priors.Normal(**NORMAL | {"xi": (0.0, 0.12)})
    assert maxima_p_values("fit_gev", normal_truth(rng), prior, rng)["xi"] < 1e-6
