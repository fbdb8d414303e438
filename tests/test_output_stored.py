"""Files of format 1 must keep answering. Never regenerate them: a new format gets a new folder.

They hold results of `synthetic_grid((2, 3), years=25)`, written by version 0.1.0.
"""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import windex_xr as wx

PERIODS = xr.DataArray([10.0, 50.0, 100.0], dims="return_period")


def stored(name):
    return xr.load_dataset(Path(__file__).parent / "stored" / "format1" / f"{name}.nc")


def gev_levels(fit):
    return fit.mu + fit.sigma * ((-np.log(1 - 1 / PERIODS)) ** -fit.xi - 1) / fit.xi


def gpd_levels(fit):
    return fit.threshold + fit.sigma * ((fit.rate * PERIODS) ** fit.xi - 1) / fit.xi


def regional_levels(fit):
    return fit.index_value * gev_levels(fit.isel(region=0))


def assert_same_numbers(found, expected):
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(found.transpose(*expected.dims), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "closed_form"),
    [("gev", gev_levels), ("gpd", gpd_levels), ("regional", regional_levels)],
)
def test_stored_fits_answer(name, closed_form):
    fit = stored(name)
    assert fit.windex_format == 1
    assert_same_numbers(fit.evt.return_level(PERIODS.values).return_level, closed_form(fit))


def test_stored_levels_match_their_fit_and_can_be_written_again(tmp_path):
    levels = xr.load_dataset(stored("levels").evt.to_netcdf(tmp_path / "levels.nc"))
    assert_same_numbers(levels.return_level, gev_levels(stored("gev")))
    today = stored("gev").evt.return_level(PERIODS.values, ci="delta")
    assert_same_numbers(today.standard_error, levels.standard_error)


def test_a_newer_format_is_not_rewritten(tmp_path):
    with pytest.raises(wx.DataError, match="Upgrade"):
        stored("gev").assign_attrs(windex_format=10**6).evt.to_netcdf(tmp_path / "fit.nc")
