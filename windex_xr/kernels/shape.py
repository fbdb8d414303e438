"""The shape transform that GEV, GPD, GLO, GNO and kappa share, smooth through zero."""

import math

from windex_xr.kernels.compiling import kernel


@kernel
def bend(reduced: float, xi: float) -> float:
    """(exp(xi reduced) - 1) / xi: from a reduced variate to a standardised value."""
    return reduced if abs(xi) < 1e-100 else math.expm1(xi * reduced) / xi


@kernel
def unbend(standardised: float, xi: float) -> float:
    """The inverse of `bend`; infinite beyond the end of the support."""
    if abs(xi) < 1e-100:
        return standardised
    if xi * standardised <= -1.0:
        return -math.inf if xi > 0.0 else math.inf
    return math.log1p(xi * standardised) / xi
