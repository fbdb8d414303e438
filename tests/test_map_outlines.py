import cartopy
import pytest
import shapefile
import shapely
import xarray as xr
from pyproj import Geod

from windex_xr.plot.coasts import Outlines, land
from windex_xr.positions import find_positions


@pytest.mark.parametrize(
    ("lon", "lat", "is_land"),
    [
        (-8, 53, True),
        (-178, 67, True),
        (179.5, 71.2, True),
        (-179, 71.2, True),
        (0, -89, True),
        (-179, -87, True),
        (0, 67, False),
        (0, 71.2, False),
        (-20, -16.5, False),
        (51, 42, False),
    ],
)
def test_land_and_water_also_along_the_arcs_that_cross_the_antimeridian(lon, lat, is_land):
    assert shapely.contains_xy(land(), lon, lat).any() == is_land


def test_land_has_the_area_of_the_earths():
    area = sum(abs(Geod(ellps="WGS84").geometry_area_perimeter(part)[0]) for part in land())
    assert area / 1e12 == pytest.approx(148.9, rel=0.02)
    assert shapely.is_valid(land()).all()


def test_the_cut_at_the_antimeridian_is_no_coast():
    shores = list(Outlines(shores=True).geometries())
    for inland in (shapely.Point(180, 67), shapely.Point(-180, 67), shapely.Point(0, -90)):
        assert shapely.distance(shores, inland).min() > 0.5


def test_finer_outlines_are_used_up_close_when_cartopy_has_them(tmp_path, monkeypatch):
    island = shapely.box(-30, 40, -29, 41)
    with shapefile.Writer(tmp_path / "shapefiles/natural_earth/physical/ne_10m_land") as file:
        file.field("name")
        file.record("synthetic")
        file.shape(island)
    monkeypatch.setitem(cartopy.config, "data_dir", tmp_path)
    (near,) = Outlines(shores=False).intersecting_geometries((-32, -27, 38, 43))
    assert near.equals(island)
    assert len(list(Outlines(shores=False).geometries())) > 100


@pytest.mark.parametrize(
    ("coords", "expected"),
    [
        ({"XLAT": {}, "XLONG": {}}, ["XLAT", "XLONG"]),
        ({"a": {"standard_name": "longitude"}, "b": {"units": "degrees_north"}}, ["b", "a"]),
        ({"lat_u": {"units": "degrees_north"}, "lat": {}, "lon": {}}, ["lat", "lon"]),
        ({"rlat": {"units": "degrees_north"}, "rlon": {"units": "degrees_east"}}, None),
        ({"lat": {"standard_name": "grid_latitude"}, "lon": {}}, None),
    ],
)
def test_positions_are_found_by_name_or_attributes(coords, expected):
    found = find_positions(xr.Dataset(coords={k: ("i", [1.0], v) for k, v in coords.items()}))
    assert (found and [position.name for position in found]) == expected
