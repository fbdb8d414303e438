"""A distribution with its estimator: all that a task needs to fit, and to fit again."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from windex_xr.errors import DataError, OptionError, listing
from windex_xr.kernels.compiling import pointer
from windex_xr.kernels.distributions import FAMILIES, LIKELIHOOD_ONLY, gpd
from windex_xr.kernels.distributions.family import REFINER, Family
from windex_xr.kernels.estimation import keep_lmoment_fit
from windex_xr.options import finite_numbers, one_of

MAXIMA_FAMILIES = FAMILIES | LIKELIHOOD_ONLY
ALL_FAMILIES = {**MAXIMA_FAMILIES, "gpd": gpd.FAMILY}
COVARIATE_KIND = "covariate_fit"
METHOD_NAMES = {
    "mle": "maximum likelihood",
    "lmoments": "L-moments",
    "gml": "generalised maximum likelihood",
    "bayes": "Bayesian inference",
}
# Made for floods by Martins and Stedinger (2000): a mean shape of 0.1.
DEFAULT_SHAPE_PRIOR = (9.0, 6.0)


@dataclass(frozen=True)
class Model:
    distribution: str
    method: str
    power: float = 1.0
    shape_prior: tuple[float, ...] = ()

    @classmethod
    def asked(
        cls, distribution: str, method: Any, power: float = 1.0, shape_prior: Any = None
    ) -> "Model":
        family = ALL_FAMILIES[distribution]
        offered = [*family.refiners, *["lmoments"] * (distribution not in LIKELIHOOD_ONLY)]
        offered += ["bayes"] * (distribution in ("gev", "gumbel", "gpd"))
        if one_of("method", method, METHOD_NAMES) not in offered:
            raise OptionError(
                f"The {family.long_name} distribution cannot be fitted with method={method!r}. "
                f"Use {listing(offered)}."
            )
        if method != "gml" and shape_prior is not None:
            raise OptionError("shape_prior= needs method='gml'. Add that, or leave it out.")
        prior = _beta_exponents(shape_prior) if method == "gml" else ()
        return cls(distribution, method, power, prior)

    @classmethod
    def of_fit(cls, attrs: Mapping[Any, Any]) -> "Model":
        if attrs.get("windex_kind") == COVARIATE_KIND:
            raise DataError(
                "This step needs a stationary fit, and this one has covariates. Fit without them, "
                "or call return_level(periods, at=...)."
            )
        if attrs.get("distribution") not in ALL_FAMILIES:
            raise DataError(
                f"This fit is of the unknown distribution {attrs.get('distribution')!r}. "
                "Keep a fit's attributes, or upgrade windex_xr if a newer one made it."
            )
        prior = tuple(map(float, attrs.get("shape_prior", "").split()))
        return cls(attrs["distribution"], attrs["method"], float(attrs.get("power", 1)), prior)

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "distribution": self.distribution,
            "method": self.method,
            "extremes": "peaks" if self.of_peaks else "block_maxima",
            **({} if self.power == 1 else {"power": self.power}),
            **({"shape_prior": self.shape_prior} if self.shape_prior else {}),
        }

    @property
    def family(self) -> Family:
        return ALL_FAMILIES[self.distribution]

    @property
    def of_peaks(self) -> bool:
        return self.distribution == "gpd"

    @property
    def has_profile(self) -> bool:
        return self.distribution in ("gev", "gumbel", "gpd") and self.method in ("mle", "gml")

    @property
    def default_resamples(self) -> int:
        """Fewer where each refit is a search from several starts."""
        return 200 if self.distribution in LIKELIHOOD_ONLY else 1000

    @property
    def extremes_name(self) -> str:
        return "peak" if self.of_peaks else "maximum"

    @property
    def extremes_dim(self) -> str:
        return "event" if self.of_peaks else "block"

    @property
    def settings(self) -> np.ndarray:
        """What the refiner takes beside the sample."""
        return np.array(self.shape_prior, dtype=np.float64)

    @property
    def refiner(self) -> Any:
        return pointer(self.family.refiners.get(self.method, keep_lmoment_fit), REFINER)

    @property
    def covariance_names(self) -> dict[str, tuple[int, int]]:
        """The variables that store the covariance: standard errors, then each pair's."""
        names = self.family.names
        pairs = itertools.combinations(range(len(names)), 2)
        return {f"{name}_se": (i, i) for i, name in enumerate(names)} | {
            f"cov_{names[i]}_{names[j]}": (i, j) for i, j in pairs
        }


def _beta_exponents(shape_prior: Any) -> tuple[float, ...]:
    if shape_prior is None:
        return DEFAULT_SHAPE_PRIOR
    exponents = finite_numbers("shape_prior", shape_prior, "(6, 9)")
    if exponents.size != 2 or exponents.min() < 1:
        raise OptionError(
            f"shape_prior={shape_prior!r} cannot be used. Give the two exponents, each at least 1, "
            "of a Beta density on xi + 0.5: (6, 9) has a mean shape of -0.1."
        )
    return tuple(exponents.tolist())
