"""Speed and memory of the regional analysis on one core, on synthetic maxima."""

from timing import Report, timed, use_one_core

use_one_core()

import tracemalloc

import numpy as np
import xarray as xr

import windex_xr  # noqa: F401

YEARS, NSIM = 35, 500


def maxima(sites: int) -> xr.DataArray:
    values = np.random.default_rng(0).gumbel(25, 3, (sites, YEARS))
    return xr.DataArray(values, dims=["station", "year"])


def analyse(data: xr.DataArray, nsim: int = NSIM) -> xr.Dataset:
    return data.evt.regional(dim="year", block=None, nsim=nsim)


def draw_with_numpy(sites: int, k: float = 0.05, h: float = 0.1) -> np.ndarray:
    uniform = np.random.default_rng(0).random((NSIM, sites, YEARS))
    return np.sort(0.9 + 0.15 / k * (1 - ((1 - uniform**h) / h) ** k), axis=-1)


def peak_megabytes(data: xr.DataArray, nsim: int) -> float:
    """numba allocates through Python, so its arrays are traced too."""
    tracemalloc.start()
    analyse(data, nsim)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    report = Report("Case", "Measured", "Target")
    data = maxima(200)
    analyse(data).evt.return_level(50, ci="simulation")
    ours, peer = timed(lambda: analyse(data), 9)[0], timed(lambda: draw_with_numpy(200), 9)[0]
    measured = f"{ours * 1e3:.0f} ms / {peer * 1e3:.0f} ms = {ours / peer:.2f}"
    report.row("200 sites, over NumPy's draw and sort", measured, "0.5", met=ours <= peer / 2)

    few, many = peak_megabytes(data, NSIM), peak_megabytes(data, 20_000)
    measured = f"{few:.2f} MB, {many:.2f} MB"
    report.row("peak memory at nsim 500 and 20,000", measured, "equal", met=many < 1.1 * few)

    small, large = maxima(2000), maxima(20_000)
    short, long = timed(lambda: analyse(small))[0], timed(lambda: analyse(large))[0]
    measured = f"{long:.2f} s / {short:.2f} s = {long / short:.1f}"
    report.row("20,000 sites over 2,000", measured, "10", met=long < 13 * short)

    fit = analyse(maxima(100_000), 50)
    seconds, _ = timed(lambda: fit.evt.return_level([10, 50, 100], ci="simulation"), 1)
    report.row("bounds for a region of 100,000 sites", f"{seconds:.1f} s", "")
    report.finish()


if __name__ == "__main__":
    main()
