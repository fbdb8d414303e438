"""What pooling neighbours gains over at-site fits, and what it costs. All data is synthetic.

Run `python benchmarks/neighbourhoods.py`; add `--million` for a grid of a million cells too.
"""

import sys
from functools import partial

from timing import Report, timed, use_one_core

use_one_core()

import numpy as np
import xarray as xr
from scipy import stats

import windex_xr  # noqa: F401

GROWTH = stats.genextreme(0.05, loc=1.0, scale=0.12)
YEARS, SIDE, NEIGHBOURS, PERIOD, TRIALS = 30, 40, 24, 100, 20
LEAST_GAIN = 2.0
# The distance, in cells, at which the correlation of two cells has fallen to 1/e.
RANGES = (0, 1, 3, 10, 30)


def synthetic(side: int, reach: float, seed: int) -> tuple[xr.DataArray, xr.DataArray]:
    """Annual maxima with a smooth index and one growth curve, and their true level."""
    scores = np.random.default_rng(seed).standard_normal((YEARS, side * side))
    row, column = np.indices((side, side))
    if reach:
        apart = np.hypot(*(np.subtract.outer(axis.ravel(), axis.ravel()) for axis in (row, column)))
        scores = scores @ np.linalg.cholesky(np.exp(-apart / reach)).T
    index = 25 + 4 * np.sin(row / 9) * np.cos(column / 7)
    place = {"lat": np.linspace(-5, 5, side), "lon": np.linspace(0, 10, side)}
    values = index * GROWTH.ppf(stats.norm.cdf(scores)).reshape(YEARS, side, side)
    maxima = xr.DataArray(values, {"year": 1990 + np.arange(YEARS), **place}, name="gust")
    return maxima, xr.DataArray(index * GROWTH.ppf(1 - 1 / PERIOD), place)


def errors(reach: float) -> np.ndarray:
    """RMSE at site, pooled with the GEV and pooled with "best", and the pools' correlation."""
    squares, correlations = [], []
    for seed in range(TRIALS):
        maxima, truth = synthetic(SIDE, reach, seed)
        fits = [
            maxima.evt.fit_gev(method="lmoments"),
            maxima.evt.regional(neighbours=NEIGHBOURS, dist="gev"),
            maxima.evt.regional(neighbours=NEIGHBOURS),
        ]
        levels = [fit.evt.return_level(PERIOD, ci=None)["return_level"] for fit in fits]
        squares.append([((level - truth) ** 2).mean(skipna=False) for level in levels])
        correlations.append(fits[1]["correlation"].mean())
    return np.append(np.sqrt(np.mean(squares, axis=0)), np.mean(correlations))


def main() -> None:
    report = Report("Cells", "Correlation in a pool", "RMSE at site", "GEV (gain)", "best (gain)")
    for reach in RANGES:
        at_site, *pooled, correlation = errors(reach)
        report.row(
            f"correlated over {reach}" if reach else "independent",
            f"{correlation:.2f}",
            f"{at_site:.2f}",
            *(f"{error:.2f} ({at_site / error:.2f})" for error in pooled),
            met=reach > 0 or at_site / max(pooled) >= LEAST_GAIN,
        )
    print()
    for side in (100, 316, 1000) if "--million" in sys.argv else (100, 316):
        maxima, _ = synthetic(side, 0, 0)
        fit = partial(maxima.evt.regional, neighbours=NEIGHBOURS, dist="gev")
        seconds, _ = timed(fit, repeats=1)
        print(f"{side**2:,} cells: {seconds:.2f} s, {1e6 * seconds / side**2:.0f} µs a cell")
    report.finish()


if __name__ == "__main__":
    main()
