"""Reading and writing files. Nothing here depends on the statistics."""
