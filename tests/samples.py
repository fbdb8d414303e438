"""Inputs that several test files share."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats


def series(values, start="2000-01-01", freq="D", times=None):
    """One station's speeds in time."""
    values = np.asarray(values)
    times = pd.date_range(start, periods=len(values), freq=freq) if times is None else times
    return xr.DataArray(values, {"time": times}, "time", "wind_speed", {"units": "m s-1"})


def daily_grid(years=25, shape=(2, 3), seed=0, dtype=np.float64):
    """Synthetic Weibull speeds on a lat/lon grid."""
    times = pd.date_range("1990-01-01", f"{1989 + years}-12-31")
    values = 8 * np.random.default_rng(seed).weibull(2, (len(times), *shape))
    coords = {"time": times, "lat": 50.0 + np.arange(shape[0]), "lon": 5.0 + np.arange(shape[1])}
    return xr.DataArray(values.astype(dtype), coords, name="wind_speed", attrs={"units": "m s-1"})


def maxima(values):
    """Annual maxima, shaped (year,) or (site, year)."""
    values = np.asarray(values, dtype=float)
    dims = ("site", "year")[-values.ndim :]
    return xr.DataArray(values, dims=dims, name="wind_speed", attrs={"units": "m s-1"})


def gev_maxima(sites, years, xi=-0.1, seed=0):
    """Synthetic maxima with mu = 25 and sigma = 3."""
    return maxima(stats.genextreme.rvs(-xi, 25, 3, (sites, years), random_state=seed))


def textbook_maxima(shared):
    """The series of the likelihood reference, by name."""
    folder = shared / "data" / "textbook"
    found = {}
    for name in ("maxwind", "wind_hartford_albany"):
        for site, rows in pd.read_csv(folder / f"{name}.csv").groupby("site"):
            found[site] = maxima(rows["value"])
    for name in ("lisbon", "portpirie"):
        found[name] = maxima(pd.read_csv(folder / f"{name}.csv")["value"])
    return found


def rain(shared):
    """Coles's daily rainfall, in years of 365 days as he takes them."""
    values = pd.read_csv(shared / "data" / "textbook" / "rain.csv")["value"]
    times = xr.date_range("1914-01-01", periods=len(values), calendar="noleap", use_cftime=True)
    return series(values, times=times)


def regional_stations(sites=24, years=35, seed=0):
    """Synthetic annual maxima with one growth curve, and an index that rises with elevation."""
    rng = np.random.default_rng(seed)
    lat, elevation = np.linspace(50, 54, sites), rng.uniform(0, 100, sites)
    index = 22 * np.exp(0.002 * elevation + rng.normal(0, 0.04, sites))
    growth = 1 + 0.12 * (1 - rng.exponential(size=(sites, years)) ** 0.1) / 0.1
    by_site = {
        "station": [f"S{number}" for number in range(sites)],
        "lat": lat,
        "lon": rng.uniform(3, 7, sites),
        "elevation": elevation,
        "half": np.where(lat < 52, "south", "north"),
    }
    return xr.DataArray(
        index[:, None] * growth,
        {name: ("station", values) for name, values in by_site.items()},
        ["station", "year"],
        name="gust",
        attrs={"units": "m s-1", "long_name": "synthetic gust"},
    )


def peaks_by_pandas(wind, threshold, separation):
    above = wind.to_series().loc[lambda values: (values > threshold) & np.isfinite(values)]
    storm = (above.index.to_series().diff() > pd.Timedelta(separation)).cumsum()
    return above.loc[above.groupby(storm).idxmax()]
