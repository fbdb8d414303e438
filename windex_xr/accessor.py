"""`.evt` on Dataset and DataArray. Each method's signature and docstring are its function's."""

import xarray as xr

from windex_xr.delegation import Accessor


@xr.register_dataset_accessor("evt")
@xr.register_dataarray_accessor("evt")
class ExtremeValues(Accessor):
    """Extreme-value analysis: series, then extremes, a fit, levels, and a file or map."""
