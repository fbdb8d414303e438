"""Bias, RMSE and interval coverage of the 50-year level, on synthetic records with a known truth.

    python benchmarks/calibration.py [TRIALS]

Prints Markdown tables. The seed is fixed. Posteriors take a quarter of the trials, and half of
them in the table of neighbours.
"""

import itertools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import windex_xr as wx

YEARS, SHAPES = (20, 40, 80), (-0.2, 0.0, 0.1)
MU, SIGMA, STORMS_A_YEAR = 25.0, 3.0, 5
RESAMPLES = 399
BAYES = {"method": "bayes", "draws": 500, "chains": 2}
SHAPE_PRIOR = wx.priors.Normal(xi=(-0.1, 0.1))

SHORT_YEARS, NEIGHBOUR_YEARS, SHORT_SHAPE = 15, 50, -0.1
# Each neighbour: its speeds over the site's, its shape less the site's, and options of `from_fit`.
NEIGHBOURS: dict[str, tuple[float, float, dict[str, float]]] = {
    "same climate": (1.0, 0.0, {}),
    "same climate, widen=4": (1.0, 0.0, {"widen": 4}),
    "5% windier": (1.05, 0.0, {}),
    "20% windier": (1.2, 0.0, {}),
    "20% windier, widen=4": (1.2, 0.0, {"widen": 4}),
    "20% windier, scale=1/1.2": (1.2, 0.0, {"scale": 1 / 1.2}),
    "20% calmer": (0.8, 0.0, {}),
    "shape 0.2 lower": (1.0, -0.2, {}),
    "shape 0.2 lower, widen=4": (1.0, -0.2, {"widen": 4}),
}

COVERAGE, ERROR = "Coverage in % (truth above, truth below)", "Bias and RMSE in % of the level"
BORROWING_COLUMNS = [
    *("Prior", ERROR, COVERAGE, "Median width in %", "Years above `predictive` in % (2 is right)"),
    *("Flagged in %", "Missed and not flagged in %", "Trials with a prior"),
]

# Each estimator: the method of `.evt`, its options, and the intervals to try.
ESTIMATORS: dict[str, tuple[str, dict[str, Any], tuple[str, ...]]] = {
    "GEV, likelihood": ("fit_gev", {}, ("delta", "profile", "bootstrap")),
    "GEV, L-moments": ("fit_gev", {"method": "lmoments"}, ("delta", "bootstrap")),
    "GEV, GML (9, 6)": ("fit_gev", {"method": "gml"}, ("profile", "bootstrap")),
    "GEV, GML (6, 9)": ("fit_gev", {"method": "gml", "shape_prior": (6, 9)}, ("profile",)),
    "GEV, Bayes, vague": ("fit_gev", BAYES, ("credible",)),
    "GEV, Bayes, xi ~ N(-0.1, 0.1)": ("fit_gev", BAYES | {"prior": SHAPE_PRIOR}, ("credible",)),
    "Gumbel, likelihood": ("fit_gumbel", {}, ("profile",)),
    "Gumbel, Bayes, vague": ("fit_gumbel", BAYES, ("credible",)),
    "GPD, likelihood": ("fit_gpd", {}, ("delta", "profile", "bootstrap")),
    "GPD, L-moments": ("fit_gpd", {"method": "lmoments"}, ("bootstrap",)),
    "GPD, Bayes, vague": ("fit_gpd", BAYES, ("credible",)),
}


def records(years: int, xi: float, trials: int) -> dict[str, tuple[Any, float]]:
    """Annual maxima, and storm peaks of the same tail, each with its true level."""
    rng = np.random.default_rng([years, round(100 * xi) + 100])
    annual = stats.genextreme(-xi, MU, SIGMA)
    maxima = xr.DataArray(annual.rvs((trials, years), rng), dims=("trial", "year"))
    threshold = annual.ppf(np.exp(-STORMS_A_YEAR))
    peak = stats.genpareto(xi, threshold, SIGMA + xi * (threshold - MU))
    times = pd.date_range("1900", periods=round(years * 365.25 / 3), freq="3D")
    stormy = rng.random((times.size, trials)) < STORMS_A_YEAR * 3 / 365.25
    speeds = np.zeros(stormy.shape)
    speeds[stormy] = peak.rvs(stormy.sum(), rng)
    storms = xr.DataArray(speeds, {"time": times}, ("time", "trial")).evt.peaks(threshold=threshold)
    storms = storms.isel(event=slice(int(storms.n.max())))
    return {
        "maxima": (maxima, annual.ppf(0.98)),
        "peaks": (storms, peak.isf(1 / (50 * STORMS_A_YEAR))),
    }


def scores(years: int, xi: float, trials: int) -> Iterator[tuple[str, str, str]]:
    """(table, row, entry). Trials without a fit are left out."""
    data = records(years, xi, trials)
    for name, (call, options, intervals) in ESTIMATORS.items():
        extremes, truth = data["peaks" if call == "fit_gpd" else "maxima"]
        if options.get("method") == "bayes":
            extremes = extremes.isel(trial=slice(trials // 4))
        fit = getattr(extremes.evt, call)(**options)
        for ci in intervals:
            more = {"resamples": RESAMPLES} if ci in ("delta", "bootstrap") else {}
            levels = fit.evt.return_level(50, ci=ci, **more).squeeze("return_period")
            levels = levels.dropna("trial", subset=["return_level"])
            yield COVERAGE, f"{name}: {ci}", coverage(levels, truth)
        yield ERROR, name, bias_and_rmse(levels, truth)


def coverage(levels: xr.Dataset, truth: float) -> str:
    above, below = (100 * float(m.mean()) for m in (levels.upper < truth, levels.lower > truth))
    return f"{100 - above - below:.0f} ({above:.1f}, {below:.1f})"


def bias_and_rmse(levels: xr.Dataset, truth: float) -> str:
    error = 100 * (levels.return_level.to_numpy() / truth - 1)
    return f"{error.mean():+.1f}, {np.sqrt(np.mean(error**2)):.1f}"


def borrowing(trials: int) -> Iterator[list[str]]:
    """Rows for short records, each with a neighbour of its own that shares none of its storms."""
    rng = np.random.default_rng(SHORT_YEARS)

    def maxima(years: int, xi: float) -> xr.DataArray:
        values = stats.genextreme(-xi, MU, SIGMA).rvs((trials, years), rng)
        return xr.DataArray(values, dims=("trial", "year"))

    annual = stats.genextreme(-SHORT_SHAPE, MU, SIGMA)
    site, truth = maxima(SHORT_YEARS, SHORT_SHAPE), annual.ppf(0.98)
    priors = {"vague": wx.priors.Vague()}
    for name, (windier, heavier, options) in NEIGHBOURS.items():
        neighbour = windier * maxima(NEIGHBOUR_YEARS, SHORT_SHAPE + heavier)
        priors[name] = wx.priors.from_fit(neighbour.evt.fit_gev(), **options)
    for name, prior in priors.items():
        posterior = site.evt.fit_gev(prior=prior, **BAYES)
        levels = posterior.evt.return_level(50, ci="credible").squeeze("return_period")
        levels = levels.dropna("trial", subset=["return_level"])
        flagged = (levels.status & wx.Status.PRIOR_CONFLICT.value) != 0
        missed = (levels.upper < truth) | (levels.lower > truth)
        yield [
            name,
            bias_and_rmse(levels, truth),
            coverage(levels, truth),
            f"{100 * float((levels.upper - levels.lower).median()) / truth:.0f}",
            f"{100 * annual.sf(levels.predictive).mean():.1f}",
            f"{100 * float(flagged.mean()):.0f}",
            f"{100 * float((missed & ~flagged).mean()):.0f}",
            str(levels.sizes["trial"]),
        ]


def main(trials: int) -> None:
    tables: dict[str, dict[tuple[str, int], list[str]]] = {}
    for years, xi in itertools.product(YEARS, SHAPES):
        for table, row, entry in scores(years, xi, trials):
            tables.setdefault(table, {}).setdefault((row, years), []).append(entry)
    for title, rows in tables.items():
        print(f"\n{title}\n\n| | years | {' | '.join(f'xi = {xi:g}' for xi in SHAPES)} |")
        print("|---" * (2 + len(SHAPES)) + "|")
        for row in dict.fromkeys(row for row, _ in rows):
            for years in YEARS:
                label = row if years == YEARS[0] else ""
                print(f"| {label} | {years} | {' | '.join(rows[row, years])} |")
    print(f"\n{SHORT_YEARS} maxima with a prior from {NEIGHBOUR_YEARS} of a neighbour\n")
    for cells in [BORROWING_COLUMNS, ["---"] * len(BORROWING_COLUMNS), *borrowing(trials // 2)]:
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
