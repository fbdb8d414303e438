"""The table of distributions. To add one, write its module and list it here."""

from windex_xr.kernels.distributions import gev, glo, gno, gpa, kappa, pe3
from windex_xr.kernels.distributions.family import Family

FAMILIES: dict[str, Family] = {
    module.FAMILY.name: module.FAMILY for module in (gev, glo, gno, pe3, gpa, kappa)
}
