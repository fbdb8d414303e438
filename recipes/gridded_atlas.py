# %% [markdown]
# # A gridded atlas from ERA5-style files
#
# From a folder of u and v to levels, maps, turbine classes at hub height and levels by direction.
# With no files, small synthetic ones are written first, laid out as ERA5 downloads are but with
# one value a day. A reanalysis is smooth and understates extremes, and nothing here models terrain.
#
#     python gridded_atlas.py "era5/*.nc" --var u100 --hub 120 --averaging 1h

# %%
from pathlib import Path

import numpy as np
import xarray as xr
from common import Recipe

import windex_xr as wx

run = Recipe(
    "gridded_atlas",
    hub={"type": float, "default": 100, "help": "hub height in metres"},
    height={"type": float, "help": "of the wind in metres, if the files do not say"},
    averaging={"help": "of the wind, such as 1h or 10min, if the files do not say"},
    exposure={"default": "open", "help": "for the change to 10-minute means, such as at-sea"},
)


def write_synthetic_files(folder: Path) -> list[Path]:
    """Three decades of u10 and v10, a file each, with latitudes from north to south."""
    grid = wx.datasets.synthetic_grid((8, 12), years=30).drop_vars("height")
    speed, bearing = grid.wind_speed, np.deg2rad(grid.wind_from_direction)
    era5 = xr.Dataset({"u10": -speed * np.sin(bearing), "v10": -speed * np.cos(bearing)})
    for name, letter in {"u10": "U", "v10": "V"}.items():
        era5[name].attrs = {"units": "m s**-1", "long_name": f"10 metre {letter} wind component"}
    era5 = era5.sortby("lat", ascending=False).assign_attrs(grid.attrs)
    era5 = era5.rename(time="valid_time", lat="latitude", lon="longitude")
    folder.mkdir(exist_ok=True)
    paths = {first: folder / f"synthetic_{first}.nc" for first in (1981, 1991, 2001)}
    for first, path in paths.items():
        era5.sel(valid_time=slice(str(first), str(first + 9))).to_netcdf(path)
    return list(paths.values())


if run.args.files:
    wind, averaging = run.open(), run.args.averaging
else:
    wind = wx.open_wind(write_synthetic_files(run.out / "input"))
    wind, averaging = run.stand_in(wind, "Synthetic data: not for design."), "10min"

# %% [markdown]
# ## Storm peaks, a fit and its levels
# `wind` is lazy, and is read a chunk at a time. The stored fit answers later questions without it.

# %%
fit = xr.load_dataset(wind.evt.fit_gpd(quantile=0.98).evt.to_netcdf(run.out / "fit.nc"))
levels = fit.evt.return_level([10, 50, 100], ci="auto")
levels.evt.to_netcdf(run.out / "atlas.nc")
print(wx.Status.explain(levels.status.sel(return_period=50)))
run.figure("level_50", levels.evt.plot.map(return_period=50))
run.figure("standard_error_50", levels.evt.plot.map("standard_error", return_period=50))
run.figure("shape", fit.evt.plot.map("xi"))
windiest = levels.return_level.sel(return_period=50, drop=True).argmax(...)
run.figure("diagnostics", fit.isel(windiest).evt.plot.diagnostics())

# %% [markdown]
# ## Turbine classes
# A class needs the 50-year 10-minute mean at hub height; 0.11 is the shear exponent of IEC 61400-1
# for extreme winds. ERA5 states no averaging period, so you must say what you take it for.

# %%
if averaging is None and "averaging_period" not in wind.wind_speed.attrs:
    print("No turbine classes: the files give no averaging period. Give it with --averaging.")
else:
    means = levels.evt.to_averaging("10min", from_averaging=averaging, exposure=run.args.exposure)
    hub = means.evt.to_height(run.args.hub, from_height=run.args.height, alpha=0.11)
    hub.evt.to_netcdf(run.out / "hub.nc")
    classes = hub.evt.iec_class()
    classes.evt.to_netcdf(run.out / "classes.nc")
    run.figure("classes", classes.evt.plot.map("iec_class"))

# %% [markdown]
# ## Directions, at the windiest cell

# %%
if "wind_from_direction" in wind:
    cell = wind.isel(windiest).load()
    run.figure("wind_rose", cell.evt.plot.wind_rose())
    sectors = cell.evt.by_sector(sectors=8)
    by_sector = sectors.evt.fit_gpd(quantile=0.95).evt.return_level(50, ci="auto")
    run.table("sectors", by_sector)
    run.figure("sectors", by_sector.evt.plot.sector_levels())
