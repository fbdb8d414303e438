"""Synthetic results on every kind of grid that a map has to cope with."""

import numpy as np
import xarray as xr

from windex_xr.results import describe, period_coordinate


def speed_at(lat, lon):
    return 25 + 4 * np.sin(np.radians(lat) * 3) + 3 * np.sin(np.radians(lon))


def levels(**coords):
    result = xr.Dataset(coords=coords)
    level = speed_at(result.lat, result.lon)
    level.attrs = {"long_name": "return level", "units": "m s-1"}
    result = result.assign(return_level=level, status=xr.zeros_like(level, int))
    result = result.assign_coords(return_period=period_coordinate(np.array([50.0]))[0])
    return describe(result, "levels", "Levels", {}, distribution="gev", method="mle")


def stations(names, lat, lon):
    return levels(station=names, lat=("station", lat), lon=("station", lon))


def rotated(pole_lon, pole_lat, half=20):
    import cartopy.crs as ccrs

    x, y = np.meshgrid(np.linspace(-half, half, 40), np.linspace(-half, half, 30))
    points = ccrs.PlateCarree().transform_points(ccrs.RotatedPole(pole_lon, pole_lat), x, y)
    return levels(lat=(("y", "x"), points[..., 1]), lon=(("y", "x"), points[..., 0]))


GRIDS = {
    "greenwich": lambda: levels(lat=np.arange(62.0, 47, -1), lon=np.r_[0:10.0, 348:360.0]),
    "antimeridian": lambda: levels(lat=np.arange(-50.0, -10, 2), lon=np.r_[-180:-165.0, 160:180.0]),
    "global": lambda: levels(lat=np.arange(90.0, -91, -5), lon=np.arange(0.0, 360, 5)),
    "arctic": lambda: levels(lat=np.arange(60.0, 91, 2), lon=np.arange(0.0, 360, 5)),
    "antarctic": lambda: levels(lat=np.arange(-90.0, -55, 2), lon=np.arange(-180.0, 181, 5)),
    "tropics": lambda: levels(lat=np.arange(-30.0, 31, 5), lon=np.arange(0.0, 360, 5)),
    "rotated": lambda: rotated(-162, 39.25),
    "over the pole": lambda: rotated(0, 6.55),
    "tiny": lambda: levels(lat=[55.75, 55.5], lon=[7.75, 8.0]),
    "row": lambda: levels(lat=[53.0], lon=np.arange(-12.0, 2)),
}
