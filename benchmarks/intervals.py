"""The cost of intervals on one core: a profile in fits, and a bootstrap beside pyextremes'."""

from timing import Report, timed, use_one_core

use_one_core()

import warnings

from fits import synthetic_maxima
from pyextremes import EVA

# pyextremes shares more resamples than this among processes, which would hide their time.
RESAMPLES = 50


def by_pyextremes() -> tuple[float, float, float]:
    maxima = synthetic_maxima(1)[:, 0].to_series()
    model = EVA.from_extremes(maxima, "BM", block_size="365.2425D")
    model.fit_model(distribution="genextreme")
    return model.get_return_value(50, alpha=0.95, n_samples=RESAMPLES)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    report = Report("per cell, GEV on 40 maxima", "windex_xr", "against", "ratio", "target")
    maxima = synthetic_maxima(10_000)
    fitting, fit = timed(lambda: maxima.evt.fit_gev(block=None))
    profiling, _ = timed(lambda: fit.evt.return_level(50, ci="profile"))
    times = f"{profiling * 100:.0f} µs", f"one fit, {fitting * 100:.1f} µs"
    cost = profiling / fitting
    report.row("profile interval", *times, f"{cost:.1f} fits", "at most 30", met=cost <= 30)

    few = fit.isel(cell=slice(1000))
    ours, _ = timed(lambda: few.evt.return_level(50, ci="bootstrap", resamples=RESAMPLES))
    theirs, _ = timed(by_pyextremes, 2)
    times = f"{ours:.2f} ms", f"pyextremes, {theirs * 1000:,.0f} ms"
    gain = theirs / (ours / 1000)
    job = f"bootstrap interval, {RESAMPLES} resamples"
    report.row(job, *times, f"{gain:,.0f} times faster", "at least 500", met=gain >= 500)
    report.finish()
