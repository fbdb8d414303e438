"""Forming regions, and their figures."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.cluster import hierarchy

from windex_xr import Status, WindexError
from windex_xr.cli import main

QUICK = {"dist": "gev", "nsim": 0}


def winds(scale, coords, seed=0):
    """Synthetic Gumbel maxima of 40 years, whose L-CV grows with `scale`."""
    dims = ["station"] if "station" in coords else ["lat", "lon"]
    values = 25 + scale * np.random.default_rng(seed).gumbel(size=(40, *scale.shape))
    return xr.DataArray(values, coords | {"year": np.arange(1980, 2020)}, ["year", *dims], "gust")


def stations(lon, scale=3.0):
    lon = np.asarray(lon, float)
    lat = np.random.default_rng(1).uniform(50, 52, lon.size)
    names = [f"s{number}" for number in range(lon.size)]
    coords = {"station": names, "lat": ("station", lat), "lon": ("station", lon)}
    return winds(scale * np.ones(lon.size), coords)


def grid(land, lon=None):
    lon = np.arange(land.shape[1]) if lon is None else lon
    return winds(np.where(land, 3.0, np.nan), {"lat": np.arange(land.shape[0]), "lon": lon})


def flagged(status, bit):
    return (status.values & bit) != 0


pytestmark = pytest.mark.usefixtures("close_figures")


def test_ward_memberships_and_heights_of_lmomrfa(shared, reference):
    expected = reference("rfa")["ward_appalach"]
    table = pd.read_csv(shared / "data/textbook/appalach.csv").set_index("site").to_xarray()
    table = table.assign(lon=-table.long_west, a=np.log(table.area_sq_mi), e=table.elev_ft**0.5)
    for count, members in expected["membership"].items():
        fit = table.evt.regional(regions=int(count), features={"a": 3, "e": 1}, **QUICK)
        assert_array_equal(fit.region_id, members)
        assert_allclose(fit.join_height, expected["height_scipy_ward"][-59:], rtol=1e-9)


def test_stations_agree_with_scipy_on_either_side_of_the_antimeridian():
    lon = np.random.default_rng(2).uniform(-10, 10, 30)
    data = stations(lon)
    points = np.column_stack([data.lat, lon, data.mean("year")])
    tree = hierarchy.ward(points / points.std(axis=0, ddof=1))
    expected = pd.factorize(hierarchy.fcluster(tree, 4, "maxclust"))[0] + 1
    for turned in (lon, lon % 360, lon % 360 - 180):
        fit = stations(turned).evt.regional(regions=4, features="l1", **QUICK)
        assert_array_equal(fit.region_id, expected)
        assert_allclose(fit.join_height, tree[:, 2])


def test_regions_on_a_grid_are_contiguous_whatever_the_features():
    land = np.ones((12, 15), bool)
    land[:9, 7] = False
    fit = grid(land).evt.regional(regions=5, features={"l1": 5}, **QUICK)
    assert_array_equal(fit.region_id.notnull(), land)
    assert [ndimage.label(fit.region_id == number)[1] for number in range(1, 6)] == [1] * 5


def test_islands_join_the_nearest_land():
    land = np.zeros((6, 30), bool)
    land[:, :6] = land[:, 24:] = land[2, 8] = land[3, 21] = True
    ids = grid(land).evt.regional(regions=2, **QUICK).region_id.values
    assert_array_equal(ids[land], 1 + (np.nonzero(land)[1] > 15))


def test_a_global_grid_closes_on_itself():
    land = np.ones((3, 36), bool)
    band = xr.DataArray(np.isin(np.arange(36), [34, 35, 0, 1]), dims="lon", name="band")
    data = grid(land, np.arange(-180, 180, 10)).assign_coords(band=band)
    ids = data.evt.regional(regions=2, features={"band": 1, "position": 0}, **QUICK).region_id
    assert_array_equal(ids[0], 2 - band)


def test_many_stations_are_linked_to_their_nearest(monkeypatch):
    monkeypatch.setattr("windex_xr.regional.ward.MOST_UNLINKED_SITES", 10)
    data = stations(np.repeat([0, 10, 20], 20)).assign_coords(lat=("station", np.full(60, 50)))
    assert_array_equal(data.evt.regional(regions=3, **QUICK).region_id, np.repeat([1, 2, 3], 20))


@pytest.mark.parametrize("regions", [3, "auto"])
def test_lazy_members_get_the_numbers_of_eager_ones(regions):
    one = grid(np.tri(6, 8, 3, bool))
    data = xr.concat([one, one**2 / 25, one * np.nan], "member")
    options = {"regions": regions, "features": ["l1"], "nsim": 30}
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = data.chunk(member=1, lat=2, lon=3).evt.regional(**options).evt.return_level(50)
    eager = data.evt.regional(**options)
    xr.testing.assert_equal(lazy.compute(), eager.evt.return_level(50))
    labelled = one.evt.regional(regions=eager.region_id.isel(member=0), nsim=30)
    assert_allclose(lazy.return_level.isel(member=0), labelled.evt.return_level(50).return_level)


def two_climates():
    return stations(np.repeat([0, 10], 15), np.repeat([1.5, 5], 15))


def test_auto_finds_two_climates_and_says_where_it_cannot():
    fit = two_climates().evt.regional(regions="auto", features={"l1": 1}, max_h=2)
    assert_array_equal(fit.region_id, np.repeat([1, 2], 15))
    assert_array_equal(fit.n_sites, [15, 15] + [0] * 8)
    assert not flagged(fit.region_status, Status.UNRESOLVED_REGION).any()
    mixed = stations(np.linspace(0, 9, 40), np.tile([1.5, 5], 20))
    fit = mixed.evt.regional(regions="auto", max_regions=2)
    assert flagged(fit.region_status, Status.UNRESOLVED_REGION).all()
    assert flagged(fit.evt.return_level(50).status, Status.UNRESOLVED_REGION).all()


@pytest.mark.parametrize("measures", ["independent", "correlated"])
def test_auto_judges_by_the_h_that_is_reported(measures):
    data = two_climates()
    data = data + 0.5 * (data.isel(station=-1, drop=True) - 25)
    h = data.evt.regional(measures=measures, nsim=50).H.values[0, 0]
    for margin, used in ((0.01, 1), (-0.01, 2)):
        options = {"max_h": h + margin, "max_regions": 2, "measures": measures, "nsim": 50}
        assert data.evt.regional(regions="auto", **options).region_id.max() == used


def one_odd_site():
    return stations(np.arange(20), np.r_[9, np.full(19, 2)])


def test_an_excluded_site_keeps_its_level_and_flag():
    fit = one_odd_site().evt.regional(exclude_discordant=True, **QUICK)
    assert fit.discordant[0]
    assert_array_equal(fit.pooled, ~fit.discordant)
    assert_allclose(fit.regional_t, fit.t[~fit.discordant].mean())
    level = fit.evt.return_level(50).isel(station=0)
    assert np.isfinite(level.return_level).all()
    assert flagged(level.status, Status.DISCORDANT).all()


def test_a_site_without_a_position_has_no_region():
    fit = stations([0, 1, np.nan]).evt.regional(regions=3, **QUICK)
    assert_array_equal(fit.region_id, [1, 2, np.nan])
    assert flagged(fit.status, Status.NOT_POOLED)[2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"regions": 0}, "at least 1"),
        ({"regions": True}, "whole number"),
        ({"regions": 99}, "too few sites"),
        ({"features": "l1"}, "regions=3"),
        ({"regions": 2, "max_regions": 4}, "auto"),
        ({"regions": "auto", **QUICK}, "needs H"),
        ({"regions": 2, "features": "hieght"}, "names among"),
        ({"regions": 2, "features": "maximum"}, "vary along"),
        ({"regions": 2, "features": xr.DataArray(10, name="height")}, "same at every site"),
        ({"regions": 2, "features": "station"}, "numbers"),
        ({"regions": 2, "features": {"position": 0}}, "weight 0"),
        ({"exclude_discordant": "no"}, "True or False"),
    ],
)
def test_bad_calls(options, words):
    with pytest.raises(WindexError, match=words):
        two_climates().evt.regional(**options)


def test_the_map_marks_discordant_sites():
    fit = one_odd_site().evt.regional(nsim=20)
    ax = fit.evt.plot.regions()
    (marks,) = [line for line in ax.lines if line.get_gid() == "flagged"]
    assert len(marks.get_xdata()) == fit.discordant.sum() > 0
    with pytest.raises(WindexError, match="formed regions"):
        fit.evt.plot.dendrogram()


def test_the_dendrogram_of_a_stored_fit_keeps_regions_together(tmp_path):
    two_climates().evt.regional(regions=3, **QUICK).to_netcdf(tmp_path / "fit.nc")
    fit = xr.load_dataset(tmp_path / "fit.nc")
    names = [label.get_text() for label in fit.evt.plot.dendrogram().get_xticklabels()]
    assert sorted(names) == sorted(fit.station.values)
    assert np.count_nonzero(np.diff(fit.region_id.sel(station=names))) == 2


@pytest.mark.parametrize(("regions", "used"), [("3", 3), ("auto", 2)])
def test_the_command_forms_regions(tmp_path, regions, used):
    table = two_climates().to_dataframe().reset_index()
    table.to_csv(tmp_path / "gusts.csv", index=False)
    flags = ["--regions", regions, "--features", "l1=2", "--exclude-discordant", "--no-maps"]
    flags += ["--units", "m/s", "--ci", "none", "--out", str(tmp_path / "out")]
    flags += ["--max-h", "2"] * (regions == "auto")
    assert main(["atlas", str(tmp_path / "gusts.csv"), *flags]) == 0
    assert xr.load_dataset(tmp_path / "out" / "atlas.nc").region_id.max() == used
