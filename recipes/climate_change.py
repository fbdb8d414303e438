# %% [markdown]
# # Change between two climate periods
#
# Fit each period apart, and map the change in its return levels where it stands out from chance.
# With no files, a synthetic grid is made windier in its second half, by nothing in the south
# and 30% in the north. That is a known truth to find, not a projection.
#
#     python climate_change.py historical/ ssp585/ --before 1981 2010 --after 2071 2100

# %%
import numpy as np
import xarray as xr
from common import Recipe
from scipy import stats

import windex_xr as wx

span = {"nargs": 2, "type": int, "metavar": ("FIRST", "LAST")}
run = Recipe(
    "climate_change",
    before={**span, "help": "years; by default the first half of the record"},
    after={**span, "help": "years; by default the second half"},
)
PERIODS = [10, 50]
if run.args.files:
    wind = run.open()
else:
    wind = wx.datasets.synthetic_grid((10, 15), years=80)
    gain = 0.3 * (wind.lat - wind.lat[0]) / (wind.lat[-1] - wind.lat[0])
    windier = wind.wind_speed * (1 + gain * (wind.time.dt.year > 2020))
    wind["wind_speed"] = windier.assign_attrs(wind.wind_speed.attrs)
    wind = run.stand_in(wind, "Synthetic data with an imposed change: not a projection.")

# %% [markdown]
# ## A fit for each period

# %%
dim = "time" if "time" in wind.dims else "year"
year = wind.time.dt.year if dim == "time" else wind.year
start, end = int(year.min()), int(year.max())
middle = (start + end) // 2
spans = {"before": run.args.before or (start, middle), "after": run.args.after or (middle + 1, end)}
years = [start, *spans["before"], *spans["after"], end]
if years != sorted(years) or len(set(years[1:-1])) < 4:
    raise wx.OptionError(f"Give --before and --after in order, apart, within {start} to {end}.")
fits = {
    name: wind.isel({dim: (year >= first) & (year <= last)}).evt.fit_gev().compute()
    for name, (first, last) in spans.items()
}
before, after = (fit.evt.return_level(PERIODS, ci="delta") for fit in fits.values())

# %% [markdown]
# ## The change
# The periods are independent, so the variances of the log levels add. These limits are a normal
# approximation, and cover sampling only: one model run says nothing of the model's own error.
# One cell in twenty would pass a 5% test by chance, so `significant` holds the false discovery
# rate of each period's map at 10% (Benjamini and Hochberg 1995).

# %%
log_ratio = np.log(after.return_level / before.return_level)
error = np.hypot(*(levels.standard_error / levels.return_level for levels in (before, after)))
p_value = log_ratio.copy(data=2 * stats.norm.sf(abs(log_ratio / error))).fillna(1)
by_period = p_value.transpose("return_period", ...)
adjusted = stats.false_discovery_control(by_period.values.reshape(len(PERIODS), -1), axis=1)
label = "{}-{} to {}-{}".format(*spans["before"], *spans["after"])
change = xr.Dataset(attrs={"title": f"Change in return levels, {label}", "comment": run.caveat})
for name, z in {"change": 0, "change_lower": -1.96, "change_upper": 1.96}.items():
    percent = 100 * np.expm1(log_ratio + z * error)
    change[name] = percent.drop_attrs(deep=False).assign_attrs(units="%", long_name=name)
change["significant"] = by_period.copy(data=adjusted.reshape(by_period.shape) <= 0.1)
change["significant"].attrs = {"long_name": "significant at a false discovery rate of 10%"}
change["status"] = before.status.copy(data=(before.status | after.status).values)
change.evt.to_netcdf(run.out / "change.nc")

# %%
mappable = any("lat" in str(name).lower() for name in change.coords)
mappable = mappable and change.change.size > len(PERIODS)
if "station" in change.dims or not mappable:
    run.table("change", change)
for period in PERIODS:
    one = change.sel(return_period=period)
    print(
        f"{period}-year level, {label}: median change {float(one.change.median()):+.1f}%, "
        f"significant in {int(one.significant.sum())} of {int(one.change.count())} cells"
    )
    if not mappable:
        continue
    title = f"{period}-year level, {label}"
    run.figure(f"change_{period}", one.evt.plot.map("change", title=title))
    verdict = xr.where(one.significant, "significant", "not significant")
    one["verdict"] = verdict.where(one.change.notnull(), "no fit").drop_attrs(deep=False)
    run.figure(f"significant_{period}", one.evt.plot.map("verdict", title=title))
