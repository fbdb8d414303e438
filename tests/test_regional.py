import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import windex_xr as wx
from windex_xr import Status

GROWTH = stats.genextreme(0.05, loc=1.0, scale=0.12)
NAMES = list("abcdefghijkl")
HALVES = ["west"] * 6 + ["east"] * 6


def maxima(seed=0, years=40, **sizes):
    """Synthetic annual maxima of one homogeneous region."""
    sizes = sizes or {"station": 12}
    rng = np.random.default_rng(seed)
    shape = tuple(sizes.values())
    values = GROWTH.ppf(rng.random((years, *shape))) * rng.uniform(20, 30, shape)
    coords = {"year": 1970 + np.arange(years)}
    if sizes.get("station") == len(NAMES):
        coords["station"] = NAMES
    return xr.DataArray(values, coords, ["year", *sizes], "gust", {"units": "m s-1"})


def levels(fit, periods=50):
    return fit.evt.return_level(periods).return_level


def daily():
    time = pd.date_range("2000-01-01", "2011-12-31")
    values = 9 * np.random.default_rng(1).weibull(2, (time.size, 3, 4))
    coords = {"time": time, "lat": [50.0, 51, 52], "lon": [1.0, 2, 3, 4]}
    return xr.DataArray(values, coords, name="wind_speed", attrs={"units": "m s-1"})


def test_a_known_growth_curve_is_found():
    fit = maxima(station=400).evt.regional()
    growth = fit.evt.growth_curve([10, 100]).growth_factor
    assert fit.distribution.item() == "gev"
    assert_allclose(growth.sel(region=1), GROWTH.ppf([0.9, 0.99]) / GROWTH.mean(), rtol=0.01)
    assert_allclose(
        levels(fit, [10, 100]), (fit.l1 * growth.sel(region=1)).transpose(*levels(fit).dims)
    )


def test_h_and_z_are_standard_in_homogeneous_regions():
    fit = maxima(member=300, station=15, years=30).evt.regional(nsim=320)
    for measure in (fit.H.sel(measure=1), fit.Z.sel(dist="gev")):
        assert abs(measure.mean()) < 0.3
        assert 0.8 < measure.std() < 1.2


def test_discordancy_is_a_mahalanobis_distance_and_finds_an_odd_site():
    data = maxima()
    data[:, 3] = 25 + 3 * (data[:, 3] - data[:, 3].mean())
    fit = data.evt.regional()
    offset = fit[["t", "t3", "t4"]].to_dataarray().values
    offset = offset - offset.mean(axis=1, keepdims=True)
    assert_allclose(
        fit.discordancy, 4 * np.diag(offset.T @ np.linalg.solve(offset @ offset.T, offset))
    )
    assert fit.station[fit.status & Status.DISCORDANT != 0].values.tolist() == ["d"]
    assert (fit.status & Status.HETEROGENEOUS).all()


@pytest.mark.parametrize("dist", ["best", "pe3", "kappa", "gumbel", "wakeby", "gamma", "weibull"])
def test_the_median_index_is_the_two_year_level(dist):
    data = maxima()
    data[:5, 0] = np.nan
    fit = data.evt.regional(index="median", dist=dist)
    assert_allclose(levels(fit, 2).squeeze(), data.median("year"))
    by_mean = data.evt.regional(dist=dist).evt.growth_curve([2, 50]).growth_factor.squeeze()
    assert_allclose(fit.evt.growth_curve(50).growth_factor.item(), by_mean[1] / by_mean[0])


def test_every_form_of_input_gives_the_same_fit():
    series = daily()
    fit = series.evt.regional()
    table = xr.Dataset({name: series.evt.lmoments()[name] for name in ("n", "l1", "t", "t3", "t4")})
    for start in (series.to_dataset(), series.evt.block_maxima(), series.evt.lmoments(), table):
        other = start.evt.regional()
        xr.testing.assert_allclose(other.H, fit.H)
        xr.testing.assert_allclose(levels(other), levels(fit))
    assert fit.n_sites.item() == 12
    xr.testing.assert_equal(fit.maximum, series.evt.block_maxima().maximum)


def test_monthly_blocks_give_periods_in_years():
    fit = daily().evt.regional(block="month")
    in_blocks = fit.evt.return_level(1 / (1 - 0.98 ** (1 / 12)), periods_in="blocks")
    assert_allclose(levels(fit), in_blocks.return_level)
    growth = fit.evt.growth_curve(50).growth_factor.item()
    assert_allclose(levels(fit).squeeze(), fit.index_value * growth)
    assert_allclose(fit.evt.return_period(levels(fit).squeeze(drop=True)).return_period, 50)


@pytest.mark.parametrize(
    "regions",
    [
        HALVES,
        np.array(HALVES, "S"),
        "region",
        dict(zip(NAMES, HALVES, strict=True)),
        {"west": NAMES[:6], "east": NAMES[6:]},
        pd.Series(HALVES, NAMES)[::-1],
        xr.DataArray(HALVES, {"station": NAMES})[::-1],
    ],
)
def test_a_region_is_the_same_alone_as_among_others(regions):
    data = maxima().assign_coords(region=("station", HALVES))
    fit, alone = data.evt.regional(regions=regions), data[:, :6].evt.regional()
    assert fit.region.values.tolist() == ["east", "west"]
    assert fit.region_id.values.tolist() == HALVES
    assert_allclose(fit.H.sel(region="west"), alone.H[0])
    assert_allclose(levels(fit).sel(station=NAMES[:6]), levels(alone))


@pytest.mark.parametrize("regions", [[7] * 11 + [np.nan], ["x"] * 11 + [None], ["x"] * 11 + [""]])
def test_a_site_without_a_label_is_in_no_region(regions):
    fit = maxima().evt.regional(regions=regions)
    assert fit.region.values.tolist() == regions[:1]
    assert fit.status[-1] == Status.NOT_POOLED
    for part in (fit, fit.isel(region=0), fit.isel(region=0, drop=True)):
        assert np.isnan(levels(part).sel(station="l"))
        assert_allclose(
            levels(part).sel(station=NAMES[:11]), levels(maxima()[:, :11].evt.regional())
        )


def test_bad_sites_do_not_move_their_neighbours():
    data = maxima()
    data[:, 0], data[:, 1], data[3:, 2], data[7, 3] = np.nan, 20, np.nan, 999.9
    fit = data.evt.regional()
    bits = [Status.NO_DATA, Status.CONSTANT, Status.TOO_FEW_EXTREMES, Status.OUTLIER]
    assert (fit.status[:4] & bits).all()
    assert fit.pooled.values.tolist() == [False] * 4 + [True] * 8
    assert fit.discordant[3]
    found = levels(fit).squeeze()
    assert np.isfinite(found[:4]).values.tolist() == [False, False, True, True]
    assert_allclose(found[4:], levels(data[:, 4:].evt.regional()).squeeze())


def test_a_region_without_data_is_missing_and_flagged():
    data = maxima()
    data[:, 6:] = np.nan
    fit = data.evt.regional(regions=HALVES)
    east = fit.sel(region="east")
    assert (east.region_status, east.n_sites, east.distribution) == (Status.NO_DATA, 0, "")
    assert np.isnan(east.H).all()
    assert np.isnan(east.evt.growth_curve(50).growth_factor)
    assert np.isnan(levels((data * np.nan).evt.regional())).all()


def test_a_maximum_above_the_end_of_the_curve_is_flagged():
    fit = maxima().evt.regional(dist="gpa")
    end = (fit.mu - fit.sigma / fit.xi).item() * fit.index_value
    beyond = fit.maximum.max("block") > end
    assert beyond.any()
    assert ((fit.status & Status.OUTSIDE_SUPPORT != 0) == beyond).all()
    assert (fit.status & Status.NO_ACCEPTABLE_DISTRIBUTION).all()


def test_other_dimensions_are_carried_through():
    data = maxima(member=2, lat=3, height=2, lon=4).assign_coords(height=[10, 100])
    bands = xr.DataArray([1, 1, 2], dims="lat")
    fit = data.evt.regional(regions=bands)
    assert fit.H.dims == ("member", "height", "region", "measure")
    assert fit.n_sites[0, 0].values.tolist() == [8, 4]
    one = data.isel(member=1, height=1).evt.regional(regions=bands)
    xr.testing.assert_allclose(levels(fit).isel(member=1, height=1), levels(one))
    pooled = data.evt.regional(site_dims=["member", "lat", "lon"])
    assert pooled.n_sites.values.tolist() == [[24], [24]]


def test_positions_or_labels_say_which_dimensions_are_sites():
    data = maxima(run=2, mast=6)
    with pytest.raises(wx.DataError, match="site_dims"):
        data.evt.regional()
    placed = data.assign_coords(lat=("mast", np.arange(6.0)), lon=("mast", np.arange(6.0)))
    assert placed.evt.regional().n_sites.dims == ("run", "region")
    assert data.evt.regional(regions=xr.DataArray([1] * 6, dims="mast")).n_sites.size == 2
    with pytest.raises(wx.DataError, match="site_dims"):
        placed.evt.regional(regions=xr.DataArray([1, 2], dims="run"))
    assert data[:, 0, 0].evt.regional().n_sites.item() == 1


def test_nothing_is_computed_early(no_compute):
    with no_compute():
        fit = daily().chunk(time=1000, lat=2).evt.regional(index="median")
        results = [levels(fit), fit.H, fit.distribution, fit.evt.growth_curve(50).growth_factor]
        results.append(fit.chunk().evt.return_period(30).return_period)
    assert all(result.chunks is not None for result in results)


@settings(max_examples=8)
@given(st.integers(200, 5000), st.integers(1, 3), st.integers(1, 4), st.integers(1, 2))
def test_chunking_changes_no_number(time, lat, lon, member):
    series = xr.concat([daily(), daily() ** 1.1], "member")
    regions = series.lon > 2
    whole = series.evt.regional(regions=regions)
    chunked = series.chunk(time=time, lat=lat, lon=lon, member=member).evt.regional(regions=regions)
    xr.testing.assert_identical(chunked.compute(), whole)
    xr.testing.assert_identical(levels(chunked).compute(), levels(whole))


@given(st.floats(0.01, 100), st.permutations(range(12)), st.sampled_from(["mean", "median"]))
def test_rescaling_and_reordering_the_sites(factor, order, index):
    fit = maxima().evt.regional(index=index)
    other = (maxima()[:, order] * factor).evt.regional(index=index)
    assert_allclose(levels(other).sel(station=NAMES), levels(fit) * factor, rtol=1e-8)
    assert_allclose(other.H, fit.H, atol=1e-5)


def test_the_seed_sets_the_draws():
    h = [maxima().evt.regional(seed=seed).H.values for seed in (1, 1, 2)]
    assert (h[0] == h[1]).all()
    assert (h[0] != h[2]).all()


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("regions", [[*HALVES[:-1], None], [1] * 6 + [2] * 5 + [None]])
def test_a_fit_answers_after_saving_and_slicing(tmp_path, regions, chunks):
    fit = maxima().evt.regional(regions=regions)
    expected = levels(fit)
    maxima().chunk(station=5).evt.regional(regions=regions).to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc", chunks=chunks) as saved:
        xr.testing.assert_allclose(levels(saved), expected)
        for name in "ahl":
            assert_allclose(levels(saved.sel(station=name)), expected.sel(station=name))
        west = saved.sel(region=regions[0]).evt.return_level(50)
        assert_allclose(west.return_level, expected.where(fit.region_id == regions[0]))
        assert (west.status.sel(station="h") & Status.NOT_POOLED).all()
        masked = saved.where(fit.station != "b")
        assert_allclose(levels(masked), expected.where(fit.station != "b"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": "gve"}, "Did you mean 'gev'"),
        ({"index": "mode"}, "median"),
        ({"nsim": 0}, "other than 'best'"),
        ({"seed": -1}, "seed"),
        ({"regions": "zone"}, "not a coordinate"),
        ({"regions": [1, 2]}, "a label for each site"),
        ({"regions": [None] * 12}, "Every region label is missing"),
        ({"regions": {"z": 1}}, "names the site 'z'"),
        ({"regions": {1: ["a"], 2: ["a"]}}, "two regions"),
        ({"regions": xr.DataArray([1], {"station": ["a"]})}, "lack station"),
        ({"regions": "year"}, "vary along 'year'"),
        ({"site_dims": "stations"}, "Did you mean 'station'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(wx.OptionError, match=message):
        maxima().evt.regional(**options)


def test_other_bad_calls():
    table = maxima().evt.lmoments()[["n", "l1", "t", "t3", "t4"]].drop_attrs()
    fit = table.evt.regional()
    calls = {
        "lacks 't'": lambda: table.drop_vars("t").evt.regional(),
        "needs the maxima": lambda: table.evt.regional(index="median"),
        "taken already": lambda: table.evt.regional(block="month"),
        "needs a regional fit": lambda: table.evt.growth_curve(50),
        "above 1": lambda: fit.evt.growth_curve(1),
        "simulation": lambda: fit.evt.return_level(50, ci="delta"),
        "has lost": lambda: fit.drop_vars("sigma").evt.return_level(50),
    }
    for message, call in calls.items():
        with pytest.raises(wx.WindexError, match=message):
            call()


def test_selecting_a_candidate_does_not_label_the_levels_with_it():
    assert "dist" not in levels(maxima().evt.regional().sel(dist="gpa")).coords


def test_an_outlier_is_pooled_if_plausible_or_alone_or_asked_for():
    data = maxima()
    data[5:, 0], data[:5, 0], data[7, 1] = np.nan, [25, 25.1, 25.2, 25.3, 30], 999.9
    fit = data.evt.regional()
    assert (fit.status[:2] & Status.OUTLIER).all()
    assert fit.pooled[:2].values.tolist() == [True, False]
    assert data[:, 1].evt.regional().pooled
    assert data.evt.lmoments().drop_attrs(deep=False).evt.regional().pooled.all()


def test_shared_storms_lower_h_and_spread_z():
    rng = np.random.default_rng(0)
    scores = 0.8**0.5 * rng.normal(size=(35, 100, 1)) + 0.2**0.5 * rng.normal(size=(35, 100, 20))
    data = xr.DataArray(GROWTH.ppf(stats.norm.cdf(scores)), dims=["year", "member", "station"])
    fit = data.evt.regional()
    assert fit.H.sel(measure=1).mean() < -1.5
    assert fit.Z.sel(dist="gev").std() > 2
