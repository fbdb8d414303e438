"""How well threshold="auto" finds a known threshold, on synthetic storm peaks."""

import time

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import windex_xr  # noqa: F401

CELLS, YEARS, BODY, TAIL = 100, 40, 200, 300
THRESHOLD, SIGMA, XI = 20, 3, -0.1


def main() -> None:
    rng = np.random.default_rng(1)
    tail = stats.genpareto.rvs(XI, THRESHOLD, SIGMA, (TAIL, CELLS), random_state=rng)
    values = rng.permuted(np.vstack([rng.uniform(15, THRESHOLD, (BODY, CELLS)), tail]), axis=0)
    times = pd.date_range("1980", periods=len(values), freq="29D")
    storms = xr.DataArray(values, {"time": times}, ["time", "site"], "wind_speed")
    truth = stats.genpareto.isf(YEARS / TAIL / 50, XI, THRESHOLD, SIGMA)
    print(f"true threshold {THRESHOLD}, 50-year level {truth:.2f}")
    cases = {
        "true threshold": (storms, THRESHOLD),
        "auto": (storms, "auto"),
        "auto, rounded to 0.5": ((2 * storms).round() / 2, "auto"),
        "auto, rounded to 1": (storms.round(), "auto"),
    }
    for name, (data, threshold) in cases.items():
        start = time.process_time()
        fit = data.evt.fit_gpd(threshold=threshold, years=YEARS)
        cost = 1000 * (time.process_time() - start) / CELLS
        levels = fit.evt.return_level(50, ci="profile")
        error = levels["return_level"] - truth
        covered = ((levels["lower"] < truth) & (truth < levels["upper"])).mean()
        print(
            f"{name}: threshold {fit['threshold'].quantile([0.05, 0.5, 0.95]).values.round(1)}, "
            f"bias {error.mean():.2f}, RMSE {np.sqrt((error**2).mean()):.2f}, "
            f"covered {covered:.0%}, {cost:.0f} ms a cell"
        )


if __name__ == "__main__":
    main()
