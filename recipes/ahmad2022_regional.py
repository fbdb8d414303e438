# %% [markdown]
# # Regional frequency analysis (Ahmad et al. 2022)
#
# Screen the sites, form regions, choose a distribution for each, and scale its growth curve to
# every site. The paper's 21 Pakistani series were taken from NASA POWER and are not published
# with it, so none of its numbers is reproduced. Irish daily means stand in for them.
#
#     python ahmad2022_regional.py maxima.csv --units m/s --stations positions.csv --regions 3

# %%
from common import Recipe, labelled

import windex_xr as wx

run = Recipe("ahmad2022_regional", regions={"type": int, "default": 2, "help": "how many to form"})
PERIODS = [2, 10, 50, 100]
if run.args.files:
    wind = run.open()
else:
    wind = run.stand_in(wx.datasets.irish_stations(), "Stand-in data: Irish daily mean winds.")
maxima = wind.evt.block_maxima().compute()

# %% [markdown]
# ## Screening
# Small p-values speak against independence, homogeneity or stationarity. D marks sites whose
# L-moments stand apart from all the others.

# %%
tests = maxima.evt.assumptions().p_value.sel(test=["wald_wolfowitz", "mann_whitney", "spearman"])
run.table("assumptions", tests.to_dataset("test"))
whole = maxima.evt.regional()
run.table("screening", whole[["n", "l1", "t", "t3", "t4", "discordancy", "discordant"]])
print("H1, H2 and H3 of all sites as one region:", whole.H.values.round(2).ravel())

# %% [markdown]
# ## Regions and their distributions
# A site that is discordant within its region stays out of the averages. H1 below 1 is homogeneous,
# and |Z| up to 1.64 an acceptable fit. Ward's clustering needs positions; `--regions 1` does not.

# %%
regions = run.args.regions if run.args.regions != 1 else None
fits = {
    index: maxima.evt.regional(regions=regions, index=index, exclude_discordant=True)
    for index in ("mean", "median")
}
fit = fits["mean"]
summary = fit[["n_sites", "correlation", "distribution"]].assign(status=fit.region_status)
summary = summary.assign({f"H{m}": fit.H.sel(measure=m, drop=True) for m in (1, 2, 3)})
run.table(
    "regions", summary.assign({f"Z_{d}": fit.Z.sel(dist=d, drop=True) for d in fit.dist.values})
)
if regions:
    run.figure("dendrogram", fit.evt.plot.dendrogram())
    run.figure("regions", fit.evt.plot.regions())
run.figure("lmoment_ratios", fit.evt.plot.lmoment_ratios())

# %% [markdown]
# ## Growth curves, their accuracy, and the sites' levels
# Unlike the paper's, these simulations allow for sites that share their storms, so the bounds are
# wider. The levels come with the mean and with the median as index.

# %%
run.figure("growth_curves", fit.evt.plot.growth_curves(level=0.9))
run.table("accuracy", fit.evt.accuracy(100)[["relative_bias", "relative_rmse"]])
levels = {k: f.evt.return_level(PERIODS, ci="simulation", level=0.9) for k, f in fits.items()}
run.table("levels", labelled("scaled_by", levels))
fit.evt.to_netcdf(run.out / "fit.nc")
