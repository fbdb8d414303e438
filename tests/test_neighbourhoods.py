import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod
from scipy import stats

import windex_xr as wx
from windex_xr import Status
from windex_xr.regional import nearest

GROWTH = stats.genextreme(0.05, loc=1.0, scale=0.12)
SPHERE = Geod(a=6371.0088, f=0)


def grid(lat=range(50, 58), lon=range(9), years=30, correlation=0.0, growth=GROWTH):
    """Synthetic annual maxima with one growth curve."""
    rng = np.random.default_rng(0)
    own, common = rng.normal(size=(years, len(lat), len(lon))), rng.normal(size=(years, 1, 1))
    scores = correlation**0.5 * common + (1 - correlation) ** 0.5 * own
    coords = {"year": 1970 + np.arange(years), "lat": list(lat), "lon": list(lon)}
    values = 25 * growth.ppf(stats.norm.cdf(scores))
    return xr.DataArray(values, coords, name="gust", attrs={"units": "m s-1"})


def stations(count=60):
    """Spread over the whole globe, with records of 15 to 40 years."""
    rng = np.random.default_rng(1)
    data = grid([0], range(count), 40).isel(lat=0, drop=True).rename(lon="station")
    data = data.where(data.year < 1970 + xr.DataArray(rng.integers(15, 41, count), dims="station"))
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(-180, 180, count)
    return data.assign_coords(lat=("station", lat), lon=("station", lon))


def distances(data, site):
    lon, lat = data.lon.values, data.lat.values
    return SPHERE.inv(np.full(lon.size, lon[site]), np.full(lon.size, lat[site]), lon, lat)[2]


def pooled(data, **options):
    return data.evt.regional(**{"dist": "gev", **options})


def levels(fit):
    return fit.evt.return_level([10, 100]).return_level


@pytest.mark.parametrize(("count", "radius"), [(7, None), (None, 4000), (5, 3500), (500, None)])
def test_pools_are_the_nearest_sites_by_pyproj(count, radius, monkeypatch):
    monkeypatch.setattr(nearest, "PAIRS_AT_ONCE", 500)
    data = stations(150)
    data[:, ::7] = np.nan
    fit = pooled(data, neighbours=count, radius=radius)
    for site in np.flatnonzero(fit.n):
        away = np.where(fit.n > 0, distances(data, site), np.inf)
        pool = np.argsort(away)[: (count or 500) + 1]
        pool = pool[away[pool] <= (radius or 1e5)]
        n, t3 = fit.n.values[pool], fit.t3.values[pool]
        assert (fit.n_sites[site], fit.pool_n[site]) == (pool.size, n.sum())
        assert_allclose(fit.regional_t3[site], np.average(t3, weights=n))
        assert_allclose(fit.pool_radius[site], away[pool].max(), atol=1e-6)
    assert levels(fit).isel(station=slice(0, None, 7)).isnull().all()
    assert_array_equal(fit.status[::7], data.evt.lmoments().status[::7])


@pytest.mark.parametrize("options", [{}, {"index": "median"}, {"exclude_discordant": True}])
def test_a_pool_is_analysed_as_the_same_sites_are_as_a_region(options):
    data = stations()
    data[:, 5] = 25 + 3 * (data[:, 5] - 25)
    fit = pooled(data, neighbours=14, diagnostics=True, nsim=100, **options)
    assert fit.discordant[5]
    for site in np.argsort(distances(data, 5))[:3]:
        pool = data.isel(station=np.argsort(distances(data, site))[:15])
        region = pooled(pool, nsim=100, **options).isel(region=0, station=0)
        own = fit.isel(station=site)
        for name in ("xi", "V", "discordancy", "n_sites", "pooled", "index_se", "H", "Z", "status"):
            assert_allclose(own[name], region[name], rtol=1e-4, err_msg=name)
        assert_allclose(levels(own), levels(region))


def test_chunks_storage_order_and_longitude_convention_change_nothing():
    data = grid(range(-90, 91, 30), range(0, 360, 10))
    data[:, 2:4, 3:20] = np.nan
    whole = data.evt.regional(neighbours=5, nsim=20)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = data.chunk(lat=3, lon=13).evt.regional(neighbours=5, nsim=20)
        assert levels(lazy).chunksizes["lon"] == (13, 13, 10)
    xr.testing.assert_identical(lazy.compute(), whole)
    turned = data.assign_coords(lon=(data.lon + 180) % 360 - 180).sortby("lon")
    turned = turned.sortby("lat", ascending=False).transpose("lon", "year", "lat")
    other = levels(turned.evt.regional(neighbours=5, nsim=20))
    other = other.assign_coords(lon=other.lon % 360).sortby(["lat", "lon"])
    assert_allclose(other.transpose(*levels(whole).dims), levels(whole))


def test_pools_reach_across_the_antimeridian_and_the_pole():
    fit = pooled(grid([0], [-179.5, -170, 170, 179.5]), neighbours=1)
    assert_allclose(fit.regional_t[0, 0], fit.t[0, [0, 3]].mean())
    fit = pooled(grid([80, 89], [0, 180]), neighbours=1)
    assert_allclose(fit.regional_t[1, 0], fit.t[1].mean())
    assert_allclose(fit.pool_radius[1], 222.39, rtol=1e-4)


def test_other_dimensions_have_their_own_pools_and_masks():
    first, second = grid(), grid(correlation=0.5).where(lambda data: data.lon != 3)
    both = xr.concat([first, second], "member")
    for data in (both, both.chunk(member=1, lat=5)):
        fit = pooled(data, neighbours=8)
        assert_array_equal(levels(fit.isel(member=1)), levels(pooled(second, neighbours=8)))


def test_best_is_one_distribution_for_all_cells():
    for name, growth in {"gev": GROWTH, "gpa": stats.genpareto(-0.3, 1, 0.3)}.items():
        fit = grid(range(20), range(20), 60, growth=growth).evt.regional(neighbours=24, nsim=50)
        assert set(fit.distribution.values.ravel()) == {name}
        assert not {"H", "Z", "discordancy", "region"} & set(fit.variables)


@pytest.mark.parametrize("correlation", [0.0, 0.8])
def test_the_correlation_of_each_pool_is_found(correlation):
    fit = pooled(grid(years=400, correlation=correlation), neighbours=24)
    assert_allclose(fit.correlation, correlation, atol=0.04)


def test_diagnostics_only_where_asked():
    data = grid()
    asked = (data.lat == 52) & (data.lon > 5)
    some = pooled(data.chunk(lon=4), neighbours=8, diagnostics=asked, nsim=50)
    every = pooled(data, neighbours=8, diagnostics=True, nsim=50)
    for name in ("H", "Z", "discordancy"):
        assert_array_equal(some[name], every[name].where(asked))


def test_doubtful_sites_are_flagged_and_spoil_no_neighbour():
    data = stations(20)
    data[3, 0], data[3:, 1], data[:, 2] = 9999, np.nan, 20
    data["lat"] = data.lat.where(data.station != 3)
    fit = pooled(data, neighbours=6)
    assert_allclose(levels(fit)[:, 4:], levels(pooled(data[:, 4:], neighbours=6)))
    assert (fit.status[:4] & Status.NOT_POOLED).all()
    assert levels(fit)[0, :4].notnull().values.tolist() == [True, True, False, False]
    alone = pooled(data[:, 4:], radius=1)
    assert (alone.status & Status.SMALL_REGION).all()
    at_site = data[:, 4:].evt.fit_gev(method="lmoments")
    assert_allclose(levels(alone), levels(at_site), rtol=1e-6)
    assert levels((data * np.nan).evt.regional(neighbours=3)).isnull().all()


def test_a_fit_answers_after_slicing_and_saving(tmp_path):
    fit = pooled(grid().where(lambda data: data.lon > 0), neighbours=8, diagnostics=True, nsim=20)
    fit.to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc", chunks={"lat": 3}) as stored:
        assert_array_equal(levels(stored), levels(fit))
        cell = stored.sel(lat=53, lon=4).load()
    level = levels(cell)
    assert_allclose(level, levels(fit).sel(lat=53, lon=4))
    assert_allclose(cell.evt.growth_curve([10, 100]).growth_factor * cell.index_value, level)
    assert_allclose(cell.evt.return_period(float(level[1])).return_period, 100)


def test_a_table_of_lmoments_is_pooled_too():
    data = stations()
    table = data.evt.lmoments()[["n", "l1", "t", "t3", "t4"]].drop_attrs(deep=False)
    fit = pooled(table.reset_coords(["lat", "lon"]), neighbours=6)
    assert_allclose(levels(fit), levels(pooled(data, neighbours=6)))
    assert fit.correlation.isnull().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"neighbours": 0}, "whole number"),
        ({"radius": -5}, "above 0"),
        ({"neighbours": 4, "regions": "lat"}, "regions="),
        ({"diagnostics": True}, "goes with"),
        ({"neighbours": 4, "diagnostics": "yes"}, "boolean"),
        ({"neighbours": 4, "diagnostics": xr.DataArray([True], dims="lat")}, "does not match"),
        ({"neighbours": 4, "site_dims": "lat"}, "site_dims"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(wx.WindexError, match=message):
        grid().evt.regional(**options)


def test_positions_must_be_degrees():
    with pytest.raises(wx.WindexError, match="latitude and longitude"):
        pooled(stations().drop_vars("lat"), neighbours=4)
    with pytest.raises(wx.WindexError, match="not in degrees"):
        pooled(grid(lat=[5000, 6000]), neighbours=4)


def test_simulated_bounds_are_those_of_the_same_sites_as_a_region(tmp_path):
    data = grid(range(3), range(4), correlation=0.6).where(lambda data: data.lon > 0)
    pooled(data, neighbours=8).to_netcdf(tmp_path / "fit.nc")
    region = pooled(data, nsim=0).evt.return_level(50, ci="simulation")
    with xr.open_dataset(tmp_path / "fit.nc", chunks={"lat": 2}) as fit:
        found = fit.evt.return_level(50, ci="simulation").compute()
        cell = fit.isel(lat=1, lon=2).evt.return_level(50, ci="simulation").compute()
        growth = fit.evt.growth_curve(50, ci="simulation").compute()
    for name in ("lower", "upper"):
        assert_allclose(found[name], region[name], rtol=0.01)
        assert_array_equal(cell[name], found[name].isel(lat=1, lon=2))
    assert_array_equal(growth.lower < growth.growth_factor, found.return_level.notnull())


def test_pooling_halves_the_error_of_the_hundred_year_level():
    data = grid(np.arange(40) / 4, np.arange(40) / 4)
    index = 1 + 0.2 * np.sin(data.lat / 2) * np.cos(data.lon / 2)
    data, truth = (data * index).rename("gust"), 25 * index * GROWTH.ppf(0.99)
    fits = data.evt.fit_gev(method="lmoments"), pooled(data, neighbours=24)
    at_site, together = (float(((levels(fit)[1] - truth) ** 2).mean() ** 0.5) for fit in fits)
    assert together < at_site / 2
