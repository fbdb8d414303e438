import numpy as np
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima

import windex_xr as wx

WIND = daily_grid(3).chunk()
TWO = xr.Dataset({"gust": WIND, "wind_speed": WIND})
UNDECODED = WIND.assign_coords(time=("time", np.arange(1096), {"units": "days since 1990-1-1"}))

BAD_CALLS = {
    "no variable 'gusts'. Did you mean 'gust'": lambda: TWO.evt.fit_gev("gusts"),
    "Several winds.*'gust', 'wind_speed'": lambda: TWO.evt.fit_gev(),
    "Name the one to use.*'rain'": lambda: WIND.to_dataset(name="rain").evt.peaks(),
    "No time dimension": lambda: WIND.isel(time=0).evt.fit_gev(),
    "coordinate of dates": lambda: WIND.drop_vars("time").evt.fit_gev(),
    "no dimension 'tme'": lambda: WIND.evt.fit_gev(dim="tme"),
    "decode_cf": lambda: UNDECODED.evt.fit_gev(dim="time"),
    "still packed": lambda: WIND.assign_attrs(scale_factor=0.1).evt.fit_gev(),
    "empty along 'time'": lambda: WIND.sel(time=slice("2050", None)).evt.fit_gev(),
    "not numbers": lambda: WIND.astype(str).evt.fit_gev(),
    "Rename it": lambda: WIND.assign_coords(status=1).evt.fit_gev(),
    "no option 'treshold'. Did you mean 'threshold'": lambda: WIND.evt.fit_gpd(treshold=1),
    "too many positional": lambda: WIND.evt.fit_gev(None, "mle"),
    "Did you mean 'mle'": lambda: WIND.evt.fit_gev(method="ML"),
    "cannot be fitted with method='mle'": lambda: WIND.evt.fit(dist="glo", method="mle"),
    "call fit_gpd": lambda: WIND.evt.fit(dist="gpd"),
    "block='week'": lambda: WIND.evt.block_maxima(block="week"),
    "block='1M'": lambda: WIND.evt.block_maxima(block="1M"),
    "shorter than the time step": lambda: WIND.evt.block_maxima(block="6h"),
    "from 1 to 12": lambda: WIND.evt.block_maxima(months=[0]),
    "No time step falls in": lambda: WIND[:40].evt.block_maxima(months=[7]),
    "min_coverage=80": lambda: WIND.evt.block_maxima(min_coverage=80),
    "Add block=None": lambda: WIND.evt.block_maxima(blocks_per_year=12),
    "taken as maxima already": lambda: gev_maxima(1, 9).evt.fit_gev(block="month"),
    "separation=48 ": lambda: WIND.evt.peaks(separation=48),
    "quantile=98": lambda: WIND.evt.peaks(quantile=98),
    "Give one of them": lambda: WIND.evt.peaks(threshold=1, quantile=0.9),
    "varies along 'time'": lambda: WIND.evt.peaks(threshold=WIND),
    "lacks '7.0'": lambda: WIND.evt.peaks(threshold=WIND[0, :, :2]),
    "Storms need dates": lambda: gev_maxima(1, 9).evt.fit_gpd(),
    "'quantile' cannot take effect": lambda: WIND.evt.peaks().evt.fit_gpd(quantile=0.9),
    "needs a wind series": lambda: WIND.evt.peaks().evt.fit_gev(),
    "needs a fit": lambda: WIND.evt.return_level(50),
    "Give periods above 1": lambda: WIND.evt.fit_gev().evt.return_level([1, 50]),
    "periods='fifty'": lambda: WIND.evt.fit_gev().evt.return_level("fifty"),
    "level=95": lambda: WIND.evt.fit_gev().evt.return_level(50, ci="delta", level=95),
    "ci=0.95": lambda: WIND.evt.fit_gev().evt.return_level(50, ci=0.95),
    "needs xi": lambda: WIND.evt.fit_gev().drop_vars("xi").evt.return_level(50),
    "Upgrade": lambda: WIND.evt.fit_gev().assign_attrs(windex_format=99).evt.return_level(50),
}


@pytest.mark.parametrize("message", BAD_CALLS)
def test_a_bad_call_raises_at_once_and_says_why(message, no_compute):
    with no_compute(), pytest.raises(wx.WindexError, match=message):
        BAD_CALLS[message]()
