"""Heights, averaging periods, turbine classes and pressures, against figures worked by formula."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import windex_xr as wx
from windex_xr.cli.settings import Settings
from windex_xr.cli.steps import add_levels

STATIONS = list("abcdef")


@pytest.fixture(scope="module")
def maxima():
    values = 25 + 3 * np.random.default_rng(1).gumbel(size=(40, 6))
    attrs = {"units": "m s-1", "standard_name": "wind_speed", "averaging_period": 600}
    coords = {"year": np.arange(1981, 2021), "station": STATIONS, "height": 10.0}
    return xr.DataArray(values, coords, ("year", "station"), "wind", attrs)


@pytest.fixture(scope="module")
def levels(maxima):
    return maxima.evt.fit_gumbel().evt.return_level([10, 50], ci="delta")


def by_station(values):
    return xr.DataArray(values, {"station": STATIONS}, "station")


def without(levels, attr):
    bare = levels.copy()
    del bare.attrs[attr]
    return bare


def assert_scaled(converted, levels, factor):
    for name in set(levels.data_vars) - {"status"}:
        assert_allclose(converted[name] / levels[name], factor, rtol=1e-4)


@pytest.mark.parametrize(
    ("profile", "factor"),
    [({"alpha": 0.11}, 1.28825), ({"z0": 0.05}, 1.43459), ({"z0": "IV"}, 2.0)],
)
def test_profiles(levels, profile, factor):
    moved = levels.evt.to_height(100, **profile)
    assert_scaled(moved, levels, factor)
    assert moved["height"] == 100
    assert "from 10 m to 100 m" in moved.attrs["conversions"]
    assert_scaled(moved.evt.to_height(10, **profile), levels, 1)


def test_levels_of_a_regional_fit_and_a_posterior(maxima):
    regional = maxima.evt.regional(nsim=50).evt.return_level(50, ci="auto", resamples=100)
    posterior = maxima.evt.fit_gumbel(method="bayes", draws=200).evt.return_level(50, ci="auto")
    for levels, own in ((regional, "rmse"), (posterior, "predictive")):
        assert_allclose(levels.evt.to_height(100, z0=1)[own], 2 * levels[own])


def test_several_heights_from_stations_of_their_own_height(levels):
    masts = levels.assign_coords(height=("station", [10, 40, np.nan, 10, 10, 10]))
    with pytest.raises(wx.WindexError, match=r"1 of 6.*from_height"):
        masts.evt.to_height(160, alpha=0.5)
    moved = masts.evt.to_height([40, 160], from_height=2.5, alpha=0.5)
    assert moved["return_level"].dims == ("return_period", "height", "station")
    assert_allclose((moved["upper"] / levels["upper"].variable)[0, :, :3], [[2, 1, 4], [4, 2, 8]])


def test_a_map_is_matched_by_label_and_its_gaps_are_flagged(levels):
    z0 = by_station([1, 0.1, np.nan, 0, 20, 1])[::-1]
    moved = levels.evt.to_height(100, z0=z0)
    ratio = moved["return_level"] / levels["return_level"]
    assert_allclose(ratio[0], [2, 1.5, np.nan, np.nan, np.nan, 2])
    assert_array_equal(moved["status"][0] & wx.Status.NO_DATA, [0, 0, 1, 1, 1, 0])


def test_height_from_an_attribute(levels):
    stated = levels.drop_vars("height").assign_attrs(source_height="10 m")
    moved = stated.evt.to_height(100, z0=1)
    assert_scaled(moved, stated, 2)
    assert "source_height" not in moved.attrs


@pytest.mark.parametrize(
    ("exposure", "factor"),
    [("in-land", 1.66), ("off-land", 1.52), ("off-sea", 1.38), ("at-sea", 1.23), ("open", 1.434)],
)
def test_gust_factors(levels, exposure, factor):
    gusts = levels.evt.to_averaging("gust", exposure=exposure)
    assert_scaled(gusts, levels, factor)
    assert gusts["return_level"].attrs["standard_name"] == "wind_speed_of_gust"
    back = gusts.evt.to_averaging("1h", exposure=exposure).evt.to_averaging(600, exposure=exposure)
    assert_scaled(back, levels, 1)
    assert back.attrs["conversions"].count("averaging from") == 3


@pytest.mark.parametrize(
    ("exposure", "turbulence"),
    [("in-land", 0.25), ("off-land", 0.2), ("off-sea", 0.15), ("at-sea", 0.1)],
)
def test_wmo_factors_follow_from_the_method_behind_them(levels, exposure, turbulence):
    """The modified ESDU method of Harper, Kepert and Ginger (2010, Appendix D), at 10 m."""
    time_scale = 3.13 * 10**0.2
    briefness = time_scale / np.array([3, 60, 600])
    crossings = 3600 * (0.007 + 0.213 * briefness**0.654) / time_scale
    peak = np.sqrt(2 * np.log(crossings))
    over_hour = 1 + turbulence * (peak + 0.577 / peak) * (1 - 0.193 * (briefness + 0.1) ** -0.68)
    gust, minute = over_hour[:2] * (0.2193 * np.log(np.log10(600)) + 0.7242)
    factors = {"gust": round(gust, 2), "1min": round(minute, 2), "1h": 1 / round(over_hour[2], 2)}
    for averaging, factor in factors.items():
        assert_scaled(levels.evt.to_averaging(averaging, exposure=exposure), levels, factor)


def test_a_surface_factor_is_doubted_aloft(levels):
    with pytest.warns(wx.WindexWarning, match="for 10 m"):
        levels.assign_coords(height=100).evt.to_averaging("1h", exposure="open")


def test_classes_at_their_limits(levels):
    hub = levels.sel(return_period=[50]).assign_coords(height=100)
    hub["return_level"].values = np.array([[37.5, 37.6, 42.5, 50, 50.1, np.nan]])
    hub["upper"] = hub["return_level"] + 1
    classes = hub.evt.iec_class()
    assert_array_equal(classes["iec_class"], [3, 2, 2, 1, 0, np.nan])
    assert_array_equal(classes["iec_class_upper"], [2, 2, 1, 0, 0, np.nan])
    assert_allclose(classes["v_e50"][3], 70)
    assert hub.assign_attrs(source_units="knots").evt.iec_class()["iec_class"][4] == 3


def test_a_class_from_a_surface_gust_is_refused_with_a_mend_that_works(levels):
    gusts = without(levels, "source_averaging_period")
    gusts.attrs["source_standard_name"] = "wind_speed_of_gust"
    with pytest.raises(wx.WindexError, match="gusts and are at 10 m") as refusal:
        gusts.evt.iec_class()
    mended = eval(str(refusal.value).split("values in ")[1].rstrip("."), {"levels": gusts})
    expected = levels["return_level"][1] * 1.06 / 1.52 * 10**0.11
    assert_allclose(mended.evt.iec_class()["v_ref"], expected)


def test_pressure(levels):
    flat = levels.assign(return_level=levels["return_level"] * 0 + 144, lower=-levels["lower"])
    pressure = flat.assign_attrs(source_units="km/h").evt.velocity_pressure()
    assert_allclose(pressure["velocity_pressure"], 1000)
    assert_allclose(pressure["standard_error"], 50 * levels["standard_error"] / 3.6)
    assert (pressure["lower"] == 0).all()
    assert pressure["upper"].attrs["units"] == "Pa"


def test_a_stored_atlas_becomes_plain_levels_lazily(maxima, levels, tmp_path, no_compute):
    settings = Settings((), periods=(10.0, 50.0), ci="delta")
    add_levels(maxima.evt.fit_gumbel(), settings).evt.to_netcdf(tmp_path / "atlas.nc")
    with xr.open_dataset(tmp_path / "atlas.nc", chunks={}) as atlas:
        z0 = by_station(np.ones(6)).chunk(3)
        with no_compute():
            moved = atlas.evt.to_height(100, z0=z0).evt.to_averaging("10min")
            results = [moved, moved.evt.iec_class(), moved.evt.velocity_pressure()]
        assert set(moved.data_vars) == set(levels.data_vars)
        assert_allclose(moved["upper"], 2 * levels["upper"])
        with pytest.raises(wx.WindexError, match="needs a fit"):
            moved.evt.return_level(20)
        for number, result in enumerate(results):
            result.evt.to_netcdf(tmp_path / f"{number}.nc")
    classes = xr.load_dataset(tmp_path / "0.nc").evt.iec_class()
    assert_array_equal(classes["iec_class"], xr.load_dataset(tmp_path / "1.nc")["iec_class"])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: x.evt.to_height(100), "alpha="),
        (lambda x: x.evt.to_height(100, alpha=0.1, z0=1), "one of"),
        (lambda x: x.evt.to_height(0, alpha=0.1), "metres"),
        (lambda x: x.evt.to_height(250, z0=0.05), "200 m"),
        (lambda x: x.evt.to_height(100, z0=10), "z0=10"),
        (lambda x: x.evt.to_height(100, alpha=0.1, from_height=2), "contradicts"),
        (lambda x: x.drop_vars("height").evt.to_height(100, alpha=0.1), "from_height"),
        (lambda x: x.evt.to_height([50, 80], z0=1).evt.to_height(9, z0=1), "several heights"),
        (lambda x: x.evt.to_height(100, z0=by_station(np.ones(6))[1:]), "does not match"),
        (lambda x: x["return_level"].evt.to_height(100, z0=1), "needs return levels"),
        (lambda x: x.evt.to_averaging("gust"), "exposure="),
        (lambda x: x.evt.to_averaging("gust", factor=0.7), "wrong way"),
        (lambda x: x.evt.to_averaging("1D", exposure="open"), "no gust factor"),
        (lambda x: x.evt.to_averaging("gust", from_averaging="1h"), "contradicts"),
        (lambda x: without(x, "source_averaging_period").evt.to_averaging(3), "from_averaging"),
        (lambda x: x.sel(return_period=10).evt.iec_class(), "50-year"),
        (lambda x: x.assign_coords(month=1).evt.iec_class(), "whole year"),
        (lambda x: without(x, "source_units").evt.velocity_pressure(), "unit"),
        (lambda x: x.evt.velocity_pressure(air_density=1225), "air_density"),
    ],
)
def test_refusals(levels, call, words):
    with pytest.raises(wx.WindexError, match=words):
        call(levels)
