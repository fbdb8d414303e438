"""The projection, the view and the furniture of a map."""

from typing import Any

import cartopy.crs as ccrs
import numpy as np
from cartopy.mpl.geoaxes import GeoAxes
from cartopy.mpl.ticker import LongitudeLocator
from matplotlib.layout_engine import ConstrainedLayoutEngine

from windex_xr.errors import OptionError
from windex_xr.plot import style
from windex_xr.plot.coasts import Outlines
from windex_xr.plot.field import Field, eastward

DEGREES = ccrs.PlateCarree()
_LONE_STATION_DEGREES = 2.5


def fitting_projection(longitude: np.ndarray, latitude: np.ndarray) -> Any:
    """Equal-area for a region, stereographic around a pole, and cylindrical for wide areas."""
    east = eastward(longitude)
    span, south, north = np.ptp(east), latitude.min(), latitude.max()
    middle = 0.0 if span >= 300 else float((east.min() + span / 2 + 180) % 360 - 180)
    if span > 180 and south > 10:
        return ccrs.NorthPolarStereo(middle)
    if span > 180 and north < -10:
        return ccrs.SouthPolarStereo(middle)
    if span > 240 and north - south > 120:
        return ccrs.Robinson(middle)
    if (span > 130 or north - south > 100) and south < 10 and north > -10:
        return ccrs.PlateCarree(middle)
    return ccrs.LambertAzimuthalEqualArea(middle, float(south + north) / 2)


def project(projection: Any, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """x and y along the last axis; NaN where the projection has no such point."""
    points = projection.transform_points(DEGREES, (longitude + 180) % 360 - 180, latitude)[..., :2]
    return np.where(np.isfinite(points), points, np.nan)


def map_axes(field: Field, ax: Any, projection: Any) -> Any:
    """Cartopy axes whose view takes in the field, unless the user has set a view already."""
    if projection is not None and not isinstance(projection, ccrs.Projection):
        raise OptionError(
            f"projection={projection!r} is not a cartopy projection. "
            "Pass one such as cartopy.crs.Mercator()."
        )
    if ax is not None:
        style.require_axes(ax)
    if isinstance(ax, GeoAxes):
        if projection not in (None, ax.projection):
            raise OptionError("These axes have another projection. Pass ax= or projection= only.")
        if not ax.get_autoscale_on():
            return ax
        projection = ax.projection
    longitude, latitude = _sample(field)
    projection = projection or fitting_projection(longitude, latitude)
    across, up = _view(projection, longitude, latitude, field.corners is not None)
    if ax is None:
        import matplotlib.pyplot as plt

        aspect = np.ptp(across) / np.ptp(up)
        height = min(5.4, 8.4 / aspect)
        size = (max(height * aspect + 2.1, 6), height + 1.5)
        layout = ConstrainedLayoutEngine(compress=True, w_pad=0.2, h_pad=0.08)
        ax = plt.figure(figsize=size, layout=layout).add_subplot(projection=projection)
    elif not isinstance(ax, GeoAxes):
        figure, place, position = ax.figure, ax.get_subplotspec(), ax.get_position()
        ax.remove()
        if place is None:
            ax = figure.add_axes(position, projection=projection)
        else:
            ax = figure.add_subplot(place, projection=projection)
    ax.set_xlim(*across)
    ax.set_ylim(*up)
    return ax


def furnish(ax: Any, *, fill_land: bool) -> None:
    if fill_land:
        ax.add_feature(Outlines(shores=False), facecolor=style.LAND, edgecolor="none", zorder=0)
    ink = style.FAINT if fill_land else style.INK
    ax.add_feature(Outlines(shores=True), facecolor="none", edgecolor=ink, linewidth=0.6, zorder=2)
    polar = isinstance(ax.projection, ccrs.NorthPolarStereo | ccrs.SouthPolarStereo)
    text = {"size": style.SMALL_SIZE, "color": style.INK, "path_effects": style.halo()}
    ax.gridlines(
        draw_labels=["bottom", "left", "geo"] if polar else {"bottom": "x", "left": "y"},
        xlocs=_meridians(ax),
        x_inline=False,
        y_inline=polar,
        rotate_labels=False,
        xlabel_style=text,
        ylabel_style=text,
        color=style.FAINT,
        alpha=0.45,
        linewidth=0.4,
    ).geo_labels = isinstance(ax.projection, ccrs.Robinson)


def _meridians(ax: Any) -> np.ndarray | None:
    """Lines for a view across the antimeridian, which cartopy would space as for the globe."""
    x, y = np.meshgrid(*np.linspace(ax.viewLim.min, ax.viewLim.max, 30).T)
    longitude = DEGREES.transform_points(ax.projection, x, y)[..., 0]
    longitude = longitude[np.isfinite(longitude)]
    if longitude.size == 0:
        return None
    east = eastward(longitude)
    if east.max() <= 180 or np.ptp(east) > 180:
        return None
    lines = LongitudeLocator(nbins=6).tick_values(east.min() - 180, east.max() - 180)
    return np.sort(np.asarray(lines) % 360 - 180)


def _sample(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """Enough of a large grid, with its first and last rows and columns, to know its extent."""
    longitude, latitude = field.outline
    if longitude.ndim == 2:
        picks = np.ix_(*(np.linspace(0, n - 1, min(n, 200)).astype(int) for n in longitude.shape))
        longitude, latitude = longitude[picks], latitude[picks]
    return longitude.ravel(), latitude.ravel()


def _view(
    projection: Any, longitude: np.ndarray, latitude: np.ndarray, is_grid: bool
) -> np.ndarray:
    limits = np.array([projection.x_limits, projection.y_limits])
    points = project(projection, longitude, latitude)
    if isinstance(projection, ccrs.Robinson) or np.isnan(points).any():
        return limits
    low, high = points.min(axis=0), points.max(axis=0)
    degree = 1 if isinstance(projection, ccrs.PlateCarree) else 111e3
    longest = (high - low).max() or 2 * _LONE_STATION_DEGREES * degree
    margin = 0.03 if is_grid and longitude.size > 36 else 0.15
    half = np.maximum(high - low, (0.25 if is_grid else 0.6) * longest) / 2 + margin * longest
    view = (low + high)[:, None] / 2 + half[:, None] * [-1, 1]
    return view.clip(limits[:, :1], limits[:, 1:])
