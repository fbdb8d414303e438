"""`.evt` on Dataset and DataArray. Each method's signature and docstring are its function's."""

import xarray as xr

from windex_xr.delegation import Accessor, delegate
from windex_xr.io.output import to_netcdf, to_zarr
from windex_xr.plot import Figures


@xr.register_dataset_accessor("evt")
@xr.register_dataarray_accessor("evt")
class ExtremeValues(Accessor):
    """Extreme-value analysis: series, then extremes, a fit, levels, and a file or map."""

    to_netcdf = delegate(to_netcdf)
    to_zarr = delegate(to_zarr)

    @property
    def plot(self) -> Figures:
        """Maps and diagnostic figures, such as `.evt.plot.map(return_period=50)`."""
        return Figures(self._data)
