"""Figures. Importing this package loads neither matplotlib nor cartopy; making a figure does."""

from windex_xr.delegation import Accessor, delegate
from windex_xr.plot import growth, hierarchical, maps, ratios
from windex_xr.plot import regions as region_figures
from windex_xr.plot import thresholds as threshold_figures
from windex_xr.plot.comparison import comparison
from windex_xr.plot.diagnostics import diagnostics
from windex_xr.plot.extremes import extremes
from windex_xr.plot.polar import sector_levels, wind_rose
from windex_xr.plot.posterior import prior_and_posterior, traces
from windex_xr.plot.return_levels import return_levels


class Figures(Accessor):
    """`.evt.plot`: each method takes `ax=`, returns matplotlib objects and never calls `show`."""

    map = delegate(maps.map)
    thresholds = delegate(threshold_figures.thresholds)
    return_levels = delegate(return_levels)
    diagnostics = delegate(diagnostics)
    extremes = delegate(extremes)
    comparison = delegate(comparison)
    wind_rose = delegate(wind_rose)
    sector_levels = delegate(sector_levels)
    traces = delegate(traces)
    prior_and_posterior = delegate(prior_and_posterior)
    effects = delegate(hierarchical.effects)
    shrinkage = delegate(hierarchical.shrinkage)
    lmoment_ratios = delegate(ratios.lmoment_ratios)
    growth_curves = delegate(growth.growth_curves)
    regions = delegate(region_figures.regions)
    dendrogram = delegate(region_figures.dendrogram)
