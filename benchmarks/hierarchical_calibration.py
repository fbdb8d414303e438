"""The error of pooled and of separate 50-year levels, on synthetic sites with 8 years each.

Run as `python benchmarks/hierarchical_calibration.py [networks [years]]`.
"""

import sys

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, stats

import windex_xr

NETWORKS = int(sys.argv[1]) if len(sys.argv) > 1 else 25
YEARS = int(sys.argv[2]) if len(sys.argv) > 2 else 8
SITES, PERIOD = 8, 50
DAYS = pd.date_range("2001", periods=round(365.25 * YEARS))
# Storms fall on every fourth day only, so that each is its own cluster and the truth is exact.
STORM_DAY = np.arange(DAYS.size) % 4 == 0
STORM_CHANCE = 0.2
MONTH = DAYS.month.to_numpy() - 1
WINTER = np.cos(2 * np.pi * np.arange(12) / 12)[:, None]
# The spread of xi between sites, and of what is neither a month's nor a site's effect.
CASES = {"additive effects": (0.03, 0.0), "unlike sites, not additive": (0.08, 1.0)}


def network(
    random: np.random.Generator, shape_spread: float, interaction: float
) -> tuple[xr.DataArray, xr.DataArray, np.ndarray]:
    """Daily speeds, their thresholds and the true level of each site."""
    noise = interaction * random.standard_normal((2, 12, SITES))
    threshold = 18 + 3 * WINTER + random.normal(0, 2, SITES)
    sigma = 3 * np.exp(0.2 * WINTER + random.normal(0, 0.15, SITES) + 0.1 * noise[0])
    xi = -0.08 + 0.03 * WINTER + random.normal(0, shape_spread, SITES) + 0.04 * noise[1]
    tails = stats.genpareto(xi[MONTH], threshold[MONTH], sigma[MONTH])
    stormy = STORM_DAY[:, None] & (random.random((DAYS.size, SITES)) < STORM_CHANCE)
    calm = threshold[MONTH] * random.beta(4, 4, stormy.shape)
    speed = np.where(stormy, tails.rvs(random_state=random), calm)
    chances = np.bincount(MONTH, STORM_DAY) / YEARS

    def miss(level: float, site: int) -> float:
        above = stats.genpareto.sf(level, xi[:, site], threshold[:, site], sigma[:, site])
        return np.prod((1 - STORM_CHANCE * above) ** chances) - (1 - 1 / PERIOD)

    truth = [optimize.brentq(miss, 0, 500, (site,)) for site in range(SITES)]
    sites = {"station": np.arange(SITES)}
    return (
        xr.DataArray(speed, {"time": DAYS, **sites}, name="wind_speed", attrs={"units": "m s-1"}),
        xr.DataArray(threshold, {"month": np.arange(1, 13), **sites}),
        np.array(truth),
    )


def study(case: str, networks: int) -> None:
    errors, covered, flagged = {}, [], []
    for seed in range(networks):
        speed, threshold, truth = network(np.random.default_rng(seed), *CASES[case])
        pooled = speed.evt.fit_hierarchical(threshold=threshold, draws=300, chains=2, seed=seed)
        fits = {
            "hierarchical": pooled,
            "separate GPD": speed.evt.fit_gpd(threshold=threshold.max("month")),
            "separate GEV, L-moments": speed.evt.fit_gev(method="lmoments"),
            "separate Gumbel": speed.evt.fit_gumbel(),
        }
        for name, fit in fits.items():
            level = fit.evt.return_level(PERIOD)["return_level"].values[0]
            errors.setdefault(name, []).append(100 * (level / truth - 1))
        bounds = pooled.evt.return_level(PERIOD, ci="credible").squeeze()
        covered.append((bounds["lower"].values <= truth) & (truth <= bounds["upper"].values))
        flagged.append(pooled["status"].values & windex_xr.Status.MISSES_MAXIMA > 0)
    print(f"{case}: {networks} networks of {SITES} sites with {YEARS} years")
    for name, error in errors.items():
        squares = np.nanmean(np.square(error), axis=1)
        rmse = np.sqrt(squares.mean())
        spread = stats.sem(squares) / (2 * rmse)
        print(
            f"  {name:24} RMSE {rmse:4.1f}% (+-{spread:.1f})  bias {np.nanmean(error):+4.1f}%  "
            f"no level {np.isnan(error).sum()}"
        )
    print(f"  95% interval covers {np.mean(covered):.1%}, MISSES_MAXIMA {np.mean(flagged):.1%}")


if __name__ == "__main__":
    for case in CASES:
        study(case, NETWORKS)
