"""NetCDF, Zarr and GRIB, read lazily in the chunks that the files have."""
