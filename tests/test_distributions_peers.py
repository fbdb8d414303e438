"""The families against scipy, lmoments3, closed forms and R's lmom."""

import lmoments3
import numpy as np
import pandas as pd
import pytest
from lmoments3 import distr
from scipy import special, stats
from test_distributions import GUMBEL_T3, GUMBEL_T4, PROBABILITIES, at, integrated_lmoments, solve

from windex_xr.kernels.distributions import FAMILIES
from windex_xr.kernels.lmoments import sample_lmoments
from windex_xr.kernels.special import log_gamma_slope

KAPPA = FAMILIES["kappa"]
LMOM_NAMES = {
    "gev": "gev",
    "glo": "glo",
    "gno": "gno",
    "pe3": "pe3",
    "gpa": "gpa",
    "kappa": "kap",
    "wakeby": "wak",
    "gamma": "gam",
    "weibull": "wei",
}
# The error of lmom's own solvers, in the L-moments of its fits.
LMOM_ERRORS = {"gev": 2e-7, "wei": 2e-7, "gno": 1e-6, "kap": 3e-6, "pe3": 5e-6, "gam": 1e-5}
LMOM_ERRORS |= {"glo": 1e-9, "gpa": 1e-12, "wak": 1e-11}
# Solutions exist here, but lmom gives up.
BEYOND_LMOM = {
    ("gno", "t3_0.96"),
    ("kappa", "gumbel_exact"),
    ("kappa", "exponential"),
    ("kappa", "t3_minus_0.85"),
}
IN_SCIPY = [
    ("gev", (20, 3, 0.2), stats.genextreme(-0.2, 20, 3)),
    ("glo", (20, 3, 0), stats.logistic(20, 3)),
    ("glo", (20, 3, 0.25), stats.fisk(4, 8, 12)),
    ("gno", (20, 3, 0), stats.norm(20, 3)),
    ("gno", (20, 3, 0.5), stats.lognorm(0.5, 14, 6)),
    *[("pe3", (20, 3, g), stats.pearson3(g, 20, 3)) for g in (-1.5, 0, 0.009, 0.011, 0.7, 2.5)],
    *[("gpa", (20, 3, xi), stats.genpareto(xi, 20, 3)) for xi in (-0.4, 0, 0.3)],
    *[
        ("kappa", (20, 3, xi, h), stats.kappa4(h, -xi, 20, 3))
        for xi in (-0.3, 0.0, 0.2)
        for h in (-0.8, 0.0, 0.4, 1.5)
        if xi != 0 or h >= 0  # scipy gives NaN there
    ],
    ("kappa", (20, 3, 0, -1), stats.logistic(20, 3)),
    ("wakeby", (20, 3, -0.2, 0, 0), stats.genpareto(-0.2, 20, 3)),
    ("gamma", (3, 7), stats.gamma(7, 0, 3)),
    ("gamma", (3, 0.6), stats.gamma(0.6, 0, 3)),
    ("weibull", (20, 3, 1.8), stats.weibull_min(1.8, 20, 3)),
]


def lmoments_of(sample):
    lmoments = np.empty(5)
    sample = np.array(sample, dtype=float)
    sample_lmoments(np.sort(sample[~np.isnan(sample)]), lmoments)
    return lmoments


@pytest.mark.parametrize(("name", "parameters", "peer"), IN_SCIPY)
def test_functions_agree_with_scipy(name, parameters, peer):
    family, parameters = FAMILIES[name], np.array(parameters, dtype=float)
    x = peer.ppf(PROBABILITIES)
    np.testing.assert_allclose(at(family.quantile, PROBABILITIES, parameters), x, rtol=1e-11)
    np.testing.assert_allclose(at(family.cdf, x, parameters), peer.cdf(x), rtol=1e-8)
    np.testing.assert_allclose(at(family.log_density, x, parameters), peer.logpdf(x), atol=1e-8)


# Not the Wakeby: lmoments3's quantile function disagrees with lmoments3's own fit.
@pytest.mark.parametrize("name", [name for name in LMOM_NAMES if name != "wakeby"])
def test_fits_of_a_sample_agree_with_lmoments3(name):
    sample = stats.genextreme(0.1, 25, 4).rvs(200, random_state=3)
    lmoments = lmoments_of(sample)
    np.testing.assert_allclose(lmoments, lmoments3.lmom_ratios(sample, nmom=5), rtol=1e-9)
    family, peer = FAMILIES[name], getattr(distr, LMOM_NAMES[name])
    np.testing.assert_allclose(
        at(family.quantile, PROBABILITIES, solve(family, lmoments)),
        peer.ppf(PROBABILITIES, **peer.lmom_fit(sample)),
        rtol=1e-5,
    )


@pytest.mark.parametrize("name", LMOM_NAMES)
def test_fits_agree_with_lmom(name, reference):
    lmom, family = reference("lmom"), FAMILIES[name]
    error = LMOM_ERRORS[LMOM_NAMES[name]]
    for label, case in (lmom["maxwind"] | lmom["cases"]).items():
        expected = case["fits"][LMOM_NAMES[name]]
        parameters = solve(family, np.array(case["lmoments"], dtype=float))
        if (name, label) in BEYOND_LMOM:
            assert parameters is not None, label
        elif "error" in expected:
            assert parameters is None, label
        else:
            # An error in t3 is one in 1 - t3, which sets the scale of a very skewed fit.
            l1, l2, t3 = case["lmoments"][:3]
            tolerance = 10 * error / (1 if name == "gamma" else 1 - abs(t3))
            quantiles = (at(family.quantile, lmom["F"], parameters) - l1) / l2
            wanted = (np.array(expected["quantiles"]) - l1) / l2
            np.testing.assert_allclose(quantiles, wanted, tolerance, tolerance, err_msg=label)
            t4 = expected["lmoments_of_fit"][3]
            if family.l_kurtosis is not None and t4 is not None:
                assert family.l_kurtosis(parameters) == pytest.approx(t4, abs=2 * error), label


def test_gev_agrees_with_the_exact_root(reference):
    for site in reference("lmom")["maxwind"].values():
        root = site["gev_exact_root"]
        expected = [root["xi"], root["alpha"], -root["k"]]
        np.testing.assert_allclose(solve(FAMILIES["gev"], site["lmoments"]), expected, rtol=1e-9)


def test_sample_lmoments_agree_with_lmom(reference, shared):
    lmom = reference("lmom")
    sites = pd.read_csv(shared / "data" / "textbook" / "maxwind.csv").groupby("site")["value"]
    cases = [(sites.get_group(name), site["lmoments"]) for name, site in lmom["maxwind"].items()]
    cases += [(case["x"], case["value"]) for case in lmom["samlmu_edge"].values()]
    for sample, expected in cases:
        np.testing.assert_allclose(lmoments_of(sample), np.array(expected, float), atol=1e-12)


@pytest.mark.parametrize(
    ("lmoments", "expected"),
    [
        ((np.euler_gamma, np.log(2), GUMBEL_T3, GUMBEL_T4), (0, 1, 0, 0)),
        ((1, 1 / 2, 1 / 3, 1 / 6), (0, 1, 0, 1)),
        ((0, 1, 0, 1 / 6), (0, 1, 0, -1)),
        ((1 / 2, 1 / 6, 0, 0), (0, 1, -1, 1)),
    ],
    ids=["gumbel", "exponential", "logistic", "uniform"],
)
def test_kappa_at_its_special_cases(lmoments, expected):
    np.testing.assert_allclose(solve(KAPPA, (*lmoments, 0.0)), expected, atol=1e-10)


@pytest.mark.parametrize("t3", np.linspace(-0.9, 0.9, 13))
def test_kappa_over_its_region(t3):
    least, glo = (5 * t3**2 - 1) / 4, (5 * t3**2 + 1) / 6
    for share in [*np.linspace(0.2, 1, 17), 1 - 1e-6]:
        lmoments = (1.0, 0.2, t3, least + share * (glo - least), 0.0)
        parameters = solve(KAPPA, lmoments)
        assert KAPPA.l_kurtosis(parameters) == pytest.approx(lmoments[3], abs=1e-9)
        # The integral is cut short of the tails, and so holds only where both are light enough.
        if max(parameters[2], parameters[2] * min(parameters[3], 0)) < 0.5:
            own = integrated_lmoments(KAPPA, parameters)
            np.testing.assert_allclose(own[:4], lmoments[:4], atol=1e-6)
    for t4 in glo + 1e-9, 0.999, least, least - 0.01:
        assert solve(KAPPA, (1.0, 0.2, t3, t4, 0.0)) is None


def test_kappa_refuses_parameters_that_rounding_would_ruin():
    outcomes = set()
    for t4 in np.linspace(-0.199, -0.1, 40):
        parameters = solve(KAPPA, (1.0, 0.2, 0.2, t4, 0.0))
        outcomes.add(parameters is None)
        if parameters is not None:
            own = integrated_lmoments(KAPPA, parameters)
            np.testing.assert_allclose(own[:4], (1.0, 0.2, 0.2, t4), atol=1e-4)
    assert outcomes == {True, False}


@pytest.mark.parametrize("xi", [-0.6, -0.25, 0.0, 0.1, 0.4])
def test_wakeby_at_the_ratios_of_a_generalised_pareto(xi):
    l2 = 3 / ((1 - xi) * (2 - xi))
    ratios = np.cumprod([(order - 2 + xi) / (order - xi) for order in (3, 4, 5)])
    parameters = solve(FAMILIES["wakeby"], (20 + 3 / (1 - xi), l2, *ratios))
    quantiles = at(FAMILIES["wakeby"].quantile, PROBABILITIES, parameters)
    np.testing.assert_allclose(quantiles, stats.genpareto(xi, 20, 3).ppf(PROBABILITIES), rtol=1e-8)
    assert parameters[2] == pytest.approx(xi, abs=1e-8)


@pytest.mark.parametrize("x", [0.01, 1.0, 9.99, 10.0, 300.0])
def test_log_gamma_slope(x):
    assert log_gamma_slope(x, 0.0) == pytest.approx(special.digamma(x) - np.log(x), abs=1e-12)
    for step in -0.9 * x, 0.5, 40.0:
        expected = (special.gammaln(x + step) - special.gammaln(x)) / step - np.log(x)
        assert log_gamma_slope(x, step) == pytest.approx(expected, abs=1e-11)
