"""Maps are checked by their pixels: the right colour has to be at the right place."""

import itertools
import subprocess
import sys

import cartopy.crs as ccrs
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from map_samples import GRIDS, levels, speed_at, stations

import windex_xr as wx


@pytest.fixture(autouse=True)
def offline_and_tidy(monkeypatch):
    def refuse(*args, **kwargs):
        raise AssertionError("tried to download or to show")

    monkeypatch.setattr("cartopy.io.Downloader.path", refuse)
    monkeypatch.setattr(plt, "show", refuse)
    yield
    plt.close("all")


def colours_at(ax, lon, lat):
    for artist in [*ax.artists, *ax.lines, *(c for c in ax.collections if c.get_array() is None)]:
        artist.remove()
    ax.figure.canvas.draw()
    picture = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    points = ax.projection.transform_points(ccrs.PlateCarree(), np.ravel(lon), np.ravel(lat))
    x, y = ax.transData.transform(points[:, :2]).astype(int).T
    return picture[y, x]


def painted(ax):
    return next(item for item in ax.collections if item.get_array() is not None)


def marks(ax):
    return next(line for line in ax.lines if line.get_gid() == "flagged").get_xydata()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("name", "projection"),
    [*((name, None) for name in GRIDS), ("antimeridian", ccrs.PlateCarree())],
)
def test_each_cell_has_its_own_colour_at_its_own_place(name, projection):
    result = GRIDS[name]()
    lat, lon = (part.values.ravel() for part in xr.broadcast(result.lat, result.lon))
    # Neighbours differ widely, so a shift by one cell shows.
    values = np.sin(lat * 37 + lon % 360 * 91)
    result.return_level.values = values.reshape(result.status.shape)
    ax = result.evt.plot.map(cmap="viridis", vmin=-1, vmax=1, projection=projection)
    visible = (np.abs(lat) < 80) & (lon % 360 != 180) | (name == "over the pole")
    expected = mpl.colormaps["viridis"]((values[visible] + 1) / 2)[:, :3]
    np.testing.assert_allclose(colours_at(ax, lon[visible], lat[visible]), expected, atol=0.02)


@pytest.mark.parametrize("name", ["greenwich", "antimeridian"])
def test_a_region_across_a_seam_is_not_spread_over_the_globe(name):
    assert np.ptp(GRIDS[name]().evt.plot.map().get_xlim()) < 5e6


@pytest.mark.parametrize("span", [slice(-10, 5), slice(350, 5)])
def test_longitudes_are_selected_eastward_in_either_convention(span):
    ax = GRIDS["greenwich"]().evt.plot.map(lon=span, lat=53)
    np.testing.assert_allclose(painted(ax).get_array()[0], speed_at(53, np.arange(-10, 6)))


def test_no_colour_is_spread_over_a_gap_in_the_grid():
    ax = levels(lat=[50.0, 51, 52], lon=[0.0, 1, 2, 12, 13]).evt.plot.map(names=False)
    np.testing.assert_array_equal(colours_at(ax, 6.0, 51.0), 1)


def test_rotated_grid_is_placed_by_its_mapping_alone():
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    coords = {"rlat": [-1.0, 0, 1], "rlon": [-1.0, 0, 1], "pole": ((), 0, pole)}
    ax = xr.DataArray(np.eye(3), coords, ("rlat", "rlon")).evt.plot.map()
    centre = ccrs.PlateCarree().transform_point(0, 0, ax.projection)
    np.testing.assert_allclose(centre, (18, 50.75), atol=0.05)


@pytest.mark.parametrize("name", ["tiny", "greenwich"])
@pytest.mark.parametrize("others", [0, wx.Status.SHORT_RECORD])
def test_absurd_cell_is_marked_and_left_out_of_the_colour_range(name, others):
    result = GRIDS[name]()
    result.status[:] = int(others)
    result.return_level[0, 0], result.status[0, 0] = 999, int(wx.Status.HEAVY_TAIL)
    result.return_level[1, 1], result.status[1, 1] = np.nan, int(wx.Status.NO_DATA)
    ax = result.evt.plot.map()
    assert painted(ax).norm.vmax == result.return_level.where(lambda level: level < 999).max()
    assert painted(ax).colorbar.extend == "max"
    assert len(marks(ax)) == (result.status.size - 1 if others else 1)
    assert "heavy tail" in legend(ax)[0]
    assert legend(ax)[1] == f"no value, 1 of {result.status.size}: no data"
    np.testing.assert_allclose(colours_at(ax, result.lon[1], result.lat[1]), 0.77, atol=0.01)


def test_marks_are_thinned_on_a_fine_grid_but_a_lone_one_stays():
    result = levels(lat=np.linspace(40, 60, 300), lon=np.linspace(0, 30, 300))
    result.status[:100] = result.status[250, 7] = int(wx.Status.SHORT_RECORD)
    ax = result.evt.plot.map()
    lone = ax.projection.transform_point(result.lon[7], result.lat[250], ccrs.PlateCarree())
    assert len(marks(ax)) < 2000
    assert np.hypot(*(marks(ax) - lone).T).min() < 1


def test_map_with_no_value_at_all_has_no_colour_bar():
    result = GRIDS["tiny"]()
    result.return_level[:] = np.nan
    ax = result.evt.plot.map()
    assert painted(ax).colorbar is None
    assert legend(ax) == ["no value, 4 of 4"]


def test_station_names_stay_text_and_do_not_overlap():
    names = ["$x^$", "Close by", "Closer still", "Far", "Nowhere"]
    result = stations(names, [53, 53.02, 53.04, 55, np.nan], [-8, -8.03, -7.9, -6, 0])
    result.return_level.attrs.update(long_name="$a_$", units="$^$")
    ax = result.evt.plot.map()
    ax.figure.canvas.draw()
    assert ax.texts[0].get_text() == rf"\$x^\$: {speed_at(53, -8):.1f}"
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 4
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert legend(ax) == ["1 without a position, not shown"]


def test_classes_are_named_by_their_flag_meanings():
    result = stations(["A", "B"], [53.0, 54], [352.0, 353])
    flags = {"flag_values": [0, 1, 2, 3], "flag_meanings": "S I II III"}
    result["grade"] = ("station", [3.0, 1.0], flags)
    drawn = painted(result.evt.plot.map("grade"))
    names = [label.get_text() for label in drawn.colorbar.ax.get_yticklabels()]
    assert names == ["S", "I", "II", "III"]
    assert list(drawn.get_array()) == [3, 1]


def test_one_station():
    result = stations(["A", "B"], [53.0, 54], [352.0, 353])
    ax = result.evt.plot.map(station="B")
    assert "station B" in ax.get_title()
    expected = painted(ax).to_rgba(speed_at(54, -7))[:3]
    np.testing.assert_allclose(colours_at(ax, -7.0, 54.0)[0], expected, atol=0.02)


def test_regions_get_a_colour_each():
    result = stations(list("ABC"), [52.0, 53, 54], [-9.0, -8, -7])
    ax = result.assign(region_id=("station", ["west", "east", "west"])).evt.plot.map("region_id")
    assert [tick.get_text() for tick in painted(ax).colorbar.ax.get_yticklabels()] == [
        "east",
        "west",
    ]
    assert painted(ax).get_array().tolist() == [1, 0, 1]


@pytest.fixture
def stack():
    result = GRIDS["tiny"]().drop_vars("return_period")
    result = result.expand_dims(return_period=[10.0, 50.0], height=[10, 100]).copy(deep=True)
    result.return_level.values += [[[[0]], [[1]]], [[[2]], [[3]]]]
    return result.assign_attrs(source="Synthetic storms")


def test_selection_title_and_label(stack):
    ax = stack.chunk(height=1).evt.plot.map(return_period=50, height=100, lat=slice(55, 56))
    assert painted(ax).norm.vmax == pytest.approx(speed_at(55.5, 8) + 3)
    for words in ("50-year return level", "synthetic", "height 100", "GEV"):
        assert words in ax.get_title()
    assert painted(ax).colorbar.ax.get_ylabel() == "return level (m/s)"
    assert "synthetic" in stack.evt.plot.map(return_period=10, height=10, title="Mine").get_title()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"height": None}, "There is no height=None"),
        ({"return_period": None}, "Which return_period.*return_period=10"),
        ({"return_period": 25}, "no return_period=25.*'10', '50'"),
        ({"hieght": 10}, "Did you mean 'height'"),
        ({"var": "return_levle"}, "Did you mean 'return_level'"),
        ({"var": "upper"}, "ci="),
        ({"cmap": "virdis"}, "Did you mean 'viridis'"),
        ({"vmin": 3, "vmax": 2}, "not below"),
        ({"projection": "mercator"}, "cartopy projection"),
        ({"ax": [1, 2]}, "one matplotlib Axes"),
    ],
)
def test_bad_call_says_what_to_do_and_leaves_no_figure(stack, options, message):
    with pytest.raises(wx.OptionError, match=message):
        stack.evt.plot.map(**{"height": 10, "return_period": 50, **options})
    assert not plt.get_fignums()


def test_positions_are_required():
    with pytest.raises(wx.DataError, match="latitude and longitude"):
        xr.DataArray([1.0, 2], dims="station").evt.plot.map()


def test_users_axes_and_settings_are_respected():
    before = dict(mpl.rcParams)
    figure, (left, right) = plt.subplots(1, 2)
    ax = GRIDS["tiny"]().return_level.evt.plot.map(ax=left)
    assert figure.axes == [right, ax]
    own = plt.figure().add_subplot(projection=ccrs.Mercator())
    own.set_extent([0, 20, 50, 60])
    view = own.get_xlim()
    assert GRIDS["tiny"]().evt.plot.map(ax=own) is own
    assert own.get_xlim() == view
    assert dict(mpl.rcParams) == before


def test_the_accessor_loads_no_plotting_library():
    code = (
        "import sys, xarray, windex_xr; xarray.Dataset().evt.plot.map;"
        "assert not {'matplotlib', 'cartopy', 'shapely'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
