import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import windex_xr as wx


def test_irish_stations_match_the_source():
    speed = wx.datasets.irish_stations().wind_speed
    assert speed.sizes == {"time": 6574, "station": 12}
    assert speed.notnull().all()
    assert (speed.units, speed.averaging_period) == ("m s-1", 86400)
    first = speed.sel(time="1961-01-01", station=["Roche's Point", "Valentia", "Belmullet"])
    np.testing.assert_allclose(first * 3600 / 1852, [15.04, 14.96, 18.50])
    # The means in m/s that gstat lists beside the positions.
    listed = [5.48, 6.75, 4.32, 5.38, 6.36, 3.65, 4.38, 8.03, 3.25, 4.48, 5.05, 6.00]
    np.testing.assert_allclose(speed.mean("time"), listed, atol=0.06)
    malin = speed.sel(station="Malin Head")
    np.testing.assert_allclose([malin.lat, malin.lon], [55 + 22 / 60, -7 - 20 / 60], atol=1e-4)


def test_a_long_simulation_confirms_the_true_levels():
    years, periods = 4000, np.array([1.1, 2, 10, 50, 200])
    speed = wx.datasets.synthetic_grid(2, years=years, seed=1).wind_speed
    maxima = np.maximum.reduceat(speed.values, np.flatnonzero(speed.time.dt.dayofyear == 1))
    levels = wx.datasets.synthetic_levels(periods, size=2).values
    exceedances = (maxima[:, None] > levels).sum(0)
    low, high = stats.binom.interval(0.999, years, 1 / periods[:, None, None])
    assert ((low <= exceedances) & (exceedances <= high)).all()
    assert speed.min() > 0


def test_the_grid_has_storms_and_seasons_and_says_it_is_synthetic():
    grid = wx.datasets.synthetic_grid((10, 12), years=10)
    speed = grid.wind_speed
    for label in (grid.title, grid.source, speed.long_name, grid.wind_from_direction.long_name):
        assert "synthetic" in label.lower()
    monthly = speed.groupby("time.month").mean()
    assert (monthly.sel(month=1) > 1.3 * monthly.sel(month=7)).all()
    anomaly = (speed.groupby("time.month") - monthly).values
    assert np.corrcoef(anomaly[1:, 0, 0], anomaly[:-1, 0, 0])[0, 1] > 0.3
    assert np.corrcoef(anomaly[:, 0, 0], anomaly[:, 0, 1])[0, 1] > 0.8
    assert abs(np.corrcoef(anomaly[:, 0, 0], anomaly[:, -1, -1])[0, 1]) < 0.4
    assert ((grid.wind_from_direction >= 0) & (grid.wind_from_direction < 360)).all()


@pytest.mark.parametrize("chunks", [{"time": 500, "lat": 2}, {"lon": 1}, "auto", -1])
def test_chunks_are_lazy_and_change_no_number(chunks, no_compute):
    with no_compute():
        lazy = wx.datasets.synthetic_grid((3, 4), years=3, chunks=chunks)
    assert lazy.wind_speed.chunks is not None
    longer = wx.datasets.synthetic_grid((3, 4), years=4)
    xr.testing.assert_allclose(lazy.compute(), longer.sel(time=lazy.time), rtol=1e-6)


def test_seeds_give_different_weather():
    one, two = (wx.datasets.synthetic_grid(1, years=1, seed=seed, chunks=-1) for seed in (1, 2))
    assert (one.wind_speed != two.wind_speed).all()


@pytest.mark.parametrize(
    "options",
    [{"size": 0}, {"size": (1, 2, 3)}, {"years": 1.5}, {"seed": -1}, {"chunks": {"x": 1}}],
)
def test_bad_options_are_named(options):
    with pytest.raises(wx.OptionError, match=next(iter(options))):
        wx.datasets.synthetic_grid(**options)


def test_importing_reads_no_data_and_loads_no_zarr():
    code = (
        "import sys; opened = []\n"
        "sys.addaudithook(lambda event, args: event == 'open' and opened.append(str(args[0])))\n"
        "import windex_xr.datasets\n"
        "assert 'zarr' not in sys.modules and not any('irish_' in name for name in opened)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
