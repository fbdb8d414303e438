"""The wind rose and the polar plot of levels."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import windex_xr as wx

pytestmark = pytest.mark.usefixtures("close_figures")


@pytest.fixture(scope="module")
def grid():
    return wx.datasets.synthetic_grid(2, years=15).compute()


def test_the_rose_shows_shares_of_all_readings():
    speed, degrees = [3, 12, 5, 0, 7, np.nan], [359, 1, 90, 0, np.nan, 90]
    data = xr.Dataset(
        {"wind_speed": ("time", speed), "wind_from_direction": ("time", degrees)},
        {"time": pd.date_range("2000-01-01", periods=6)},
    )
    ax = data.evt.plot.wind_rose(sectors=4, speeds=[5])
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    assert_allclose(heights, [[20, 20, 0, 0], [20, 0, 0, 0]])
    assert "20.0% calm, 20.0% without a direction" in ax.get_xlabel()
    assert (ax.get_theta_offset(), ax.get_theta_direction()) == (np.pi / 2, -1)


def test_each_level_is_drawn_over_its_sector_and_flags_are_named(grid):
    fit = grid.isel(lat=0, lon=0).evt.by_sector(sectors=4).evt.fit_gumbel()
    levels = fit.evt.return_level([10, 50], ci="delta")
    ax = levels.evt.plot.sector_levels(50)
    angles, radii = (np.reshape(values, (4, -1)) for values in ax.lines[0].get_data())
    assert_allclose(np.degrees(np.nanmean(angles, axis=1)), [0, 90, 180, 270], atol=1e-9)
    assert_allclose(radii[:, 0], levels["return_level"].sel(return_period=50))
    assert "short record" in ax.texts[0].get_text()
    assert "synthetic" in ax.get_title()
    assert_allclose(fit.evt.plot.sector_levels().lines[0].get_ydata(), radii.ravel())


def test_refusals(grid):
    with pytest.raises(wx.WindexError, match="Which lat and lon"):
        grid.evt.plot.wind_rose()
    with pytest.raises(wx.WindexError, match="polar"):
        grid.isel(lat=0, lon=0).evt.plot.wind_rose(ax=plt.subplots()[1])
    with pytest.raises(wx.WindexError, match="by sector"):
        grid.evt.fit_gumbel().evt.plot.sector_levels()
