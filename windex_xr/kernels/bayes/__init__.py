"""Posterior densities and their sampler."""
