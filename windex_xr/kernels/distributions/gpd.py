"""The generalised Pareto distribution of excesses over a known threshold (Pickands 1975)."""

import math

from windex_xr.kernels.compiling import Floats, kernel
from windex_xr.kernels.distributions.family import SCALE, SHAPE, Family
from windex_xr.kernels.distributions.feasible import has_spread
from windex_xr.kernels.likelihood import gpd_nll, refine_gpd
from windex_xr.kernels.shape import bend, unbend


@kernel
def log_density(excess: float, parameters: Floats) -> float:
    reduced = unbend(excess / parameters[0], parameters[1])
    if reduced < 0.0 or math.isinf(reduced):
        return -math.inf
    return -math.log(parameters[0]) - (1.0 + parameters[1]) * reduced


@kernel
def cdf(excess: float, parameters: Floats) -> float:
    reduced = unbend(excess / parameters[0], parameters[1])
    return 0.0 if reduced < 0.0 else -math.expm1(-reduced)


@kernel
def quantile(probability: float, parameters: Floats) -> float:
    return parameters[0] * bend(-math.log1p(-probability), parameters[1])


@kernel
def from_lmoments(lmoments: Floats, parameters: Floats) -> bool:
    parameters[1] = 2.0 - lmoments[0] / lmoments[1]
    parameters[0] = (1.0 - parameters[1]) * lmoments[0]
    return has_spread(lmoments) and parameters[0] > 0.0


# Not in the table of distributions, which are those of block maxima: see `gpa` there.
FAMILY = Family(
    name="gpd",
    long_name="generalised Pareto",
    parameters=(SCALE, SHAPE),
    log_density=log_density,
    cdf=cdf,
    quantile=quantile,
    from_lmoments=from_lmoments,
    quick_nll=gpd_nll,
    refiners={"mle": refine_gpd, "gml": refine_gpd},
)
