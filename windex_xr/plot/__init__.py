"""Figures. Importing this package loads neither matplotlib nor cartopy; making a figure does."""

from windex_xr.delegation import Accessor, delegate
from windex_xr.plot import growth, maps, ratios
from windex_xr.plot import regions as region_figures


class Figures(Accessor):
    """`.evt.plot`: each method takes `ax=`, returns matplotlib objects and never calls `show`."""

    map = delegate(maps.map)
    lmoment_ratios = delegate(ratios.lmoment_ratios)
    growth_curves = delegate(growth.growth_curves)
    regions = delegate(region_figures.regions)
    dendrogram = delegate(region_figures.dendrogram)
