"""Haslett and Raftery's Irish winds. README.md beside this file gives credit and licence."""

from pathlib import Path

import pandas as pd
import xarray as xr

from windex_xr.io.coordinates import LATITUDE_ATTRS, LONGITUDE_ATTRS

KNOT = 1852 / 3600  # m s-1


def irish_stations() -> xr.Dataset:
    """Daily mean wind speeds at 12 Irish stations, 1961-1978, without gaps.

    Levels made from them are levels of the daily mean, far below those of a 10-minute mean or a
    gust. The source gives no measuring height.

    Returns
    -------
    xarray.Dataset
        `wind_speed` in m s-1 along `time` and `station` (names), with `lat` and `lon`.

    References
    ----------
    Haslett and Raftery (1989), Applied Statistics 38; the copy in the R package gstat (GPL-2+).
    """
    folder = Path(__file__).parent
    sites = pd.read_csv(folder / "irish_positions.csv")
    knots = pd.read_csv(folder / "irish_knots.csv.xz", index_col="time")
    speed_attrs = {
        "standard_name": "wind_speed",
        "long_name": "daily mean wind speed",
        "units": "m s-1",
        "cell_methods": "time: mean",
        "averaging_period": 86400,
    }
    return xr.Dataset(
        {"wind_speed": (("time", "station"), knots[sites["code"]].to_numpy() * KNOT, speed_attrs)},
        {
            "time": ("time", knots.index.to_numpy("datetime64[ns]"), {"standard_name": "time"}),
            "station": ("station", sites["station"].to_numpy(str), {"long_name": "station name"}),
            "lat": ("station", sites["lat"].to_numpy(), LATITUDE_ATTRS),
            "lon": ("station", sites["lon"].to_numpy(), LONGITUDE_ATTRS),
        },
        {
            "title": "Daily mean wind speed at 12 Irish stations, 1961-1978",
            "source": "Irish Meteorological Service; Haslett and Raftery (1989), from R's gstat",
            "references": "Haslett and Raftery (1989), Applied Statistics 38",
            "license": "GPL-2.0-or-later, as part of the R package gstat",
        },
    )
