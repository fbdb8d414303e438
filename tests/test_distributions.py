"""What must hold for every family in the table, checked without reference files."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import special

from windex_xr.kernels.distributions import FAMILIES

# l1, l2, t3, t4, t5; with the shapes of zero of every family, and points just beside them.
GUMBEL_T3, GUMBEL_T4 = np.log2(9 / 8), 16 - 10 * np.log2(3)
LMOMENTS = {
    "typical": (25.0, 2.5, 0.12, 0.14, 0.04),
    "heavy": (25.0, 4.0, 0.4, 0.27, 0.17),
    "left_skewed": (25.0, 2.5, -0.12, 0.1, -0.03),
    "flat": (25.0, 2.5, 0.1, 0.01, 0.0),
    "symmetric": (25.0, 2.5, 0.0, 0.1226, 0.0),
    "all_but_symmetric": (25.0, 2.5, 1e-7, 0.1226, 0.0),
    "nearly_symmetric": (25.0, 2.5, -1.5e-3, 0.15, 0.0),
    "slightly_skewed": (25.0, 2.5, 1.8e-3, 0.15, 0.0),
    "gumbel": (25.0, 2.5, GUMBEL_T3, GUMBEL_T4, 0.0559),
    "nearly_gumbel": (25.0, 2.5, GUMBEL_T3 + 1e-7, GUMBEL_T4 - 1e-7, 0.0559),
    "exponential": (25.0, 2.5, 1 / 3, 1 / 6, 0.1),
}
# lmoments3 solves these two by rational approximations.
TOLERANCES = {"gamma": 5e-5, "weibull": 5e-6}
PROBABILITIES = np.array([0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])

every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
every_case = pytest.mark.parametrize("case", LMOMENTS)


def solve(family, lmoments):
    parameters = np.full(len(family.parameters), np.nan)
    return parameters if family.from_lmoments(np.array(lmoments), parameters) else None


def at(function, points, parameters):
    return np.array([function(point, parameters) for point in points])


def integrated_lmoments(family, parameters):
    """By their definition: the quantile function against the shifted Legendre polynomials."""
    logits = np.arange(-144, 145) / 4
    probabilities = special.expit(logits)
    weights = probabilities * special.expit(-logits) / 4
    quantiles = at(family.quantile, probabilities, parameters)
    moments = (weights * quantiles) @ legendre.legvander(2 * probabilities - 1, 4)
    return np.array([*moments[:2], *moments[2:] / moments[1]])


@every_family
@every_case
def test_a_fit_has_the_lmoments_that_it_was_given(family, case):
    parameters = solve(family, LMOMENTS[case])
    own = integrated_lmoments(family, parameters)
    fell_back = family.name == "wakeby" and parameters[3] == 0
    matched = 3 if fell_back else len(parameters)
    tolerance = TOLERANCES.get(family.name, 1e-7 if case == "heavy" else 1e-9)
    np.testing.assert_allclose(
        own[:matched], LMOMENTS[case][:matched], rtol=tolerance, atol=tolerance
    )
    if family.l_kurtosis is not None:
        assert family.l_kurtosis(parameters) == pytest.approx(own[3], abs=tolerance)


@every_family
@every_case
def test_cdf_inverts_quantile(family, case):
    parameters = solve(family, LMOMENTS[case])
    quantiles = at(family.quantile, PROBABILITIES, parameters)
    assert (np.diff(quantiles) > 0).all()
    np.testing.assert_allclose(at(family.cdf, quantiles, parameters), PROBABILITIES, rtol=1e-9)


@every_family
@every_case
def test_density_is_the_slope_of_the_cdf(family, case):
    parameters = solve(family, LMOMENTS[case])
    step = 1e-4 * np.minimum(PROBABILITIES, 1 - PROBABILITIES)
    low, high = (at(family.quantile, PROBABILITIES + s, parameters) for s in (-step, step))
    rise = at(family.cdf, high, parameters) - at(family.cdf, low, parameters)
    density = np.exp(at(family.log_density, (low + high) / 2, parameters))
    np.testing.assert_allclose(density, rise / (high - low), rtol=1e-5)


@every_family
@every_case
def test_beyond_the_support(family, case):
    parameters = solve(family, LMOMENTS[case])
    lowest, highest = at(family.quantile, [0.0, 1.0], parameters)
    assert lowest < family.quantile(0.5, parameters) < highest
    for end, outwards, probability in (lowest, -1, 0), (highest, 1, 1):
        for x in end + outwards * (1 + 1e-6 * abs(end)), outwards * np.inf:
            assert family.cdf(x, parameters) == probability
            assert family.log_density(x, parameters) == -np.inf


@every_family
def test_nan_gives_nan(family):
    good = solve(family, LMOMENTS["typical"])
    for function in family.log_density, family.cdf, family.quantile:
        assert np.isnan(function(np.nan, good))
        assert np.isnan(at(function, [-1.0, 0.0, 0.5, 1.0], good * np.nan)).all()


@every_family
@pytest.mark.parametrize("factor", [1e-6, 3.6, 1e6])
def test_only_parameters_in_speed_units_follow_a_change_of_units(family, factor):
    lmoments = np.array(LMOMENTS["typical"])
    scaled = solve(family, lmoments * [factor, factor, 1, 1, 1])
    factors = [factor if parameter.in_speed_units else 1 for parameter in family.parameters]
    np.testing.assert_allclose(scaled, solve(family, lmoments) * factors, rtol=1e-9)


@every_family
def test_impossible_lmoments_are_refused(family):
    impossible = [(1, 0.0), (1, -1.0), (1, np.nan), (1, np.inf), (0, np.nan), (0, np.inf)]
    impossible += [(2, 1.0), (2, -1.0), (2, 1.5), (2, np.nan), (3, np.nan), (4, np.nan)]
    accepted = []
    for index, value in impossible:
        lmoments = np.array(LMOMENTS["typical"])
        lmoments[index] = value
        if index < len(family.parameters) and solve(family, lmoments) is not None:
            accepted.append((index, value))
    assert not accepted


@every_family
def test_orders_that_a_family_does_not_use_may_be_missing(family):
    lmoments = np.array(LMOMENTS["typical"])
    lmoments[len(family.parameters) :] = np.nan
    np.testing.assert_array_equal(solve(family, lmoments), solve(family, LMOMENTS["typical"]))


@every_family
def test_any_ratios_give_a_distribution_or_a_quiet_refusal(family, recwarn, capfd):
    rng = np.random.default_rng(0)
    solved = 0
    for ratios in rng.uniform([0, -1, -0.25, -0.5], [1, 1, 1, 0.5], (1500, 4)):
        parameters = solve(family, (1.0, *ratios))
        if parameters is not None:
            solved += 1
            quantiles = at(family.quantile, [0.01, 0.5, 0.99], parameters)
            assert np.isfinite([*parameters, *quantiles]).all(), ratios
            assert quantiles[0] <= quantiles[1] <= quantiles[2], ratios
    assert solved > 100
    assert not recwarn.list
    assert capfd.readouterr() == ("", "")
