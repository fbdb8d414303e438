"""Land and coastlines from Natural Earth, without a download. Credit: land_50m.LICENSE."""

import functools
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import cartopy
import cartopy.crs as ccrs
import numpy as np
import shapely
from cartopy.feature import Feature
from cartopy.io.shapereader import Reader

_FINE_BELOW_DEGREES = 20
_FINE_FILE = "shapefiles/natural_earth/physical/ne_10m_land.shp"
_DETAILS_ACROSS = 2500


class Outlines(Feature):
    """Land, or its shores, cut to the view at each drawing so that zooming keeps the detail."""

    def __init__(self, *, shores: bool) -> None:
        super().__init__(ccrs.PlateCarree())
        self._shores = shores

    def geometries(self) -> Iterator[Any]:
        return self.intersecting_geometries(None)

    def intersecting_geometries(self, extent: Sequence[float] | None) -> Iterator[Any]:
        if extent is None or not np.isfinite(extent).all():
            extent = (-180, 180, -90, 90)
        fine = cached_fine_file() if extent[3] - extent[2] < _FINE_BELOW_DEGREES else None
        return iter(_in_view(tuple(extent), self._shores, fine))


def cached_fine_file() -> Path | None:
    """The 1:10m land, if cartopy has it on disk already."""
    folders = [cartopy.config.get(key) for key in ("pre_existing_data_dir", "data_dir")]
    paths = [Path(folder) / _FINE_FILE for folder in folders if folder]
    return next((path for path in paths if path.is_file()), None)


@functools.cache
def land(fine: Path | None = None) -> np.ndarray:
    """Polygons in degrees, cut at the antimeridian."""
    if fine is not None:
        return shapely.get_parts(list(Reader(fine).geometries()))
    with files(__package__).joinpath("land_50m.npz").open("rb") as file, np.load(file) as stored:
        points = stored["steps"].cumsum(axis=1).T.copy() / stored["steps_per_degree"]
        offsets = (stored["rings"], stored["polygons"])
    return shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets)


@functools.lru_cache(maxsize=16)
def _in_view(extent: tuple[float, ...], shores: bool, fine: Path | None) -> list[Any]:
    west, east, south, north = extent
    margin, detail = max(1, (north - south) / 5), (north - south) / _DETAILS_ACROSS
    # The margin stops short of the antimeridian and the poles, where the cuts are no coast.
    inset = 0.01 if shores else 0
    window = (
        max(west - margin, inset - 180),
        max(south - margin, inset - 90),
        min(east + margin, 180 - inset),
        min(north + margin, 90 - inset),
    )
    shapes = shapely.boundary(land(fine)) if shores else land(fine)
    parts = shapely.get_parts(shapely.clip_by_rect(shapes, *window))
    parts = shapely.simplify(parts[shapely.length(parts) > 10 * detail], detail)
    return list(shapely.segmentize(parts, 1))
