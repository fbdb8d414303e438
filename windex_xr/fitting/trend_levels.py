"""Return levels and periods of a fit with covariates, at given values of them."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output, map_cells, status_bits
from windex_xr.errors import OptionError, WindexWarning, listing
from windex_xr.fitting import levels as stationary
from windex_xr.fitting.covariates import require_same_cells
from windex_xr.fitting.intervals import IntervalSettings
from windex_xr.fitting.labels import label_levels
from windex_xr.fitting.model import Model
from windex_xr.fitting.trend_bootstrap import bootstrap_with_covariates
from windex_xr.fitting.trend_reach import extrapolations
from windex_xr.fitting.trends import Terms
from windex_xr.options import finite_numbers, one_of
from windex_xr.results import require_variables
from windex_xr.status import STATUS_DTYPE, Status


def return_level(
    fit: xr.Dataset,
    periods: ArrayLike,
    *,
    at: Any = None,
    ci: str | None = None,
    level: float = 0.95,
    periods_in: str = "years",
    resamples: int = 200,
    seed: int = 0,
) -> xr.Dataset:
    settings = IntervalSettings.checked(level, resamples, seed)
    if ci in ("profile", "simulation", "credible"):
        raise OptionError(f"A fit with covariates has no ci={ci!r}. Use 'bootstrap' or 'delta'.")
    resampled = ci is not None and one_of("ci", ci, ("bootstrap", "delta", "auto")) != "delta"
    levels = _answer_at(
        fit,
        at,
        lambda frozen: stationary.return_level(
            frozen, periods, ci=None if resampled else ci, level=level, periods_in=periods_in
        ),
    )
    return _with_bootstrap(levels, fit, at, settings) if resampled else levels


def return_period(
    fit: xr.Dataset, speed: ArrayLike | xr.DataArray, *, at: Any = None
) -> xr.Dataset:
    return _answer_at(fit, at, lambda frozen: stationary.return_period(frozen, speed))


def _answer_at(fit: xr.Dataset, at: Any, ask: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """Ask the stationary distribution that holds at these values, with its own covariance."""
    terms, model = Terms.of_fit(fit.attrs), Model(fit.attrs["distribution"], "mle")
    names = [*terms.names, *(name for name, _, _ in terms.errors), *terms.means]
    require_variables(fit, [*names, "status", "blocks_per_year"], "This step")
    # The labels of the blocks would clash with a new dimension `year`.
    cells = fit[[*names, "status", "blocks_per_year"]]
    cells = cells.drop_vars(["block", "year", *terms.covariates], errors="ignore")
    values = _values_asked(at, terms, cells["status"])
    outputs = dict.fromkeys([*model.family.names, *model.covariance_names], Output())
    inputs = [*(cells[name] for name in ["status", *names]), *values.values()]
    frozen = map_cells(
        _at_values,
        [(array, []) for array in inputs],
        outputs | {"status": Output(dtype=STATUS_DTYPE)},
        terms=terms,
        pairs=list(model.covariance_names.values()),
    )
    frozen["blocks_per_year"] = cells["blocks_per_year"].variable
    setting = " ".join(f"{name}={_in_words(value)}" for name, value in values.items())
    frozen.attrs = {**fit.attrs, "windex_kind": "fit", "at": setting}
    labels = {name: value.variable for name, value in values.items() if name not in frozen.coords}
    answer = ask(frozen).assign_coords(labels)
    for doubt in extrapolations(fit, {name: value.variable for name, value in values.items()}):
        warnings.warn(doubt, WindexWarning, stacklevel=5)
    return answer


def _with_bootstrap(
    levels: xr.Dataset, fit: xr.Dataset, at: Any, settings: IntervalSettings
) -> xr.Dataset:
    terms, periods = Terms.of_fit(fit.attrs), levels["return_period"].to_numpy()
    by_block = ["maximum", *(f"covariate_{name}" for name in terms.covariates)]
    require_variables(fit, by_block, "A bootstrap")
    maxima, *covariates = ((xr.DataArray(fit.variables[name]), ["block"]) for name in by_block)
    asked = _values_asked(at, terms, xr.DataArray(fit.variables["status"])).values()
    per_year, *by_cell = (
        (xr.DataArray(array.variable), ())
        for array in (fit["blocks_per_year"], *asked, *(fit[name] for name in terms.names))
    )
    along = {"return_period": periods.size}
    outputs = dict.fromkeys(("lower", "upper", "standard_error"), Output(along))
    limits = map_cells(
        bootstrap_with_covariates,
        [maxima, per_year, *covariates, *by_cell],
        outputs | {"status": Output(along, STATUS_DTYPE)},
        terms=terms,
        periods=periods,
        in_blocks=levels.attrs["periods_in"] == "blocks",
        settings=settings,
    )
    dims = levels["return_level"].dims
    found = {name: limits.variables[name].transpose(*dims) for name in limits.data_vars}
    found["status"] = found["status"] | levels.variables["status"]
    return label_levels(
        levels.assign(found),
        levels.attrs,
        periods,
        levels.attrs["periods_in"],
        ci="bootstrap",
        **vars(settings),
    )


def _values_asked(at: Any, terms: Terms, cells: xr.DataArray) -> dict[str, xr.DataArray]:
    if not isinstance(at, Mapping) or set(at) != set(terms.covariates):
        example = {name: 2030 if name == "year" else 0 for name in terms.covariates}
        raise OptionError(
            f"This fit changes with {listing(terms.covariates)}, so at= must give a value for each "
            f"of them and no other. In Python that is a dict, such as {example}."
        )
    values = {}
    for name in terms.covariates:
        value = at[name]
        if not isinstance(value, xr.DataArray):
            numbers = finite_numbers(f"at[{name!r}]", value, "[2030, 2050]")
            label = (name, numbers, {"long_name": name})
            listed = xr.DataArray(numbers, {name: label}, name, attrs={"long_name": name})
            value = listed if np.ndim(value) else listed.squeeze(name)
        elif value.dtype.kind not in "fiub":
            raise OptionError(f"at[{name!r}] does not hold numbers. Give the covariate's values.")
        require_same_cells(name, value, cells)
        values[name] = value
    return values


def _in_words(value: xr.DataArray) -> str:
    return "varying" if value.ndim or value.chunks is not None else f"{float(value):.12g}"


def _at_values(
    status: np.ndarray, *arrays: np.ndarray, terms: Terms, pairs: list[tuple[int, int]]
) -> tuple[np.ndarray, ...]:
    size, split, count = len(terms.names), terms.split, len(terms.covariates)
    stored = np.stack(arrays, axis=1).astype(float)
    coefficients, covariance = stored[:, :size], np.empty((len(stored), size, size))
    for column, (_, i, j) in enumerate(terms.errors, start=size):
        covariance[:, i, j] = covariance[:, j, i] = stored[:, column] ** (1 + (i == j))
    asked = np.where(np.isfinite(stored[:, -count:]), stored[:, -count:], np.nan)
    design = terms.columns(asked - stored[:, -2 * count : -count])
    end = design.shape[1]
    shares = design * coefficients[:, :end]
    # Slopes of (mu, sigma, xi) in the coefficients.
    slopes = np.zeros((len(stored), 2 + terms.has_shape, size))
    slopes[:, 2:, -1] = 1
    slopes[:, 0, :split] = design[:, :split]
    with np.errstate(over="ignore", invalid="ignore"):
        growth = np.exp(shares[:, split + 1 :].sum(axis=1))
        sigma = coefficients[:, split] * growth
        slopes[:, 1, split:end] = design[:, split:] * sigma[:, None]
        slopes[:, 1, split] = growth
        covariance = slopes @ covariance @ slopes.transpose(0, 2, 1)
        errors = [covariance[:, i, j] ** (0.5 if i == j else 1) for i, j in pairs]
    status = status_bits(status)
    status |= np.isnan(asked).any(axis=1) * Status.NO_DATA.value
    return shares[:, :split].sum(axis=1), sigma, *coefficients.T[end:], *errors, status
