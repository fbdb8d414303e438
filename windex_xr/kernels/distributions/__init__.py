"""The table of distributions. To add one, write its module and list it here."""

from windex_xr.kernels.distributions import (
    gamma,
    gev,
    glo,
    gno,
    gpa,
    gubxii,
    gumbel,
    kappa,
    pe3,
    wakeby,
    weibull,
)
from windex_xr.kernels.distributions.family import Family

FAMILIES: dict[str, Family] = {
    module.FAMILY.name: module.FAMILY
    for module in (gev, gumbel, glo, gno, pe3, gpa, kappa, wakeby, gamma, weibull)
}
# These have no L-moment estimator, and so no place in a regional analysis.
LIKELIHOOD_ONLY: dict[str, Family] = {gubxii.FAMILY.name: gubxii.FAMILY}
