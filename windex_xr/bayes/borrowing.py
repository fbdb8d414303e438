"""A prior borrowed from another fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.bayes import level_steps
from windex_xr.bayes.priors import Hyperparameter, Prior, QuantileGamma, checked_hyperparameter
from windex_xr.errors import DataError, OptionError
from windex_xr.fitting.model import Model
from windex_xr.io.units import parse_unit
from windex_xr.options import finite_numbers
from windex_xr.results import kind_of, require_variables
from windex_xr.status import Status

_MOMENTS = {
    "fit": level_steps.of_fit,
    "regional": level_steps.of_region,
    "posterior": level_steps.of_posterior,
}
# The prior takes the steps as independent, and with these periods their variances add up to
# about that of the last level. With (10, 100, 1000) they would add up to half of it.
_PERIODS = {"gev": (1.25, 5.0, 100.0), "gumbel": (1.25, 100.0), "gpd": (2.0, 100.0)}
# The estimate or its error is then not to be passed on.
_UNSOUND = (
    Status.OUTLIER
    | Status.LOW_SHAPE
    | Status.DOUBTFUL_INTERVAL
    | Status.NOT_CONVERGED
    | Status.PRIOR_CONFLICT
).value


def from_fit(
    fit: xr.Dataset,
    *,
    scale: Hyperparameter | None = None,
    widen: Hyperparameter = 1.0,
    periods: ArrayLike | None = None,
) -> Prior:
    """A prior on return levels from a neighbour's fit, a regional fit or an earlier posterior.

    Each gamma of a `QuantileGamma` takes the mean and the variance of its step between levels in
    `fit` (Coles and Tawn 1996; Ahmad and others 2023). It serves a GEV, Gumbel or GPD, whatever
    the distribution of `fit`, and is lazy if `fit` is.

    Parameters
    ----------
    fit
        One cell, which serves every cell of the data, or cells that are matched to them by label.
        A cell without a sound fit gives no prior, and so no posterior.
    scale
        Multiplies the levels, for example by the site's mean wind over the neighbour's. A number
        or a DataArray by cell. It must be given if the units differ.
    widen
        Multiplies the variances. With 1 the neighbour's years count as the site's own; with 4,
        as a quarter as many. A number or a DataArray by cell.
    periods
        The return periods of the levels: by default (1.25, 5, 100) for a GEV, (1.25, 100) for a
        Gumbel and (2, 100) for a GPD.

    Raises
    ------
    WindexError
        If `fit` is none of those results, or `scale` or `widen` is not positive; and on fitting,
        if no cell of `fit` gives a prior.
    """
    if (kind := kind_of(fit)) not in _MOMENTS:
        found = f"a result of another kind ({kind})" if kind else "not a result"
        raise DataError(
            f"from_fit() needs a fit without covariates, a regional fit or a posterior, and this "
            f"is {found}. Give the whole Dataset, with its attributes."
        )
    require_variables(fit, ["status"], "A prior")
    if periods is not None:
        ones = np.ones_like(finite_numbers("periods", periods, "[2, 10, 100]"))
        periods = QuantileGamma(periods=periods, shape=ones, rate=ones).periods
    return _Borrowed(
        fit.drop_vars("return_period", errors="ignore"),
        None if scale is None else checked_hyperparameter("scale", scale, 0),
        checked_hyperparameter("widen", widen, 0),
        periods,
    )


class _Borrowed(Prior):
    """It waits for the model, which decides how many levels there are and what a period means."""

    def __init__(
        self, fit: xr.Dataset, scale: Hyperparameter | None, widen: Hyperparameter, periods: Any
    ) -> None:
        self.fit, self.scale, self.widen, self.periods = fit, scale, widen, periods
        self.hyperparameters, self.attrs = {}, {}

    def __repr__(self) -> str:
        return f"from_fit({self.fit.attrs.get('title', 'a fit')!r})"

    def suited_to(self, model: Model, described: Mapping[Any, Any]) -> Prior:
        self._check_units(described.get("source_units"))
        periods = self.periods or _PERIODS[model.distribution]
        ones = [1.0] * len(periods)
        QuantileGamma(periods=periods, shape=ones, rate=ones).for_model(model)
        mean, variance = self._moments(np.array(periods), model.of_peaks)
        try:
            with xr.set_options(arithmetic_join="exact"):
                shape = mean**2 / variance / _bare(self.widen)
                rate = shape / mean / _bare(1.0 if self.scale is None else self.scale)
        except ValueError:
            raise OptionError(
                "scale and widen must have the same labels as the fit along the dimensions that "
                "they share. Reindex them first."
            ) from None
        prior = QuantileGamma(periods=periods, shape=shape, rate=rate)
        factors = {"scale": 1.0 if self.scale is None else self.scale, "widen": self.widen}
        prior.attrs = {**prior.attrs, "prior_from": self.fit.attrs.get("title", "a fit")} | {
            f"prior_{name}": value if isinstance(value, float) else "by cell"
            for name, value in factors.items()
        }
        return prior

    def _check_units(self, wanted: str | None) -> None:
        given = self.fit.attrs.get("source_units")
        if (
            self.scale is None
            and given
            and wanted
            and (parse_unit(given) or given) != (parse_unit(wanted) or wanted)
        ):
            raise OptionError(
                f"The prior's fit is in {given} and the data in {wanted}. Convert one of them, or "
                "give from_fit() the factor as scale=."
            )

    def _moments(self, periods: np.ndarray, for_peaks: bool) -> tuple[xr.DataArray, xr.DataArray]:
        # A level that storms exceed once in T years is exceeded in 1 - exp(-1 / T) of the years.
        if (self.fit.attrs.get("extremes") == "peaks") != for_peaks:
            periods = -1 / (np.expm1(-1 / periods) if for_peaks else np.log1p(-1 / periods))
        moments = _MOMENTS[str(kind_of(self.fit))](self.fit, periods)
        mean, variance = _bare(moments["mean"]), _bare(moments["variance"])
        status = self.fit["status"].variable.fillna(Status.NO_DATA.value).astype(np.int64)
        known = (mean > 0) & (variance > 0) & np.isfinite(mean + variance)
        sound = known.all("step") & (status & _UNSOUND == 0)
        if sound.chunks is None and not sound.any():
            reasons = Status.explain(status.values).replace("\n", ". ")
            if not status.values.any():
                reasons = "A level is missing or below the threshold: give longer periods="
            raise DataError(f"No cell of this fit gives a prior. {reasons}.")
        mean, variance = (
            part.where(sound).rename(step="return_period") for part in (mean, variance)
        )
        return mean, variance


def _bare(value: Any) -> Any:
    """Without the neighbour's name and position, which are not those of the cells."""
    return value.reset_coords(drop=True) if isinstance(value, xr.DataArray) else value
