"""A distribution with its estimator: all that a task needs to fit, and to fit again."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from windex_xr.errors import DataError, OptionError, listing
from windex_xr.kernels.compiling import pointer
from windex_xr.kernels.distributions import FAMILIES, gpd
from windex_xr.kernels.distributions.family import REFINER, Family
from windex_xr.kernels.estimation import keep_lmoment_fit
from windex_xr.options import one_of

ALL_FAMILIES = {**FAMILIES, "gpd": gpd.FAMILY}
METHOD_NAMES = {"mle": "maximum likelihood", "lmoments": "L-moments"}


@dataclass(frozen=True)
class Model:
    distribution: str
    method: str
    power: float = 1.0

    @classmethod
    def asked(cls, distribution: str, method: Any, power: float = 1.0) -> "Model":
        family = ALL_FAMILIES[distribution]
        offered = [*family.refiners, "lmoments"]
        if one_of("method", method, METHOD_NAMES) not in offered:
            raise OptionError(
                f"The {family.long_name} distribution cannot be fitted with method={method!r}. "
                f"Use {listing(offered)}."
            )
        return cls(distribution, method, power)

    @classmethod
    def of_fit(cls, attrs: Mapping[Any, Any]) -> "Model":
        if attrs.get("distribution") not in ALL_FAMILIES:
            raise DataError(
                f"This fit is of the unknown distribution {attrs.get('distribution')!r}. "
                "Keep a fit's attributes, or upgrade windex_xr if a newer one made it."
            )
        return cls(attrs["distribution"], attrs["method"], float(attrs.get("power", 1)))

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "distribution": self.distribution,
            "method": self.method,
            "extremes": "peaks" if self.of_peaks else "block_maxima",
            **({} if self.power == 1 else {"power": self.power}),
        }

    @property
    def family(self) -> Family:
        return ALL_FAMILIES[self.distribution]

    @property
    def of_peaks(self) -> bool:
        return self.distribution == "gpd"

    @property
    def extremes_name(self) -> str:
        return "peak" if self.of_peaks else "maximum"

    @property
    def extremes_dim(self) -> str:
        return "event" if self.of_peaks else "block"

    @property
    def settings(self) -> np.ndarray:
        """What the refiner takes beside the sample."""
        return np.empty(0)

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
