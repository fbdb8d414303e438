# %% [markdown]
# # Gumbel-Burr XII against the GEV and the Gumbel (Osatohanmwen et al. 2017)
#
# Fit all three to weekly maxima, and compare their AIC, their levels and the delta-method bounds.
# The paper's 200 weeks from Benin City are not public, so its fits are not reproduced. The
# stand-in is synthetic: 200 evenly spaced quantiles of the distribution that it fitted.
#
#     python osatohanmwen2017_gumbel_burr.py daily.csv --var gust --units knots --site Dublin

# %%
import numpy as np
import xarray as xr
from common import Recipe, choose_station, labelled

run = Recipe("osatohanmwen2017_gumbel_burr", site={"help": "the station; by default the first"})
WEEKS = [5, 20, 100, 200]


def published_level(probability: np.ndarray) -> np.ndarray:
    """The quantile at the paper's Table 1. Its eq. 8 drops a sign and a logarithm."""
    alpha, eps, c, lam, s = 14.7493, -2.0129, 1.4122, 2.3143, 25.548
    log_burr = np.logaddexp(0, eps - alpha * np.log(-np.log(probability)))
    return c * np.expm1(log_burr / lam) ** (1 / s)


if run.args.files:
    maxima = choose_station(run.open(), run.args.site).evt.block_maxima(block="7D")
else:
    speeds = published_level((np.arange(200) + 0.5) / 200)
    attrs = {"units": "m s-1", "long_name": "synthetic weekly maximum wind speed"}
    sample = xr.Dataset({"wind_speed": ("week", speeds, attrs)})
    sample = run.stand_in(sample, "Synthetic data: 200 quantiles of the published distribution.")
    maxima = sample.evt.block_maxima(dim="week", block=None, blocks_per_year=365.25 / 7)
    print("True levels:", published_level(1 - 1 / np.array(WEEKS)).round(4))

# %% [markdown]
# ## The three fits
# Lower AIC is better. Weekly maxima have seasons, which these models ignore: use them for periods
# of weeks, and annual maxima or storm peaks for design.

# %%
fits = {dist: maxima.evt.fit(dist=dist) for dist in ("gumbel", "gev", "gubxii")}
run.table("fits", labelled("dist", {k: f[["n", "nll", "aic", "status"]] for k, f in fits.items()}))
for dist, fit in fits.items():
    names = [name for name in fit if f"{name}_se" in fit]
    print(
        dist, *(f"{n} {fit[n].item():.3f} ({fit[f'{n}_se'].item():.3f})" for n in names), sep="  "
    )
    run.figure(f"diagnostics_{dist}", fit.evt.plot.diagnostics(ci="delta", max_period=20))

# %% [markdown]
# ## Levels, by return period in weeks
# The paper uses the delta method, whose upper limits are too low; `ci="auto"` is better calibrated.
# Where the five parameters end on a ridge of the likelihood, there are no delta limits and
# `status` has `DOUBTFUL_INTERVAL`.

# %%
levels = {k: f.evt.return_level(WEEKS, periods_in="blocks", ci="delta") for k, f in fits.items()}
run.table("levels", labelled("dist", levels))
