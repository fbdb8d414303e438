"""`.evt` on Dataset and DataArray. Each method's signature and docstring are its function's."""

import xarray as xr

from windex_xr.bayes.hierarchical.fit import fit_hierarchical
from windex_xr.bayes.waic import waic
from windex_xr.comparison import compare
from windex_xr.delegation import Accessor, delegate
from windex_xr.engineering.averaging import to_averaging
from windex_xr.engineering.design import iec_class, velocity_pressure
from windex_xr.engineering.heights import to_height
from windex_xr.engineering.months import levels_by_month
from windex_xr.engineering.sectors import by_sector
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.extremal_index import extremal_index
from windex_xr.extremes.lmoments import lmoments
from windex_xr.extremes.peaks import peaks
from windex_xr.extremes.threshold_scan import threshold_scan
from windex_xr.fits import fit, fit_gev, fit_gpd, fit_gumbel
from windex_xr.fitting.assumptions import assumptions
from windex_xr.fitting.goodness import goodness_of_fit
from windex_xr.io.output import to_netcdf, to_zarr
from windex_xr.levels import return_level, return_period
from windex_xr.plot import Figures
from windex_xr.regional.accuracy import accuracy
from windex_xr.regional.fit import regional
from windex_xr.regional.levels import growth_curve
from windex_xr.regional.ungauged import ungauged


@xr.register_dataset_accessor("evt")
@xr.register_dataarray_accessor("evt")
class ExtremeValues(Accessor):
    """Extreme-value analysis: series, then extremes, a fit, levels, and a file or map."""

    block_maxima = delegate(block_maxima)
    peaks = delegate(peaks)
    lmoments = delegate(lmoments)
    threshold_scan = delegate(threshold_scan)
    extremal_index = delegate(extremal_index)
    by_sector = delegate(by_sector)
    levels_by_month = delegate(levels_by_month)

    fit = delegate(fit)
    fit_gev = delegate(fit_gev)
    fit_gumbel = delegate(fit_gumbel)
    fit_gpd = delegate(fit_gpd)
    fit_hierarchical = delegate(fit_hierarchical)
    compare = delegate(compare)
    assumptions = delegate(assumptions)
    goodness_of_fit = delegate(goodness_of_fit)
    regional = delegate(regional)
    ungauged = delegate(ungauged)

    return_level = delegate(return_level)
    return_period = delegate(return_period)
    growth_curve = delegate(growth_curve)
    accuracy = delegate(accuracy)
    waic = delegate(waic)
    to_height = delegate(to_height)
    to_averaging = delegate(to_averaging)
    iec_class = delegate(iec_class)
    velocity_pressure = delegate(velocity_pressure)
    to_netcdf = delegate(to_netcdf)
    to_zarr = delegate(to_zarr)

    @property
    def plot(self) -> Figures:
        """Maps and diagnostic figures, such as `.evt.plot.map(return_period=50)`."""
        return Figures(self._data)
