"""Versions of the package and of the files that it writes."""

__version__ = "0.1.0"

# Raise this when a stored result changes its layout, and migrate the older ones on opening.
FORMAT_VERSION = 1
