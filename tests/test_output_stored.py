"""Files of format 1 must keep answering. Never regenerate them: a new format gets a new folder.

They hold results of `synthetic_grid((2, 3), years=25)`, written by version 0.1.0; the
hierarchical fit is of its first row. `atlas.toml` is the settings file of a run on that grid.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import windex_xr as wx
from windex_xr.cli import main

FOLDER = Path(__file__).parent / "stored" / "format1"
PERIODS = xr.DataArray([10.0, 50.0, 100.0], dims="return_period")


def stored(name):
    return xr.load_dataset(FOLDER / f"{name}.nc")


def gev_levels(fit):
    return fit.mu + fit.sigma * ((-np.log(1 - 1 / PERIODS)) ** -fit.xi - 1) / fit.xi


def gpd_levels(fit):
    return fit.threshold + fit.sigma * ((fit.rate * PERIODS) ** fit.xi - 1) / fit.xi


def regional_levels(fit):
    return fit.index_value * gev_levels(fit.isel(region=0))


def neighbourhood_levels(fit):
    return fit.index_value * gev_levels(fit)


def posterior_levels(fit):
    return gev_levels(fit).median(["chain", "draw"])


def assert_same_numbers(found, expected):
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(found.transpose(*expected.dims), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "closed_form"),
    [
        ("gev", gev_levels),
        ("gpd", gpd_levels),
        ("regional", regional_levels),
        ("neighbourhoods", neighbourhood_levels),
        ("posterior", posterior_levels),
    ],
)
def test_stored_fits_answer(name, closed_form):
    fit = stored(name)
    assert fit.windex_format == 1
    assert_same_numbers(fit.evt.return_level(PERIODS.values).return_level, closed_form(fit))


def test_a_stored_fit_with_covariates_answers():
    fit = stored("covariates")
    in_2000 = fit.assign(mu=fit.mu + fit.mu_year * (2000 - fit.year_mean))
    levels = fit.evt.return_level(PERIODS.values, at={"year": 2000})
    assert_same_numbers(levels.return_level, gev_levels(in_2000))


def test_a_stored_hierarchical_fit_answers():
    fit = stored("hierarchical")
    level = fit.evt.return_level(10).return_level.squeeze("return_period")
    survival = (1 + fit.xi * (level - fit.threshold) / fit.sigma).clip(min=0) ** (-1 / fit.xi)
    storms_a_year = (fit.rate * survival).sum("month").median(["chain", "draw"])
    # The level also allows for the uncertain rates, which this formula holds fixed.
    np.testing.assert_allclose(storms_a_year, -np.log(0.9), rtol=0.1)


def test_stored_settings_repeat_their_run(tmp_path):
    wx.datasets.synthetic_grid((2, 3), years=25).to_netcdf(tmp_path / "winds.nc")
    (tmp_path / "first").mkdir()
    config = shutil.copy(FOLDER / "atlas.toml", tmp_path / "first")
    assert main(["atlas", "--config", config, "--out", str(tmp_path / "again")]) == 0
    atlas = xr.load_dataset(tmp_path / "again" / "atlas.nc")
    assert (atlas.min_coverage, atlas.ci) == (0.9, "delta")
    for name in ("return_level", "upper"):
        np.testing.assert_allclose(atlas[name], stored("levels")[name], rtol=1e-5)


def test_stored_levels_match_their_fit_and_can_be_written_again(tmp_path):
    levels = xr.load_dataset(stored("levels").evt.to_netcdf(tmp_path / "levels.nc"))
    assert_same_numbers(levels.return_level, gev_levels(stored("gev")))
    today = stored("gev").evt.return_level(PERIODS.values, ci="delta")
    assert_same_numbers(today.standard_error, levels.standard_error)


def test_a_newer_format_is_not_rewritten(tmp_path):
    with pytest.raises(wx.DataError, match="Upgrade"):
        stored("gev").assign_attrs(windex_format=10**6).evt.to_netcdf(tmp_path / "fit.nc")
