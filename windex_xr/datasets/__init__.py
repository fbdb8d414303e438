"""Sample data that needs no download: real station records and a synthetic grid."""

from windex_xr.datasets.irish import irish_stations
from windex_xr.datasets.synthetic import synthetic_grid, synthetic_levels

__all__ = ["irish_stations", "synthetic_grid", "synthetic_levels"]
