"""A trend asked for values far beyond its record says so."""

import numpy as np
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima

import windex_xr as wx
from windex_xr.cli import main

YEARS = np.arange(1980, 2021)
TREND = {"mu": "year"}


@pytest.fixture
def winds():
    return gev_maxima(3, YEARS.size).assign_coords(year=YEARS)


@pytest.mark.parametrize("ask", ["return_level", "return_period"])
@pytest.mark.parametrize("far", [1959, 2041])
def test_more_than_half_the_range_beyond_either_end_warns_once(winds, ask, far):
    answer = getattr(winds.evt.fit_gev(covariates=TREND).evt, ask)
    answer(30, at={"year": [1960, 2040]})
    with pytest.warns(wx.WindexWarning, match=rf"year={far} lies far .*\(1980 to 2020\)") as caught:
        answer(30, at={"year": [2000, far]})
    assert [warning.filename for warning in caught] == [__file__]


def test_each_cell_has_its_own_record_and_one_without_a_fit_has_none(winds):
    winds[0, 3:] = np.nan
    winds[1, 21:] = np.nan
    fit = winds.evt.fit_gumbel(covariates=TREND)
    with pytest.warns(wx.WindexWarning, match=r"at one site or more \(1980 to 2000\)"):
        fit.evt.return_level(50, at={"year": 2020})
    fit.isel(site=[0, 2]).evt.return_level(50, at={"year": 2020})


def test_lazy_stored_and_trimmed_fits_warn_without_computing(winds, no_compute, tmp_path):
    lazy = winds.chunk(site=1).evt.fit_gev(covariates=TREND)
    lazy.evt.to_netcdf(tmp_path / "fit.nc")
    lazy.evt.to_zarr(tmp_path / "fit.zarr")
    with xr.open_dataset(tmp_path / "fit.nc", chunks={}) as stored:
        for fit in (lazy, stored, stored.drop_dims("block"), xr.open_zarr(tmp_path / "fit.zarr")):
            with no_compute():
                fit.evt.return_level(50, at={"year": 2040})
                with pytest.warns(wx.WindexWarning, match=r"\(1980 to 2020\)"):
                    fit.evt.return_level(50, at={"year": 2100}, ci="delta")


def test_a_path_is_checked_unless_it_is_lazy_which_is_said(winds, no_compute):
    warming = xr.DataArray(np.linspace(0, 1, YEARS.size), {"year": YEARS}, name="warming")
    path = xr.DataArray([1.2, 3.0], {"year": [2030, 2100]})
    fit = winds.evt.fit_gev(covariates={"mu": warming})
    with pytest.warns(wx.WindexWarning, match=r"warming=3 lies far .*\(0 to 1\)"):
        fit.evt.return_level(50, at={"warming": path})
    with no_compute(), pytest.warns(wx.WindexWarning, match="not checked"):
        fit.evt.return_level(50, at={"warming": path.chunk()})


def test_the_command_and_its_report_say_so(tmp_path, capsys):
    daily_grid().to_netcdf(tmp_path / "grid.nc")
    flags = ["--covariates", "mu=year", "--at", "year=2200", "--ci", "none", "--no-maps"]
    out = tmp_path / "out"
    assert main(["atlas", str(tmp_path / "grid.nc"), *flags, "--report", "--out", str(out)]) == 0
    assert capsys.readouterr().err.count("year=2200 lies far beyond") == 1
    assert "year=2200 lies far beyond" in (out / "report.html").read_text("utf-8")
