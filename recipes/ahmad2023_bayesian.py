# %% [markdown]
# # Bayesian fits with a neighbour's prior (Ahmad et al. 2023)
#
# Fit the GEV and the GPD at one site by likelihood, by L-moments, and by Bayes with a vague prior
# and with one from each neighbour. The paper's series for Thatta was taken from NASA POWER and is
# not published with it, so its fits are not reproduced. Irish daily means stand in.
#
#     python ahmad2023_bayesian.py daily/ --var gust --site Thatta --neighbours Karachi Badin

# %%
from common import Recipe, choose_station, labelled

import windex_xr as wx

run = Recipe(
    "ahmad2023_bayesian",
    site={"help": "the station to fit; by default the first"},
    neighbours={"nargs": "+", "default": [], "help": "stations that each give a prior"},
    threshold={"type": float, "help": "of the site's GPD, in m/s; by default 3 storms a year"},
)
PERIODS = [2, 10, 25, 50, 75, 100]
if run.args.files:
    wind, name, neighbours = run.open(), run.args.site, run.args.neighbours
else:
    wind = run.stand_in(wx.datasets.irish_stations(), "Stand-in data: Irish daily mean winds.")
    name, neighbours = run.args.site or "Birr", run.args.neighbours or ["Shannon", "Kilkenny"]
site = choose_station(wind, name)
if not neighbours:
    print("Without --neighbours, only the vague prior is used.")

# %% [markdown]
# ## The record and the threshold
# Where the GPD holds, the mean excess is linear, and the shape and modified scale are level.

# %%
run.table("assumptions", site.evt.assumptions()[["statistic", "p_value"]])
rule = {"rate": 3} if run.args.threshold is None else {"threshold": run.args.threshold}
peaks = site.evt.peaks(**rule)
run.figure("thresholds", site.evt.threshold_scan().evt.plot.thresholds(mark=peaks.threshold))

# %% [markdown]
# ## Likelihood, L-moments and a vague prior

# %%
fitters = {"gev": site.evt.block_maxima().evt.fit_gev, "gpd": peaks.evt.fit_gpd}
fits = {
    f"{dist} {method}": fitter(method=method)
    for dist, fitter in fitters.items()
    for method in ("mle", "lmoments", "bayes")
}
for dist in fitters:
    run.figure(f"diagnostics_{dist}", fits[f"{dist} mle"].evt.plot.diagnostics())
run.figure("traces", fits["gev bayes"].evt.plot.traces())

# %% [markdown]
# ## Priors from the neighbours
# Each prior is gammas on the steps between return levels (Coles and Tawn 1996). The paper takes a
# neighbour as it is. Here it is scaled to the site's exposure and counts a quarter, since both
# saw the same storms. Distrust a fit flagged `PRIOR_CONFLICT`.

# %%
for neighbour in neighbours:
    other = choose_station(wind, neighbour)
    if other.station == site.station:
        raise wx.OptionError(f"{neighbour} is the site itself. Name another neighbour.")
    exposure = float(site.wind_speed.mean() / other.wind_speed.mean())
    for dist, source in {"gev": other.evt.fit_gev(), "gpd": other.evt.fit_gpd(rate=3)}.items():
        prior = wx.priors.from_fit(source, scale=exposure, widen=4)
        fits[f"{dist} bayes, {neighbour}"] = fitters[dist](method="bayes", prior=prior)
if neighbours:
    informed = fits[f"gev bayes, {neighbours[0]}"]
    run.figure("prior_and_posterior", informed.evt.plot.prior_and_posterior())
    run.figure("return_levels", informed.evt.plot.return_levels())

# %% [markdown]
# ## Return levels
# `predictive` allows for the uncertain parameters. A GPD's levels include the rate of storms,
# which the paper's Table 6 leaves out.

# %%
levels = labelled("model", {k: fit.evt.return_level(PERIODS, ci="auto") for k, fit in fits.items()})
run.table("levels", levels)
run.table("levels_50", levels.sel(return_period=50))
