"""What is believed before the data is seen. Any hyperparameter may be a DataArray by cell."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.errors import OptionError
from windex_xr.fitting.model import Model
from windex_xr.options import finite_numbers, number_between

Hyperparameter = float | xr.DataArray
NORMAL_PARAMETERS = ("mu", "log_sigma", "xi")


class Prior:
    """`hyperparameters` become the posterior's `prior_*` variables, and `attrs` its attributes."""

    hyperparameters: Mapping[str, Hyperparameter]
    attrs: Mapping[str, Any]

    def suited_to(self, model: Model, described: Mapping[Any, Any]) -> "Prior":
        """The prior for this model of the extremes that have these attributes."""
        return self

    def for_model(self, model: Model) -> Mapping[str, Hyperparameter]:
        """Every hyperparameter that this model needs. Refuses a model that it does not suit."""
        return self.hyperparameters

    def __repr__(self) -> str:
        shown = (
            f"{name}={value:g}" if isinstance(value, float) else f"{name}=<by cell>"
            for name, value in self.hyperparameters.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class Normal(Prior):
    """Independent normal priors, as in `Normal(xi=(-0.1, 0.05))`.

    Parameters
    ----------
    mu, log_sigma, xi
        Each a pair (mean, standard deviation), in the units of the data. One that is left out is
        as in `Vague`. Like every prior, this one is cut to -1 < xi < 1.

    Raises
    ------
    WindexError
        If a value is not finite, a deviation is not positive, or the mean of xi is out of range.
    """

    def __init__(
        self,
        *,
        mu: tuple[Hyperparameter, Hyperparameter] | None = None,
        log_sigma: tuple[Hyperparameter, Hyperparameter] | None = None,
        xi: tuple[Hyperparameter, Hyperparameter] | None = None,
    ) -> None:
        given: dict[str, Hyperparameter] = {}
        for name, pair in zip(NORMAL_PARAMETERS, (mu, log_sigma, xi), strict=True):
            if pair is None:
                continue
            if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
                raise OptionError(
                    f"{name}={pair!r} cannot be used. Give (mean, standard deviation)."
                )
            bound = 1 if name == "xi" else math.inf
            given[f"{name}_mean"] = checked_hyperparameter(
                f"The mean of {name}", pair[0], -bound, bound
            )
            given[f"{name}_sd"] = checked_hyperparameter(
                f"The standard deviation of {name}", pair[1], 0
            )
        self.hyperparameters = given
        stated = [name for name in NORMAL_PARAMETERS if f"{name}_sd" in given]
        self.attrs = {"prior": "normal", "prior_on": stated} if stated else {"prior": "vague"}

    def for_model(self, model: Model) -> Mapping[str, Hyperparameter]:
        vague: dict[str, Hyperparameter] = {}
        for name, sd in zip(NORMAL_PARAMETERS, (100.0**model.power, 100.0, 10.0), strict=True):
            if name.removeprefix("log_") in model.family.names:
                vague |= {f"{name}_mean": 0.0, f"{name}_sd": sd}
            elif f"{name}_sd" in self.hyperparameters:
                raise OptionError(
                    f"The {model.family.long_name} distribution has no {name}. "
                    "Leave it out of the prior."
                )
        return {**vague, **self.hyperparameters}


class Vague(Normal):
    """The default: mu and log sigma are N(0, sd 100), and xi is N(0, sd 10) within (-1, 1).

    For a power of the speed, the deviation of mu is that power of 100.
    """

    def __init__(self) -> None:
        super().__init__()


class QuantileGamma(Prior):
    """Independent gammas on return levels: q1, q2 - q1 and q3 - q2 (Coles and Tawn 1996).

    Parameters
    ----------
    periods
        Rising return periods in years: three for a GEV, two for a Gumbel or GPD.
    shape, rate
        One for each period; a step has mean shape / rate and variance shape / rate^2, in the units
        of the data. A list of numbers or of DataArrays by cell, or one DataArray along
        `return_period`.

    Raises
    ------
    WindexError
        If the periods do not rise, the lengths differ, or a shape or rate is not positive.
    """

    def __init__(self, *, periods: Any, shape: Any, rate: Any) -> None:
        years = finite_numbers("periods", periods, "[10, 100, 1000]")
        if years.size not in (2, 3) or years[0] <= 0 or (np.diff(years) <= 0).any():
            raise OptionError(
                f"periods={periods!r} cannot be used. Give rising, positive periods: three for a "
                "GEV, such as [10, 100, 1000], and two for a Gumbel or GPD."
            )
        self.periods = tuple(years.tolist())
        self.hyperparameters = {
            f"{name}_{number}": checked_hyperparameter(f"The {name} for {period:g} years", value, 0)
            for name, values in (("shape", shape), ("rate", rate))
            for number, (period, value) in enumerate(self._by_period(name, values), 1)
        }
        self.attrs = {"prior": "quantile_gamma", "prior_periods": self.periods}

    def _by_period(self, name: str, values: Any) -> list[tuple[float, Any]]:
        if isinstance(values, xr.DataArray) and "return_period" in values.dims:
            labels = values.indexes.get("return_period", self.periods)
            if tuple(labels) != self.periods:
                raise OptionError(f"The return periods of {name} are not {self.periods}.")
            steps = range(values.sizes["return_period"])
            values = [values.isel(return_period=step, drop=True) for step in steps]
        if isinstance(values, np.ndarray):
            values = values.tolist()
        if not isinstance(values, tuple | list) or len(values) != len(self.periods):
            raise OptionError(
                f"{name} needs one value for each of the {len(self.periods)} periods. Give a list, "
                "or a DataArray along 'return_period'."
            )
        return list(zip(self.periods, values, strict=True))

    def for_model(self, model: Model) -> Mapping[str, Hyperparameter]:
        needed = len(model.family.names)
        if len(self.periods) != needed:
            raise OptionError(
                f"The {model.family.long_name} distribution has {needed} parameters, so its prior "
                f"needs {needed} periods, not {len(self.periods)}."
            )
        if not model.of_peaks and self.periods[0] <= 1:
            raise OptionError("A prior for block maxima needs periods above 1 year.")
        if model.power != 1:
            raise OptionError("A prior on levels needs power=1. For a power use priors.Normal.")
        return self.hyperparameters


class Threshold(Prior):
    """The prior of an uncertain threshold, for `fit_gpd(threshold_prior=)`.

    The peaks are taken over a low threshold. A share `weight` of them is uniform up to the
    uncertain one, and the rest follows the GPD above it.

    Parameters
    ----------
    mean, sd
        Of a normal density, in the units of the data.
    upper
        Where it is cut off; never above the fifth largest peak.
    weight
        It pulls the threshold to that quantile of the peaks.

    Raises
    ------
    WindexError
        If a value is not finite, `sd` is not positive or `weight` is not between 0 and 1.
    """

    def __init__(
        self,
        *,
        mean: Hyperparameter,
        sd: Hyperparameter,
        upper: Hyperparameter | None = None,
        weight: float = 0.5,
    ) -> None:
        given = {
            "threshold_mean": checked_hyperparameter("The mean of the threshold", mean),
            "threshold_sd": checked_hyperparameter(
                "The standard deviation of the threshold", sd, 0
            ),
        }
        if upper is not None:
            given["threshold_upper"] = checked_hyperparameter(
                "The upper end of the threshold", upper
            )
            if isinstance(mean, Real) and isinstance(upper, Real) and upper <= mean:
                raise OptionError(f"upper={upper!r} cannot be used. Give one above the mean.")
        self.hyperparameters = given
        self.attrs = {"threshold_weight": number_between("weight", weight, 0, 1)}


def checked_hyperparameter(
    what: str, value: Any, low: float = -math.inf, high: float = math.inf
) -> Hyperparameter:
    """NaN in a DataArray marks a cell without a prior. Lazy values are judged cell by cell."""
    span = "finite" if math.isinf(low) else f"finite and above {low:g}"
    span = span if math.isinf(high) else f"between {low:g} and {high:g}"
    if isinstance(value, xr.DataArray) and value.dtype.kind in "fiu":
        if value.chunks is None:
            known = value.values[~np.isnan(value.values)]
            wrong = known[(known <= low) | (known >= high)]
            if wrong.size or not known.size:
                found = f"{wrong[0]:g}" if wrong.size else "only NaN"
                raise OptionError(f"{what} must be {span}, and holds {found}.")
        return value.astype(np.float64)
    if isinstance(value, Real) and not isinstance(value, bool) and low < float(value) < high:
        return float(value)
    raise OptionError(f"{what} must be {span}, not {value!r}. Give a number or a DataArray.")
