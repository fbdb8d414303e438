# %% [markdown]
# # A hierarchical model of sites and months (Fawcett and Walshaw 2006)
#
# Every exceedance enters a GPD whose scale and shape are a month effect plus a site effect, and
# consecutive values form a Markov chain. The paper's hourly Met Office records are not public, so
# none of its numbers is reproduced. Daily means at six Irish stations stand in.
#
#     python fawcett2006_hierarchical.py hourly/ --var gust --quantile 0.98 --months cyclic

# %%
from common import Recipe

import windex_xr as wx

run = Recipe(
    "fawcett2006_hierarchical",
    quantile={"type": float, "default": 0.95, "help": "the threshold of each month and site"},
    months={"choices": ["exchangeable", "cyclic"], "default": "exchangeable"},
    draws={"type": int, "default": 1000, "help": "in each of four chains"},
)
if run.args.files:
    wind = run.open().load()
else:
    wind = wx.datasets.irish_stations().isel(station=slice(None, None, 2))
    wind = run.stand_in(wind, "Stand-in data: Irish daily mean winds.")

# %% [markdown]
# ## The fit
# The paper reads each threshold from a plot; here it is a quantile. As there, the effects act on
# log(sigma - xi u), which no threshold changes. `--months cyclic` is the autoregression of its
# section 3.2. A lower `alpha` is stronger dependence, and `theta` is the extremal index.

# %%
fit = wind.evt.fit_hierarchical(
    quantile=run.args.quantile,
    dependence="markov",
    threshold_free=True,
    month_effects=run.args.months,
    draws=run.args.draws,
)
dependence = fit[["alpha", "theta"]].mean(["chain", "draw"])
run.table("sites", dependence.assign(fit[["rhat", "ess", "maxima_p_value", "status"]]))
run.figure("effects", fit.evt.plot.effects())

# %% [markdown]
# ## Shrinkage, and predictive levels
# The Markov chain was made for hourly data and overstates daily extremes. Distrust a site flagged
# `MISSES_MAXIMA`, and use the default `dependence="decluster"` for it.

# %%
run.figure("shrinkage", fit.evt.plot.shrinkage())
run.table("levels", fit.evt.return_level([10, 50, 200, 1000], ci="credible"))
windiest = wind.wind_speed.mean("time").idxmax().item()
run.figure("return_levels", fit.evt.plot.return_levels(station=windiest, max_period=1000))
fit.evt.to_netcdf(run.out / "fit.nc")
