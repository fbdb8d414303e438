"""Time per cell beside xclim and pyextremes: warm, one core each, through the public interface.

    pip install ".[bench]" && python benchmarks/fits.py

The peers get fewer cells, since their time per cell does not depend on the number.
"""

from timing import Report, timed, use_one_core

use_one_core()

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from lmoments3 import distr
from pyextremes import EVA
from scipy import stats
from xclim.indices import stats as xclim_stats

import windex_xr  # noqa: F401

Comparison = tuple[float, float, str]


def synthetic_maxima(cells: int) -> xr.DataArray:
    values = stats.genextreme.rvs(0.1, 25, 3, (40, cells), random_state=0)
    times = pd.date_range("1980", periods=40, freq="YS")
    return xr.DataArray(values, {"time": times}, ("time", "cell"), "wind", {"units": "m s-1"})


def gev_by_likelihood() -> Comparison:
    maxima, few = synthetic_maxima(100_000), 60
    ours, fit = timed(lambda: maxima.evt.fit_gev(block=None))
    theirs, found = timed(lambda: xclim_stats.fit(maxima[:, :few], "genextreme", method="ML"), 2)
    their_nll = [
        stats.genextreme.nnlf(found[:, at].values, maxima[:, at].values) for at in range(few)
    ]
    gain = their_nll - fit.nll[:few].values
    assert gain.min() > -1e-6, "xclim found a higher likelihood"
    assert np.median(gain) < 1e-4
    assert np.isfinite(fit.xi_se[:few]).all()
    return (
        ours / fit.xi.size,
        theirs / few,
        f"likelihood never lower; median gap {np.median(gain):.0e}",
    )


def gev_by_lmoments() -> Comparison:
    maxima, few = synthetic_maxima(100_000), 5000
    ours, fit = timed(lambda: maxima.evt.fit_gev(block=None, method="lmoments"), 5)
    theirs, found = timed(lambda: xclim_stats.fit(maxima[:, :few], distr.gev, method="PWM"))
    gap = float(abs(found.sel(dparams="c") + fit.xi[:few]).max())
    assert gap < 2e-5
    return ours / fit.xi.size, theirs / few, f"shape within {gap:.0e}"


def peaks_and_gpd() -> Comparison:
    times, few = pd.date_range("1980", "2019-12-31"), 20
    values = 8 * np.random.default_rng(0).weibull(2, (times.size, 2000))
    wind = xr.DataArray(values, {"time": times}, ("time", "cell"), "wind")

    def by_pyextremes(record: pd.Series) -> tuple[int, float]:
        model = EVA(record)
        model.get_extremes("POT", threshold=record.quantile(0.98), r="48h")
        model.fit_model(distribution="genpareto")
        return len(model.extremes), model.distribution.mle_parameters["c"]

    ours, fit = timed(lambda: wind.evt.fit_gpd(quantile=0.98, separation="48h"))
    theirs, found = timed(lambda: [by_pyextremes(wind[:, at].to_series()) for at in range(few)], 2)
    counts, shapes = np.transpose(found)
    assert (counts == fit.n[:few]).all()
    gap = float(abs(shapes - fit.xi[:few]).max())
    assert gap < 1e-3
    return ours / fit.xi.size, theirs / few, f"same peaks; shape within {gap:.0e}"


CASES = [
    ("GEV by likelihood, 40 maxima, with standard errors", "xclim ML", gev_by_likelihood, 2000),
    ("GEV by L-moments, 40 maxima", "xclim PWM", gev_by_lmoments, 40),
    ("storm peaks and GPD, 40 years of days", "pyextremes", peaks_and_gpd, 200),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    report = Report("per cell", "windex_xr", "peer", "times faster", "target", "agreement")
    for job, peer, compare, target in CASES:
        ours, theirs, agreement = compare()
        times = f"{ours * 1e6:.1f} µs", f"{peer}, {theirs * 1e6:,.0f} µs"
        ratio = theirs / ours
        report.row(job, *times, f"{ratio:,.0f}", f"{target:,}", agreement, met=ratio >= target)
    report.finish()
