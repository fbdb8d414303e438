"""Return levels and return periods of a posterior."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.bayes.draws import map_draws
from windex_xr.bayes.summaries import LEVEL_SUMMARIES, summarise_level
from windex_xr.errors import OptionError
from windex_xr.fitting.fitted import FittedCells
from windex_xr.fitting.labels import label_levels, label_periods, speeds_to_ask
from windex_xr.fitting.levels import periods_to_ask
from windex_xr.fitting.model import Model
from windex_xr.options import confidence_level
from windex_xr.results import speed_attrs
from windex_xr.status import Status


def return_level(
    posterior: xr.Dataset,
    periods: ArrayLike,
    *,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
) -> xr.Dataset:
    periods, in_blocks = periods_to_ask(periods, periods_in, Model.of_fit(posterior.attrs))
    level = credibility_of(ci, level)
    levels = map_draws(
        posterior,
        _levels,
        LEVEL_SUMMARIES,
        {"return_period": periods.size},
        periods=periods,
        in_blocks=in_blocks,
        credibility=level,
    )
    return label_posterior_levels(levels, posterior.attrs, periods, periods_in, ci, level)


def return_period(posterior: xr.Dataset, speed: ArrayLike | xr.DataArray) -> xr.Dataset:
    speeds = speeds_to_ask(speed, posterior)
    # As core dimensions, so that a cell's draws are neither copied nor drawn for each speed.
    own = {dim: size for dim, size in speeds.sizes.items() if dim not in posterior["status"].dims}
    periods = map_draws(
        posterior,
        _periods,
        ["return_period", "predictive"],
        own,
        more_inputs={"speed": (speeds, list(own))},
    )
    return label_posterior_periods(periods, posterior.attrs)


def credibility_of(ci: str | None, level: float) -> float:
    if ci not in (None, "auto", "credible"):
        raise OptionError(f"ci={ci!r} cannot be used with a posterior. Use ci='credible'.")
    return confidence_level(level)


def label_posterior_levels(
    levels: xr.Dataset,
    attrs: Mapping[Any, Any],
    periods: np.ndarray,
    periods_in: str,
    ci: str | None,
    level: float,
) -> xr.Dataset:
    levels.variables["predictive"].attrs = speed_attrs(
        attrs, "predictive return level", standard=True
    )
    if ci is None:
        levels = levels.drop_vars(["lower", "upper", "standard_error"])
        return label_levels(levels, attrs, periods, periods_in)
    return label_levels(levels, attrs, periods, periods_in, ci="credible", level=level)


def label_posterior_periods(periods: xr.Dataset, attrs: Mapping[Any, Any]) -> xr.Dataset:
    periods.variables["predictive"].attrs = {
        "long_name": "predictive return period",
        "units": "year",
    }
    return label_periods(periods, attrs)


def _frequencies(draws: FittedCells, speed: float) -> np.ndarray:
    """1 / return period, by draw."""
    modelled = draws.to_modelled(np.full((len(draws.per_year), 1), speed))
    return 1 / draws.periods(draws.evaluate("cdf", modelled))[:, 0]


def _mean_frequency(draws: FittedCells, speed: float) -> float:
    return float(_frequencies(draws, speed).mean())


def _levels(
    draws: FittedCells,
    cell: Mapping[str, Any],
    *,
    periods: np.ndarray,
    in_blocks: bool,
    credibility: float,
) -> tuple[np.ndarray, ...]:
    if in_blocks:
        yearly = {"blocks_per_year": np.ones_like(draws.per_year)}
        draws = FittedCells(draws.model, {**draws.variables, **yearly})
    levels = draws.to_speed(draws.evaluate("quantile", draws.probabilities(periods)))
    summaries = np.array(
        [
            summarise_level(values, partial(_mean_frequency, draws), period, credibility)
            for values, period in zip(levels.T, periods, strict=True)
        ]
    )
    return *summaries.T, np.isnan(summaries).any(axis=1) * Status.PERIOD_TOO_SHORT.value


def _periods(draws: FittedCells, cell: Mapping[str, Any]) -> tuple[np.ndarray, ...]:
    speeds = np.asarray(cell["speed"], dtype=float)
    median, mean = np.full(speeds.shape, np.nan), np.full(speeds.shape, np.nan)
    too_low = draws.model.of_peaks & (speeds < np.median(draws.threshold))
    for at, speed in np.ndenumerate(speeds):
        if not too_low[at]:
            frequencies = _frequencies(draws, float(speed))
            median[at], mean[at] = np.median(frequencies), frequencies.mean()
    bits = too_low * Status.PERIOD_TOO_SHORT.value | (median == 0) * Status.OUTSIDE_SUPPORT.value
    with np.errstate(divide="ignore"):
        return 1 / median, 1 / mean, bits
