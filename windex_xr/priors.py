"""Priors for `method="bayes"`."""

from windex_xr.bayes.borrowing import from_fit
from windex_xr.bayes.priors import Normal, QuantileGamma, Threshold, Vague

__all__ = ["Normal", "QuantileGamma", "Threshold", "Vague", "from_fit"]
