"""Extreme winds on xarray. Importing the package adds `.evt` to Dataset and DataArray."""

from windex_xr import accessor as _accessor  # noqa: F401
from windex_xr import datasets, priors
from windex_xr.errors import DataError, FileError, OptionError, WindexError, WindexWarning
from windex_xr.io.opening import open_wind
from windex_xr.status import Status
from windex_xr.version import __version__

__all__ = [
    "DataError",
    "FileError",
    "OptionError",
    "Status",
    "WindexError",
    "WindexWarning",
    "__version__",
    "datasets",
    "open_wind",
    "priors",
]
