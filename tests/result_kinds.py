"""One small result of every kind, from synthetic winds."""

from functools import cache

import numpy as np
import xarray as xr
from samples import daily_grid, regional_stations

PERIODS = [10, 50]
FEW_DRAWS = {"draws": 100, "chains": 2}


def _winds():
    winds = daily_grid(years=20, shape=(2, 2))
    return winds.assign_attrs(standard_name="wind_speed", long_name="synthetic wind")


def _sectors():
    winds = _winds()
    direction = winds.copy(data=np.random.default_rng(1).uniform(0, 360, winds.shape))
    direction.attrs = {"standard_name": "wind_from_direction", "units": "degree"}
    return xr.Dataset({"wind_speed": winds, "direction": direction}).evt.by_sector(sectors=4)


def _at_hub(levels):
    mean = levels.evt.to_averaging("10min", from_averaging="1h", factor=1.05)
    return mean.evt.to_height(100, from_height=10, alpha=0.14)


MAKERS = {
    "block_maxima": lambda: _winds().evt.block_maxima(),
    "peaks": lambda: _winds().evt.peaks(),
    "lmoments": lambda: _winds().evt.lmoments(),
    "threshold_scan": lambda: _winds().evt.threshold_scan(),
    "extremal_index": lambda: _winds().evt.extremal_index(),
    "assumptions": lambda: _winds().evt.assumptions(),
    "comparison": lambda: _winds().evt.compare(ci="delta", resamples=100),
    "gev": lambda: _winds().evt.fit_gev(),
    "gumbel": lambda: _winds().evt.fit_gumbel(power=2),
    "gpd": lambda: _winds().evt.fit_gpd(),
    "covariates": lambda: _winds().evt.fit_gev(covariates={"mu": "year"}),
    "posterior": lambda: _winds().evt.fit_gev(method="bayes", **FEW_DRAWS),
    "hierarchical": lambda: _winds().evt.fit_hierarchical(progress=False, **FEW_DRAWS),
    "regional": lambda: regional_stations(12).evt.regional(nsim=50),
    "neighbourhoods": lambda: regional_stations(12).evt.regional(neighbours=6, dist="gev"),
    "ungauged": lambda: result("regional").evt.ungauged(index_value=25, index_se=1),
    "growth_curve": lambda: result("regional").evt.growth_curve(PERIODS),
    "accuracy": lambda: result("regional").evt.accuracy(PERIODS, resamples=100),
    "goodness_of_fit": lambda: result("gev").evt.goodness_of_fit(resamples=99),
    "waic": lambda: result("posterior").evt.waic(),
    "return_periods": lambda: result("gev").evt.return_period(30),
    "levels": lambda: result("gev").evt.return_level(PERIODS, ci="delta"),
    "posterior_levels": lambda: result("posterior").evt.return_level(PERIODS, ci="auto"),
    "hierarchical_levels": lambda: result("hierarchical").evt.return_level(PERIODS, ci="auto"),
    "regional_levels": lambda: result("regional").evt.return_level(PERIODS),
    "ungauged_levels": lambda: result("ungauged").evt.return_level(PERIODS, ci="auto"),
    "monthly_levels": lambda: _winds().evt.levels_by_month(PERIODS, months=[1, 2]),
    "sector_levels": lambda: _sectors().evt.fit_gumbel().evt.return_level(PERIODS),
    "hub_levels": lambda: _at_hub(result("levels")),
    "iec_class": lambda: result("hub_levels").evt.iec_class(),
    "velocity_pressure": lambda: result("levels").evt.velocity_pressure(),
}


@cache
def _made(name):
    return MAKERS[name]()


def result(name):
    return _made(name).copy(deep=True)
