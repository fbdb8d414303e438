"""Priors for `method="bayes"`."""

from windex_xr.bayes.priors import Normal, QuantileGamma, Threshold, Vague

__all__ = ["Normal", "QuantileGamma", "Threshold", "Vague"]
