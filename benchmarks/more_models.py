"""Coverage of the 50-year level's interval with a trend, and for the Gumbel-Burr XII."""

import numpy as np
import xarray as xr
from scipy import stats

import windex_xr  # noqa: F401

TRUTH = stats.genextreme(0.1, 25, 3)


def synthetic_maxima(sites: int, years: int) -> xr.DataArray:
    values = TRUTH.rvs((sites, years), random_state=1)
    return xr.DataArray(values, {"year": np.arange(2021 - years, 2021)}, ("site", "year"), "gust")


def misses(levels: xr.Dataset) -> str:
    count, truth = int(levels["lower"].count()), TRUTH.ppf(0.98)
    above, below = int((levels["upper"] < truth).sum()), int((levels["lower"] > truth).sum())
    return f"truth above {above / count:.1%}, below {below / count:.1%} of {count}"


def main() -> None:
    for years in (40, 80):
        steady = synthetic_maxima(4000, years)
        rising = (steady + 0.05 * (steady["year"] - 2020)).rename("gust")
        null, fit = (winds.evt.fit_gev(covariates={"mu": "year"}) for winds in (steady, rising))
        print(f"Trend, {years} years: false trends {float((null['lr_p_value'] < 0.05).mean()):.1%}")
        for ci in ("delta", "bootstrap"):
            levels = fit.isel(site=slice(1000)).evt.return_level(50, at={"year": 2020}, ci=ci)
            print(f"  {ci}: {misses(levels)}")
    fit = synthetic_maxima(100, 40).evt.fit(dist="gubxii")
    print(f"Gumbel-Burr XII, 40 years: {misses(fit.evt.return_level(50, ci='auto'))}")
    print(f"On a ridge: {float(fit['s_se'].isnull().mean()):.0%}")


if __name__ == "__main__":
    main()
