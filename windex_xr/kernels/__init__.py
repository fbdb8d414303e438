"""Compiled functions on plain arrays. The only part of the package that imports numba."""
