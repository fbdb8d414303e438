"""How often each test rejects at 5%, on synthetic records. Prints Markdown tables."""

import argparse

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import windex_xr  # noqa: F401

NOMINAL = 0.05
RESAMPLES = 99
KNOT = 0.5144


def annual(values: np.ndarray) -> xr.DataArray:
    return xr.DataArray(values, dims=("site", "year"), name="wind_speed")


def storms(values: np.ndarray) -> xr.DataArray:
    times = pd.date_range("1980-01-01", periods=values.shape[1], freq="90D")
    return xr.DataArray(values, {"time": times}, ("site", "time"), "wind_speed")


def percent(p_values: xr.DataArray) -> list[str]:
    rates = (p_values <= NOMINAL).sum("site") / p_values.count("site")
    return [f"{100 * rate:.1f}" for rate in np.atleast_1d(rates)]


def table(header: list[str], rows: dict[str, list[str]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for name, row in rows.items():
        print("| " + " | ".join([name, *row]) + " |")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=2000)
    records, rng = parser.parse_args().records, np.random.default_rng(0)

    def gev(years: int, xi: float = -0.1) -> np.ndarray:
        return stats.genextreme.rvs(-xi, 25, 3, (records, years), random_state=rng)

    samples = {f"{years} years": gev(years, 0) for years in (20, 40, 80)}
    samples["40 years, whole m/s"] = gev(40, 0).round()
    samples["false: 40 years, 3 m/s added to the last 20"] = gev(40, 0) + np.repeat([0, 3], 20)
    rows = {}
    for name, values in samples.items():
        record = annual(values).evt
        shuffled = record.assumptions(resamples=199).p_value.sel(test="pettitt")
        tests = record.assumptions().p_value
        ratio = record.compare(ci=None).lr_p_value
        rows[name] = percent(tests) + percent(shuffled) + percent(ratio)
    table(["Gumbel maxima", *tests.test.values, "pettitt, shuffled", "likelihood ratio"], rows)

    peaks = stats.genpareto.rvs(-0.1, 18, 3, (records, 200), random_state=rng)
    mixed = np.hstack([((gev(20) / KNOT).round() * KNOT).round(1), gev(20).round()])
    fits = {
        "GEV, 20 years": annual(gev(20)).evt.fit_gev(),
        "GEV, 40 years": annual(gev(40)).evt.fit_gev(),
        "GEV, 80 years": annual(gev(80)).evt.fit_gev(),
        "GEV by L-moments": annual(gev(40)).evt.fit_gev(method="lmoments"),
        "Gumbel": annual(gev(40, 0)).evt.fit_gumbel(),
        "GEV, whole m/s": annual(gev(40).round()).evt.fit_gev(),
        "GEV, knots stored as 0.1 m/s": annual(
            ((gev(40) / KNOT).round() * KNOT).round(1)
        ).evt.fit_gev(),
        "GEV, half in knots and half in whole m/s": annual(mixed).evt.fit_gev(),
        "GPD, about 100 peaks": storms(peaks).evt.fit_gpd(threshold=20),
        "GPD, whole m/s": storms(peaks.round()).evt.fit_gpd(threshold=20),
        "false: Gumbel fitted to a shape of 0.3": annual(gev(40, 0.3)).evt.fit_gumbel(),
    }
    rows = {
        name: percent(fit.evt.goodness_of_fit(resamples=RESAMPLES).p_value)
        for name, fit in fits.items()
    }
    ignored = fits["GEV, whole m/s"].evt.goodness_of_fit(resamples=RESAMPLES, resolution=0)
    rows["GEV, whole m/s, with `resolution=0`"] = percent(ignored.p_value)
    table(["Fit (40 years unless given)", *ignored.test.values], rows)


if __name__ == "__main__":
    main()
