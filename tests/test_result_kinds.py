"""Every kind of result says what it is, survives a file, and refuses what it cannot answer."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from result_kinds import MAKERS, result

import windex_xr as wx

# The user's own coordinates are carried through as they came.
GIVEN = {"lat", "lon", "station", "elevation", "half"}
LABELS = {"year", "region", "region_id"}

FITS = {"gev", "gumbel", "gpd", "posterior", "hierarchical", "regional", "neighbourhoods"}
FITS |= {"ungauged"}
POOLED = {"regional", "neighbourhoods"}
LEVELS = {name for name in MAKERS if name.endswith("levels")} | {"comparison"}

# Each method, its options, and the only results that it takes.
CALLS = {
    "block_maxima": ({}, {"block_maxima"}),
    "peaks": ({}, {"peaks"}),
    "lmoments": ({}, {"block_maxima"}),
    "threshold_scan": ({}, {"peaks"}),
    "extremal_index": ({}, set()),
    "by_sector": ({}, set()),
    "levels_by_month": ({"periods": 50}, set()),
    "fit": ({}, {"block_maxima"}),
    "fit_gev": ({}, {"block_maxima"}),
    "fit_gumbel": ({}, {"block_maxima"}),
    "fit_gpd": ({}, {"peaks"}),
    "fit_hierarchical": ({}, set()),
    "compare": ({"ci": None}, {"block_maxima"}),
    "assumptions": ({}, {"block_maxima", "lmoments", "peaks", "gev", "gumbel", "gpd"}),
    "goodness_of_fit": ({"resamples": 20}, {"gev", "gumbel", "gpd"}),
    "regional": ({"nsim": 20}, {"block_maxima", "lmoments"}),
    "ungauged": ({"index_value": 25, "index_se": 1}, {"regional"}),
    "return_level": ({"periods": 50}, FITS),
    "return_period": ({"speed": 30}, FITS),
    "growth_curve": ({"periods": 50}, POOLED),
    "accuracy": ({"periods": 50, "dists": "gev", "resamples": 20}, POOLED),
    "waic": ({}, {"posterior"}),
    "to_height": ({"height": 80, "from_height": 10, "alpha": 0.1}, LEVELS - {"hub_levels"}),
    "to_averaging": ({"averaging": "1min", "from_averaging": "10min", "factor": 1.1}, LEVELS),
    "iec_class": ({}, {"hub_levels"}),
    "velocity_pressure": ({}, LEVELS),
}


@pytest.mark.parametrize("name", MAKERS)
def test_a_result_describes_itself_and_survives_a_file(name, tmp_path):
    made = result(name)
    assert made.source_variable in made.title
    opened = xr.load_dataset(made.evt.to_netcdf(tmp_path / "result.nc"))
    for key, value in made.attrs.items():
        np.testing.assert_array_equal(opened.attrs[key], value)
    for key, variable in made.variables.items():
        found = opened.variables[key].transpose(*variable.dims)
        np.testing.assert_array_equal(found, variable, err_msg=key)
        plain = key.removeprefix("gauged_")
        if plain in GIVEN:
            continue
        assert variable.attrs["long_name"] == found.attrs["long_name"], key
        if variable.dtype.kind in "fiu" and plain not in LABELS and "status" not in key:
            assert all(one.attrs.get("units") for one in (variable, found)), key


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gumbel", "to the power 2"),
        ("sector_levels", "by sector"),
        ("monthly_levels", "each month"),
        ("ungauged_levels", "ungauged"),
        ("hierarchical_levels", "hierarchical"),
        ("hub_levels", "converted"),
    ],
)
def test_a_title_says_what_sets_the_result_apart(name, words):
    assert words in result(name).title


def test_every_method_is_tried():
    public = {name for name in dir(xr.Dataset().evt) if not name.startswith("_")}
    assert public - CALLS.keys() == {"plot", "to_netcdf", "to_zarr"}


@pytest.mark.parametrize("method", CALLS)
def test_a_method_takes_its_own_kinds_and_refuses_the_rest(method):
    options, expected = CALLS[method]
    taken = set()
    for name in MAKERS:
        try:
            getattr(result(name).evt, method)(**options)
        except wx.WindexError:
            continue
        taken.add(name)
    assert taken == expected


@pytest.mark.parametrize("name", sorted(LEVELS - {"hub_levels"}))
def test_levels_of_every_kind_convert_with_their_bounds(name):
    levels = result(name)
    high = levels.evt.to_height(100, from_height=10, alpha=0.2)
    speeds = {"return_level", "predictive", "lower", "upper", "standard_error"} & {*levels}
    for key in speeds:
        np.testing.assert_allclose(high[key], levels[key] * 10**0.2)


def test_the_highest_monthly_level_gives_no_class():
    highest = result("monthly_levels").max("month", keep_attrs=True)
    with pytest.raises(wx.DataError, match="whole year"):
        highest.evt.iec_class()


def test_the_threshold_figure_takes_a_title_like_the_others():
    axes = result("threshold_scan").evt.plot.thresholds(lat=50, lon=5, title="A synthetic cell")
    assert axes[0].get_title().startswith("A synthetic cell")
    plt.close(axes[0].figure)
