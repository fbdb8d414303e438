"""Do regional bounds hold the truth as often as they say? On synthetic regions, seeded."""

import numpy as np
import xarray as xr
from scipy import stats
from timing import Report

from windex_xr import Status

SITES, YEARS, TRIALS, PERIOD = 20, 35, 2000, 50
CURVE = stats.genextreme(0.05, 0.92, 0.15)
INDEX = xr.DataArray(np.linspace(20, 30, SITES), dims="station")


def regions(correlation: float) -> xr.DataArray:
    rng = np.random.default_rng(0)
    scores = np.sqrt(correlation) * rng.standard_normal((TRIALS, 1, YEARS))
    scores = scores + np.sqrt(1 - correlation) * rng.standard_normal((TRIALS, SITES, YEARS))
    return INDEX * xr.DataArray(
        CURVE.ppf(stats.norm.cdf(scores)), dims=["trial", "station", "year"]
    )


def coverage(fit: xr.Dataset, correlation: float | None = None) -> float:
    """Each batch has its own seed, or all trials would share one Monte Carlo error."""
    options = {"ci": "simulation", "level": 0.9, "correlation": correlation}
    batches = [fit.isel(trial=slice(start, start + 50)) for start in range(0, TRIALS, 50)]
    levels = xr.concat(
        [batch.evt.return_level(PERIOD, seed=at, **options) for at, batch in enumerate(batches)],
        "trial",
    )
    truth = INDEX * CURVE.ppf(1 - 1 / PERIOD)
    return float(((levels.lower <= truth) & (truth <= levels.upper)).mean())


def main() -> None:
    report = Report("Correlation", "Quantity", "Measured", "Target")
    for correlation in (0.0, 0.8):
        pool, case = regions(correlation).evt.regional, f"{correlation:g}"
        options = {"dim": "year", "block": None, "dist": "gev"}
        fit = pool(**options)
        for index, result in {"mean": fit, "median": pool(index="median", **options)}.items():
            held = coverage(result)
            quantity = f"90% bounds hold the truth, {index} index"
            report.row(case, quantity, f"{held:.1%}", "85 to 95%", met=0.85 <= held <= 0.95)
        fits = {"independent": fit}
        if correlation:
            report.row(case, "the same with `correlation=0`", f"{coverage(fit, 0):.1%}", "")
            fits["correlated"] = pool(measures="correlated", **options)
        for measures, result in fits.items():
            h = result.H.sel(measure=1)
            mean, deviation = float(h.mean()), float(h.std())
            judged = not correlation or measures == "correlated"
            met = not judged or (abs(mean) < 0.3 and abs(deviation - 1) < 0.2)
            measured = f"{mean:.2f}, {deviation:.2f}"
            report.row(case, f"H1 {measures}: mean, sd", measured, "0, 1" * judged, met=met)
        beyond = float((abs(fit.Z.sel(dist="gev")) > 1.64).mean())
        flagged = float((fit.region_status & Status.NO_ACCEPTABLE_DISTRIBUTION > 0).mean())
        report.row(
            case, "true distribution: Z beyond 1.64; flagged", f"{beyond:.0%}; {flagged:.0%}", ""
        )
    report.finish()


if __name__ == "__main__":
    main()
