"""The density of the hierarchical site-and-month model."""
