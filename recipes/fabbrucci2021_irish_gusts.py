# %% [markdown]
# # Irish gusts, three Bayesian ways (Fabbrucci, Pierdomenico and Randazzo 2021)
#
# A GEV on fortnightly maxima, a GPD with an uncertain threshold, and a hierarchical model, all in
# km/h. The study's daily gusts are Met Éireann's and public, but not embedded: daily means of
# 1961-1978 at or near its five stations stand in. With its own file and thresholds,
#
#     python fabbrucci2021_irish_gusts.py Ireland_daily_from1990.csv --var hg --units km/h \
#         --sites kerry westmeath --lowest 40 --thresholds thresholds.csv
#
# the non-informative means of its Table 1 are reproduced to one posterior standard deviation.
# Tables 2 and 3 are not, for the reasons given below.

# %%
import numpy as np
import pandas as pd
import xarray as xr
from common import Recipe, choose_station, labelled

import windex_xr as wx

run = Recipe(
    "fabbrucci2021_irish_gusts",
    sites={"nargs": "+", "help": "stations to fit singly; by default the windiest and calmest"},
    lowest={"type": float, "help": "the lowest threshold in km/h; by default the median speed"},
    thresholds={"help": "a CSV in km/h: `month`, then a column a station; else the 95% points"},
    draws={"type": int, "default": 1000, "help": "in each chain of the hierarchical model"},
)
if run.args.files:
    wind = run.open().load()
else:
    five = ["Shannon", "Roche's Point", "Dublin", "Valentia", "Mullingar"]
    wind = wx.datasets.irish_stations().sel(station=five)
    wind = run.stand_in(wind, "Stand-in data: Irish daily mean winds, not gusts.")
if "units" not in wind.wind_speed.attrs:
    raise wx.OptionError("The files do not give their unit. Give it with --units.")
wind["wind_speed"] = (3.6 * wind.wind_speed).assign_attrs(wind.wind_speed.attrs, units="km h-1")
mean = wind.wind_speed.mean("time")
names = run.args.sites or [str(mean.idxmax().item()), str(mean.idxmin().item())]
sites = {name: choose_station(wind, name) for name in names}


def moments(posterior: xr.Dataset, *parameters: str) -> xr.Dataset:
    return posterior[[f"{p}_{m}" for p in parameters for m in ("mean", "sd")] + ["status"]]


# %% [markdown]
# ## Fortnightly maxima (section 2)
# Does the first half of the record make a good prior for the second? Lower WAIC is better.

# %%
halves = {}
for number, (name, site) in enumerate(sites.items(), 1):
    maxima = site.evt.block_maxima(block="14D").dropna("block", subset=["maximum"])
    run.figure(f"gev_{number}", maxima.evt.fit_gev(method="bayes").evt.plot.diagnostics())
    middle = maxima.sizes["block"] // 2
    first = maxima.isel(block=slice(middle)).evt.fit_gev(method="bayes")
    draws = {"mu": first.mu, "log_sigma": np.log(first.sigma), "xi": first.xi}
    learnt = wx.priors.Normal(**{k: (float(d.mean()), float(d.std())) for k, d in draws.items()})
    for label, prior in {"vague": wx.priors.Vague(), "informed": learnt}.items():
        second = maxima.isel(block=slice(middle, None)).evt.fit_gev(method="bayes", prior=prior)
        row = moments(second, "mu", "sigma", "xi").assign(waic=second.evt.waic().waic)
        halves[f"{name} {label}"] = row
run.table("second_half", labelled("model", halves))

# %% [markdown]
# ## An uncertain threshold (section 3)
# Half of the storm peaks are uniform below the threshold, which pulls it to their median, so the
# prior is centred there. The study's Table 2 used random jitter and priors that it does not state.

# %%
uncertain = {}
for number, (name, site) in enumerate(sites.items(), 1):
    lowest = float(site.wind_speed.median()) if run.args.lowest is None else run.args.lowest
    peaks = site.evt.peaks(threshold=lowest, separation="3D")
    prior = wx.priors.Threshold(mean=float(peaks.peak.median()), sd=5)
    posterior = peaks.evt.fit_gpd(method="bayes", threshold_prior=prior)
    uncertain[name] = moments(posterior, "threshold", "sigma", "xi")
    run.figure(f"gpd_{number}", posterior.evt.plot.return_levels(max_period=100))
run.table("uncertain_threshold", labelled("site", uncertain))

# %% [markdown]
# ## Sites and months together (section 4)
# The study's Table 3 follows from exceedance rates five times too small, so the scales here are
# larger. Its Markov chain overstates daily extremes; the declustered model is shown beside it.

# %%
rule = {"quantile": 0.95}
if run.args.thresholds:
    table = pd.read_csv(run.args.thresholds, index_col="month")
    rule = {"threshold": xr.DataArray(table, dims=("month", "station"))}
fits = {
    dependence: wind.evt.fit_hierarchical(dependence=dependence, draws=run.args.draws, **rule)
    for dependence in ("markov", "decluster")
}
chain = fits["markov"][["sigma", "xi", "alpha"]].mean(["chain", "draw"])
run.table("markov", chain.sel(month=[12, 7]))
run.figure("effects", fits["markov"].evt.plot.effects())
levels = labelled("dependence", {k: f.evt.return_level(50, ci="credible") for k, f in fits.items()})
run.table("levels", levels.assign(largest_observed=wind.wind_speed.max("time")))
