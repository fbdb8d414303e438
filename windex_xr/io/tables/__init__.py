"""Tables of winds: one general reader, with descriptions of agencies' files on top."""

from windex_xr.io.tables.reading import TABLE_OPTIONS, read_positions, read_table

__all__ = ["TABLE_OPTIONS", "read_positions", "read_table"]
