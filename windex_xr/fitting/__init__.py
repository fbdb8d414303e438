"""Fits to the extremes of each cell, and the levels and intervals that follow from them."""
