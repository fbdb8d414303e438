"""Kernels of regional frequency analysis."""
