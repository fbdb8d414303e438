"""A hierarchical result with known parameters, built without the sampler."""

import numpy as np
import xarray as xr
from scipy import optimize, stats

from windex_xr.results import describe

SITES = ["$a^$", "b", "c"]
MONTHS = np.arange(1, 13)
WINTER = np.cos(2 * np.pi * (MONTHS - 1) / 12)[:, None]
THRESHOLD = 20 + 3 * WINTER + np.array([0, 2, 4])
SIGMA = np.exp(0.2 * WINTER + np.log([2.5, 3, 3.5]))
XI = 0.05 * WINTER + np.array([-0.2, 0, 0.1])
RATE = np.full((12, 3), 1.5)
THETA = 0.5


def true_cdf(speed, site, dependence="decluster", months=MONTHS):
    at = np.asarray(months) - 1, site
    above = RATE[at] * stats.genpareto.sf(speed, XI[at], THRESHOLD[at], SIGMA[at])
    return np.exp(-above.sum()) if dependence == "decluster" else np.prod((1 - above / 30) ** 15)


def true_quantile(probability, site, *args):
    if true_cdf(0, site, *args) >= probability:
        return 0.0
    return optimize.brentq(lambda speed: true_cdf(speed, site, *args) - probability, 0, 1e4)


def known_posterior(dependence="decluster", spread=0.0, count=1e14, maxima=None):
    """Draws of log sigma scatter by `spread`, and `count` exceedances lie behind each rate."""
    noise = spread * np.random.default_rng(0).standard_normal((2, 200, 1, 3))
    draws, by_month = ("chain", "draw", "month", "station"), ("month", "station")
    fit = xr.Dataset(
        {
            "sigma": (draws, SIGMA * np.exp(noise)),
            "xi": (draws, XI + 0 * noise),
            "threshold": (by_month, THRESHOLD.copy()),
            "rate": (by_month, RATE.copy()),
            "n": (by_month, np.full((12, 3), count)),
            "steps": (by_month, np.full((12, 3), 30.0)),
            "month_status": (by_month, np.zeros((12, 3), int)),
            "status": ("station", np.zeros(3, int)),
        },
        {"month": MONTHS, "station": SITES, "chain": [0, 1], "draw": np.arange(200)},
    )
    if dependence == "markov":
        fit["theta"] = ("chain", "draw", "station"), np.full((2, 200, 3), THETA)
    if maxima is not None:
        fit["maximum"] = ("block", "station"), maxima
    source = {"source_units": "m s-1"}
    return describe(fit, "hierarchical", "Synthetic", source, dependence=dependence)
