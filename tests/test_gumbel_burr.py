import numpy as np
import pytest
from samples import gev_maxima, maxima, regional_stations

import windex_xr as wx

# Tables 1 and 2 of Osatohanmwen, Oyegue and Ogbonmwan (2017).
PAPER = {"alpha": 14.7493, "eps": -2.0129, "c": 1.4122, "lam": 2.3143, "s": 25.548}
COVARIANCE = [
    [1.45270, 0.90890, 0.27250, 0.00071, 0.00063],
    [0.90890, 1.74070, 0.21900, 0.00021, -0.00002],
    [0.27250, 0.21900, 0.09200, 0.00012, 0.00013],
    [0.00071, 0.00021, 0.00012, 0.00001, 0.000004],
    [0.00063, -0.00002, 0.00013, 0.000004, 0.00001],
]


def simulated(sites, seed=0):
    alpha, eps, c, lam, s = PAPER.values()
    gumbel = np.random.default_rng(seed).gumbel(eps, alpha, (sites, 300))
    return maxima(c * np.expm1(np.log1p(np.exp(gumbel)) / lam) ** (1 / s))


def nll(x, alpha, eps, c, lam, s):
    power = (x / c) ** s
    b = np.expm1(lam * np.log1p(power))
    slope = lam * (1 + power) ** (lam - 1) * s * power / x
    reduced = (np.log(b) - eps) / alpha
    return np.sum(reduced + np.exp(-reduced) - np.log(slope / (alpha * b)), axis=-1)


def test_the_levels_and_bounds_of_the_paper():
    fit = simulated(1)[0].evt.fit(dist="gubxii").assign(PAPER)
    order = ["alpha", "eps", "lam", "c", "s"]
    for (i, j), value in np.ndenumerate(COVARIANCE):
        name = f"{order[i]}_se" if i == j else f"cov_{order[i]}_{order[j]}"
        if name in fit:
            fit[name] = np.sqrt(value) if i == j else value
    levels = fit.evt.return_level([5, 20, 100, 200], ci="delta", periods_in="blocks")
    np.testing.assert_allclose(levels.return_level, [1.9843, 2.8635, 4.3001, 5.1150], atol=2e-4)
    # The third is misprinted there as 3.35006.
    np.testing.assert_allclose(levels.lower, [1.8565, 2.5240, 3.5006, 4.0133], atol=2e-3)
    np.testing.assert_allclose(levels.upper, [2.1121, 3.2030, 5.0996, 6.2167], atol=2e-3)
    periods = fit.evt.return_period(levels.return_level.values).return_period
    np.testing.assert_allclose(periods, [5, 20, 100, 200])


def test_a_fit_is_at_least_as_likely_as_the_truth():
    sample = simulated(20)
    fit = sample.evt.fit(dist="gubxii")
    assert (fit.nll <= nll(sample.values, **PAPER)).all()


def test_a_regular_fit_is_a_maximum_with_the_inverse_information_as_covariance():
    sample = simulated(10)
    fits = sample.evt.fit(dist="gubxii")
    site = int(fits.s_se.argmin("site"))
    fit, x = fits.isel(site=site), sample.values[site]
    best = np.array([fit[name] for name in PAPER])
    errors = np.array([fit[f"{name}_se"] for name in PAPER])
    assert nll(x, *best) == pytest.approx(float(fit.nll))
    steps = np.diag(1e-4 * errors)

    def slope(point):
        return np.array([nll(x, *(point + h)) - nll(x, *(point - h)) for h in steps]) / 2e-4

    np.testing.assert_allclose(slope(best), 0, atol=1e-3)
    information = np.array([slope(best + h) - slope(best - h) for h in steps]) / 2e-4
    np.testing.assert_allclose(np.diag(np.linalg.inv(information)), 1, rtol=0.02)


def test_a_ridge_is_flagged_and_still_has_a_level():
    fit = gev_maxima(20, 40).evt.fit(dist="gubxii")
    on_ridge = (fit.status & wx.Status.DOUBTFUL_INTERVAL) != 0
    assert on_ridge.any()
    np.testing.assert_array_equal(on_ridge, fit.s_se.isnull())
    assert abs(fit.evt.return_level(50).return_level.median() - 34.7) < 2
    levels = fit.isel(site=int(on_ridge.argmax("site"))).evt.return_level(
        50, ci="auto", resamples=50
    )
    assert levels.lower < levels.return_level < levels.upper < np.inf


def test_a_speed_of_zero_is_outside_the_support():
    fit = maxima([0, 3, 4, 5, 6, 8, 9]).evt.fit(dist="gubxii")
    assert fit.alpha.isnull()
    assert fit.status & wx.Status.OUTSIDE_SUPPORT


def test_l_moments_are_refused():
    with pytest.raises(wx.WindexError, match="Use 'mle'"):
        gev_maxima(1, 30).evt.fit(dist="gubxii", method="lmoments")
    with pytest.raises(wx.WindexError, match="no L-moment estimator"):
        regional_stations().evt.regional(dist="gubxii")
