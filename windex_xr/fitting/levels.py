"""Return levels and return periods of a fit to each cell."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output
from windex_xr.errors import OptionError
from windex_xr.fitting.fitted import FittedCells, map_fit
from windex_xr.fitting.intervals import (
    IntervalSettings,
    bootstrap_interval,
    delta_interval,
    profile_interval,
)
from windex_xr.fitting.labels import label_levels, label_periods, speeds_to_ask
from windex_xr.fitting.model import Model
from windex_xr.options import one_of, return_periods
from windex_xr.status import STATUS_DTYPE, Status

INTERVALS = {"delta": delta_interval, "profile": profile_interval, "bootstrap": bootstrap_interval}


def return_level(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
    resamples: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    model = Model.of_fit(fit.attrs)
    periods, in_blocks = periods_to_ask(periods, periods_in, model)
    if resamples is None:
        resamples = model.default_resamples
    interval = IntervalSettings.checked(level, resamples, seed)
    along = {"return_period": periods.size}
    outputs = {"return_level": Output(along), "status": Output(along, STATUS_DTYPE)}
    settings: dict[str, Any] = {}
    resampled = False
    if ci is not None:
        ci = _choose_interval(ci, model)
        outputs |= dict.fromkeys(("lower", "upper", "standard_error"), Output(along))
        settings = {"ci": ci, "level": interval.level}
        resampled = ci == "bootstrap" or not model.covariance_names.keys() <= fit.keys()
    if resampled:
        settings |= {"resamples": interval.resamples, "seed": interval.seed}
    levels = map_fit(
        fit,
        _levels,
        outputs,
        with_errors=ci is not None,
        with_extremes=resampled or ci == "profile",
        periods=periods,
        in_blocks=in_blocks,
        ci=ci,
        interval=interval,
    )
    return label_levels(levels, fit.attrs, periods, periods_in, **settings)


def return_period(fit: xr.Dataset, speed: ArrayLike | xr.DataArray) -> xr.Dataset:
    outputs = {"return_period": Output(), "status": Output(dtype=STATUS_DTYPE)}
    periods = map_fit(fit, _periods, outputs, more_inputs=[(speeds_to_ask(speed, fit), [])])
    return label_periods(periods, fit.attrs)


def periods_to_ask(periods: ArrayLike, periods_in: str, model: Model) -> tuple[np.ndarray, bool]:
    """The checked periods, and whether they count blocks."""
    in_blocks = one_of("periods_in", periods_in, ("years", "blocks")) == "blocks"
    if in_blocks and model.of_peaks:
        raise OptionError("A fit to storm peaks has no blocks. Give the periods in years.")
    return return_periods(periods, above=0 if model.of_peaks else 1), in_blocks


def _choose_interval(ci: Any, model: Model) -> str:
    if ci in ("simulation", "credible"):
        fit = "regional()" if ci == "simulation" else "method='bayes'"
        raise OptionError(f"ci={ci!r} needs a fit by {fit}. For this one use ci='auto'.")
    if one_of("ci", ci, [*INTERVALS, "auto"]) == "auto":
        return "profile" if model.has_profile else "bootstrap"
    if ci == "profile" and not model.has_profile:
        raise OptionError(
            "ci='profile' needs a GEV, Gumbel or GPD fitted by 'mle' or 'gml'. "
            "For this fit use ci='bootstrap'."
        )
    return str(ci)


def _levels(
    cells: FittedCells,
    *,
    periods: np.ndarray,
    in_blocks: bool,
    ci: str | None,
    interval: IntervalSettings,
) -> tuple[np.ndarray, ...]:
    probabilities = cells.probabilities(periods, in_blocks)
    modelled = cells.evaluate("quantile", probabilities)
    too_short = np.isnan(probabilities) & ~np.isnan(cells.parameters[:, :1])
    status = cells.status[:, None] | too_short * Status.PERIOD_TOO_SHORT.value
    if ci is None:
        return cells.to_speed(modelled), status
    lower, upper, error, bits = INTERVALS[ci](cells, probabilities, modelled, interval)
    return cells.to_speed(modelled), status | bits, lower, upper, error


def _periods(cells: FittedCells, speed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    modelled = cells.to_modelled(speed[:, None].astype(float))
    periods = cells.periods(cells.evaluate("cdf", modelled))[:, 0]
    below_threshold = cells.model.of_peaks & (modelled[:, 0] < 0) & ~np.isnan(periods)
    status = (
        cells.status
        | below_threshold * Status.PERIOD_TOO_SHORT.value
        | np.isinf(periods) * Status.OUTSIDE_SUPPORT.value
    )
    return np.where(below_threshold, np.nan, periods), status
