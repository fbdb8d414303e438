"""Posteriors against quadrature and closed forms."""

import numpy as np
import pandas as pd
import pytest
from samples import daily_grid, gev_maxima, maxima, series
from scipy import special, stats

import windex_xr as wx

ALBANY_PRIOR = {"periods": [10, 100, 1000], "shape": [400, 9, 4], "rate": [7, 0.75, 0.33]}
MANY = {"method": "bayes", "draws": 25_000}


def assert_moments(posterior, expected):
    """Within four Monte Carlo errors."""
    assert posterior.ess > 25_000
    for name in expected.keys() & {"mu", "sigma", "xi", "threshold", "rate"}:
        error = 4 * expected[name]["sd"] / np.sqrt(float(posterior.ess))
        assert posterior[f"{name}_mean"] == pytest.approx(expected[name]["mean"], abs=error)
        assert posterior[f"{name}_sd"] == pytest.approx(expected[name]["sd"], abs=error)


def moments(log_density, **grids):
    weights = special.softmax(np.nan_to_num(log_density, nan=-np.inf))
    means = {name: (weights * grid).sum() for name, grid in grids.items()}
    return {
        name: {"mean": mean, "sd": np.sqrt((weights * (grids[name] - mean) ** 2).sum())}
        for name, mean in means.items()
    }


def log_prior_on_levels(levels, axes, shape, rate):
    """The gammas, with a Jacobian by differences along the grid's first axes."""
    steps = np.diff([np.zeros_like(levels[0]), *levels], axis=0)
    slopes = np.array([np.gradient(level, axis=axes, edge_order=2) for level in levels])
    jacobian = np.abs(np.linalg.det(np.moveaxis(slopes, (0, 1), (-2, -1))))
    gammas = zip(steps, shape, rate, strict=True)
    return np.log(jacobian) + sum(stats.gamma.logpdf(q, a, scale=1 / b) for q, a, b in gammas)


def irish_gusts(shared, site):
    table = pd.read_csv(shared / "data" / "ireland" / "Ireland_daily_from1990.csv")
    rows = table[table["spot"] == site]
    return series(rows["hg"], times=pd.to_datetime(rows["date"], format="%d-%b-%Y").values)


@pytest.mark.parametrize("case", ["albany_vague", "albany_quantile_gamma"])
def test_albany(shared, reference, case):
    expected = reference("bayes")[case]
    table = pd.read_csv(shared / "data" / "textbook" / "wind_hartford_albany.csv")
    albany = maxima(table[table["site"].str.lower() == "albany"]["value"])
    prior = wx.priors.QuantileGamma(**ALBANY_PRIOR) if "gamma" in case else None
    posterior = albany.evt.fit_gev(prior=prior, **MANY)
    assert_moments(posterior, expected)
    assert posterior.status == 0
    levels = posterior.evt.return_level(50, ci="credible").squeeze()
    exact = expected["level_50"]
    assert levels.lower == pytest.approx(exact["lower"], rel=0.002)
    assert levels.return_level == pytest.approx(exact["median"], rel=0.002)
    assert levels.upper == pytest.approx(exact["upper"], rel=0.01)
    assert levels.predictive == pytest.approx(expected["predictive_50"], rel=0.002)


@pytest.mark.parametrize("site", ["kerry", "westmeath"])
def test_fortnights(shared, reference, site):
    blocks = irish_gusts(shared, site).evt.block_maxima(block="14D", min_coverage=0)
    half = maxima(blocks.maximum[:782][-391:])
    posterior = half.evt.fit_gev(block=None, blocks_per_year=26, **MANY)
    assert_moments(posterior, reference("bayes")[f"{site}_14day_second_half"])


def test_uncertain_threshold_at_kerry(shared, reference):
    wide = (0, 10**0.5)
    posterior = irish_gusts(shared, "kerry").evt.fit_gpd(
        threshold=40,
        separation="3D",
        prior=wx.priors.Normal(log_sigma=wide, xi=wide),
        threshold_prior=wx.priors.Threshold(mean=70, sd=5, upper=140),
        **MANY,
    )
    assert posterior.n == 500
    assert_moments(posterior, reference("bayes")["kerry_uncertain_threshold"])
    assert posterior.rate_mean == pytest.approx(float(posterior.observed_rate) / 2, rel=0.003)


def test_a_short_record_reaches_its_heavy_tail():
    sample = gev_maxima(1, 12, xi=0.1, seed=3)[0]
    axes = np.linspace(18, 33, 90), np.linspace(-1, 3.2, 90), np.arange(-0.99, 1, 0.02)
    mu, log_sigma, xi = np.meshgrid(*axes, indexing="ij")
    sigma = np.exp(log_sigma)
    density = sum(stats.genextreme.logpdf(x, -xi, mu, sigma) for x in sample.values)
    density += stats.norm.logpdf(mu, 0, 100) + stats.norm.logpdf(xi, 0, 10)
    posterior = sample.evt.fit_gev(**MANY)
    assert_moments(posterior, moments(density, mu=mu, sigma=sigma, xi=xi))
    upper = float(posterior.evt.return_level(100, ci="auto").upper[0])
    beyond = special.softmax(density)[stats.genextreme.isf(0.01, -xi, mu, sigma) > upper].sum()
    assert beyond == pytest.approx(0.025, abs=0.003)


@pytest.mark.parametrize("on_levels", [False, True])
def test_gumbel(on_levels):
    sample = gev_maxima(1, 20, xi=0)[0]
    mu, sigma = np.meshgrid(np.linspace(20, 31, 200), np.linspace(0.8, 8, 200), indexing="ij")
    density = sum(stats.gumbel_r.logpdf(x, mu, sigma) for x in sample.values)
    if on_levels:
        prior = wx.priors.QuantileGamma(periods=[10, 100], shape=[200, 10], rate=[6.5, 1.5])
        # Half-yearly blocks
        levels = [stats.gumbel_r.ppf((1 - 1 / period) ** 0.5, mu, sigma) for period in (10, 100)]
        density += log_prior_on_levels(levels, (0, 1), [200, 10], [6.5, 1.5])
    else:
        prior = wx.priors.Normal(mu=(25, 1), log_sigma=(1, 0.3))
        density += stats.norm.logpdf(mu, 25, 1) + stats.lognorm.logpdf(sigma, 0.3, scale=np.e)
    posterior = sample.evt.fit_gumbel(prior=prior, block=None, blocks_per_year=2, **MANY)
    assert_moments(posterior, moments(density, mu=mu, sigma=sigma))


@pytest.mark.parametrize("on_levels", [False, True])
def test_gpd_and_its_rate(on_levels):
    storms = daily_grid(10, (1, 1)).squeeze().evt.peaks(threshold=16)
    n, years = int(storms.n), float(storms.years)
    rates = stats.gamma(n + 0.5, scale=1 / years)
    axes = (
        np.linspace(0.6, 4.5, 150),
        np.arange(-0.995, 1, 0.01),
        np.linspace(*rates.interval(1 - 1e-6), 25),
    )
    sigma, xi, rate = np.meshgrid(*axes, indexing="ij")
    excesses = storms.peak.values[:n] - 16
    density = sum(stats.genpareto.logpdf(x, xi[..., :1], 0, sigma[..., :1]) for x in excesses)
    density = density + rates.logpdf(rate)
    if on_levels:
        prior = wx.priors.QuantileGamma(periods=[5, 100], shape=[400, 6], rate=[18, 2])
        levels = [stats.genpareto.isf(1 / (rate * period), xi, 16, sigma) for period in (5, 100)]
        density += log_prior_on_levels(levels, (0, 1), [400, 6], [18, 2])
    else:
        prior, density = None, density - np.log(sigma)
    posterior = storms.evt.fit_gpd(prior=prior, **MANY)
    assert_moments(posterior, moments(density, sigma=sigma, xi=xi, rate=rate))


def test_uncertain_threshold_with_another_weight():
    rng = np.random.default_rng(0)
    peaks = np.r_[rng.uniform(10, 20, 140), 20 + rng.exponential(3, 60)]
    values = np.zeros(2000)
    values[::10] = rng.permutation(peaks)
    axes = np.linspace(18, 23, 400), np.linspace(1, 7, 40), np.linspace(-0.6, 0.9, 40)
    u, sigma, xi = np.meshgrid(*axes, indexing="ij")
    density = stats.norm.logpdf(u, 20, 1) - np.log(sigma)
    below = np.searchsorted(np.sort(peaks), u)
    density += below * np.log(0.7 / (u - 10)) + (200 - below) * np.log(0.3)
    for x in peaks[peaks > 18]:
        density += np.where(x > u, stats.genpareto.logpdf(x, xi, u, sigma), 0)
    prior = wx.priors.Threshold(mean=20, sd=1, weight=0.7)
    posterior = series(values).evt.fit_gpd(threshold=10, threshold_prior=prior, **MANY)
    assert_moments(posterior, moments(density, threshold=u, sigma=sigma, xi=xi))
    # The density of each peak is that of the mixture.
    u, sigma, xi = (posterior[name].values[0, :2000, None] for name in ("threshold", "sigma", "xi"))
    each = np.where(peaks < u, 0.7 / (u - 10), 0.3 * stats.genpareto.pdf(peaks, xi, u, sigma))
    found = posterior.isel(chain=0, draw=slice(2000)).evt.waic()
    assert found.lppd == pytest.approx(np.log(each.mean(axis=0)).sum())
