"""Bias, RMSE and interval coverage of the 50-year level, on synthetic records with a known truth.

    python benchmarks/calibration.py [TRIALS]

Prints Markdown tables. The seed is fixed.
"""

import itertools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import windex_xr  # noqa: F401

YEARS, SHAPES = (20, 40, 80), (-0.2, 0.0, 0.1)
MU, SIGMA, STORMS_A_YEAR = 25.0, 3.0, 5
RESAMPLES = 399

# Each estimator: the method of `.evt`, its options, and the intervals to try.
ESTIMATORS: dict[str, tuple[str, dict[str, Any], tuple[str, ...]]] = {
    "GEV, likelihood": ("fit_gev", {}, ("delta", "profile", "bootstrap")),
    "GEV, L-moments": ("fit_gev", {"method": "lmoments"}, ("delta", "bootstrap")),
    "GEV, GML (9, 6)": ("fit_gev", {"method": "gml"}, ("profile", "bootstrap")),
    "GEV, GML (6, 9)": ("fit_gev", {"method": "gml", "shape_prior": (6, 9)}, ("profile",)),
    "Gumbel, likelihood": ("fit_gumbel", {}, ("profile",)),
    "GPD, likelihood": ("fit_gpd", {}, ("delta", "profile", "bootstrap")),
    "GPD, L-moments": ("fit_gpd", {"method": "lmoments"}, ("bootstrap",)),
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
        fit = getattr(extremes.evt, call)(**options)
        for ci in intervals:
            more = {"resamples": RESAMPLES} if ci in ("delta", "bootstrap") else {}
            levels = fit.evt.return_level(50, ci=ci, **more).squeeze("return_period")
            levels = levels.dropna("trial", subset=["return_level"])
            above, below = (
                100 * float(m.mean()) for m in (levels.upper < truth, levels.lower > truth)
            )
            entry = f"{100 - above - below:.0f} ({above:.1f}, {below:.1f})"
            yield "Coverage in % (truth above, truth below)", f"{name}: {ci}", entry
        error = 100 * (levels.return_level.to_numpy() / truth - 1)
        entry = f"{error.mean():+.1f}, {np.sqrt(np.mean(error**2)):.1f}"
        yield "Bias and RMSE in % of the level", name, entry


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


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
