"""The error of an index, and levels at places without a record. All data is synthetic."""

import numpy as np
import pytest
import xarray as xr
from samples import regional_stations
from scipy import stats

import windex_xr as wx

QUICK = {"dist": "gev", "nsim": 0}
PLACES = {"lat": [50.5, 53.5], "lon": [4.0, 5.0], "elevation": [30.0, 60.0]}


@pytest.fixture(scope="module")
def winds():
    return regional_stations()


@pytest.fixture(scope="module")
def fit(winds):
    return winds.evt.regional(regions="half", **QUICK)


@pytest.mark.parametrize(("index", "table"), [("mean", False), ("mean", True), ("median", False)])
def test_the_error_of_an_index_is_its_spread_between_records(index, table):
    values = stats.genextreme.rvs(0.1, 25, 3, size=(3000, 35), random_state=0)
    data = xr.DataArray(values, dims=["station", "year"], name="gust")
    if table:
        data = data.evt.lmoments().drop_attrs(deep=False)
    fit = data.evt.regional(index=index, **QUICK)
    spread = getattr(np, index)(values, axis=1).std()
    assert np.sqrt((fit.index_se**2).mean()) == pytest.approx(spread, rel=0.06)


def test_a_sites_own_index_gives_its_level_and_error(fit):
    places = fit.evt.ungauged(fit, index_value="index_value", index_se="index_se")
    found, own = (each.evt.return_level([10, 50], ci="auto") for each in (places, fit))
    for name in ("return_level", "standard_error"):
        np.testing.assert_allclose(found[name], own[name])
    np.testing.assert_allclose(found.upper, own.upper, rtol=0.03)


def test_an_exact_index_scales_the_curve_and_an_error_widens_it(fit):
    curve = fit.evt.growth_curve(50, ci="auto").sel(region="north").squeeze()
    places = fit.evt.ungauged(index_value=[30, 30, -1], index_se=[0, 15, 1], region="north")
    levels = places.evt.return_level(50, ci="auto").squeeze()
    assert levels.lower[0] == pytest.approx(30 * curve.lower.item())
    assert np.log(levels.upper / levels.lower)[1] / 2 == pytest.approx(1.96 * 0.5, rel=0.01)
    assert levels.return_level[2].isnull()
    assert levels.status[2] & wx.Status.NO_DATA
    back = places.evt.return_period(30 * curve.growth_factor.item())
    np.testing.assert_allclose(back.return_period, [50, 50, np.nan])


@pytest.mark.parametrize("log", [True, False])
def test_the_regression_is_that_of_scipy(winds, log):
    fit = winds.evt.regional(correlation=0, **QUICK)
    x, y = fit.elevation.values, (np.log if log else np.asarray)(fit.index_value.values)
    line, new = stats.linregress(x, y), np.array([40.0, 900.0])
    places = fit.evt.ungauged({"elevation": new}, features="elevation", log=log)
    np.testing.assert_allclose(places.coefficient, [line.intercept, line.slope])
    assert places.r_squared == pytest.approx(line.rvalue**2)
    error = line.stderr * np.sqrt((x.size + 1) * x.var() + (new - x.mean()) ** 2)
    np.testing.assert_allclose(places.index_se, error * (places.index_value if log else 1))
    assert places.status.values.tolist() == [0, wx.Status.EXTRAPOLATED]


@pytest.mark.parametrize("pooling", [{"regions": "half"}, {"neighbours": 8}])
def test_places_survive_dask_slicing_and_a_file(winds, pooling, tmp_path, no_compute):
    members = xr.concat([winds, 2 * winds], "member").assign_coords(member=["a", "b"])
    grid = xr.Dataset(coords={"lat": [50.5, 52.0, 53.5], "lon": [4.0, 365.0]})
    features = ["lat", "lon"]
    places = members.evt.regional(**pooling, **QUICK).evt.ungauged(grid, features=features)
    options = {"ci": "auto", "resamples": 100}
    levels = places.evt.return_level(50, **options)
    assert set(levels.dims) == {"return_period", "member", "lat", "lon"}
    assert levels.upper.notnull().all()
    np.testing.assert_allclose(levels.upper.sel(member="b"), 2 * levels.upper.sel(member="a"))
    assert not (levels.status & wx.Status.EXTRAPOLATED).sel(lat=52).any()

    lazy = members.chunk(station=7, member=1).evt.regional(**pooling, **QUICK)
    lazy = lazy.assign_coords(lat=winds.lat, lon=winds.lon)
    if "neighbours" in pooling:
        lazy["pooled"] = lazy["pooled"].compute()
    with no_compute():
        later = lazy.evt.ungauged(grid, features=features).evt.return_level(50, **options)
    xr.testing.assert_allclose(later.compute(), levels)

    places.to_netcdf(tmp_path / "places.nc")
    one = {"lat": 53.5, "lon": 4.0, "member": "b"}
    stored = xr.load_dataset(tmp_path / "places.nc").sel(one)
    np.testing.assert_allclose(stored.evt.return_level(50, **options).upper, levels.upper.sel(one))
    period = stored.evt.return_period(levels.return_level.sel(one).item()).return_period
    assert period == pytest.approx(50)


def test_a_place_takes_the_region_of_the_nearest_site(fit):
    places = fit.evt.ungauged({"lat": [50.1, 53.9, np.nan], "lon": 4.0}, index_value=25)
    assert places.region_id.values.tolist() == ["south", "north", ""]
    levels = places.evt.return_level(50).squeeze()
    assert levels.return_level.isnull().values.tolist() == [False, False, True]
    assert levels.status[2] & wx.Status.NOT_POOLED


def test_collinear_features_give_no_index(fit):
    doubled = fit.assign_coords(twice=2 * fit.lat)
    places = doubled.evt.ungauged({**PLACES, "twice": [101, 107]}, features=["lat", "twice"])
    assert places.index_value.isnull().all()
    assert (places.status == wx.Status.NO_REGRESSION).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "either"),
        ({"index_value": 25, "features": "lat"}, "either"),
        ({"index_value": [25, 26, 27]}, "do not match"),
        ({"index_value": -3}, "positive"),
        ({"index_value": "mean"}, "must hold numbers"),
        ({"index_value": xr.DataArray(50, attrs={"units": "knots"})}, "Convert"),
        ({"index_value": 25, "region": "east"}, "no region 'east'"),
        ({"features": "elevaton"}, "elevation"),
    ],
)
def test_bad_calls(fit, options, words):
    with pytest.raises(wx.WindexError, match=words):
        fit.evt.ungauged(PLACES, **options)
