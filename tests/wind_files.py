"""Synthetic winds to write to files."""

import numpy as np
import pandas as pd
import xarray as xr


def grid(start="2001-01-01", steps=48, names=("u10", "v10"), freq="h", seed=0, **attrs):
    rng = np.random.default_rng(seed)
    coords = {
        "time": pd.date_range(start, periods=steps, freq=freq),
        "lat": [50.1, 50.2, 50.3],
        "lon": [1.1, 1.2, 1.3, 1.4],
    }
    variables = {}
    for name in names:
        values = rng.normal(0, 6, (steps, 3, 4)).astype("float32")
        values = values if name[0] in "uvUVxy" else np.abs(values)
        variables[name] = (tuple(coords), values, {"units": "m s**-1"} | attrs)
    return xr.Dataset(variables, coords)


def speed(data, u="u10", v="v10"):
    return np.hypot(data[u].values, data[v].values)


def stations(names, start="2001-01-01", steps=30, freq="D", units="m/s", lat=None, seed=0):
    values = np.random.default_rng(seed).uniform(1, 30, (len(names), steps)).round(1)
    return xr.Dataset(
        {"gust": (("site", "time"), values, {"units": units})},
        {
            "time": pd.date_range(start, periods=steps, freq=freq),
            "label": ("site", np.array(names, "S12"), {"cf_role": "timeseries_id"}),
            "latitude": ("site", lat or [50.0 + ord(name[0]) % 32 for name in names]),
            "longitude": ("site", [3.0] * len(names)),
        },
    )


def write(folder, **datasets):
    for name, data in datasets.items():
        data.to_netcdf(folder / f"{name}.nc")
    return folder
