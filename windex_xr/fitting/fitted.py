"""A stored fit as plain arrays, a chunk of cells at a time."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells, status_bits
from windex_xr.errors import DataError
from windex_xr.fitting.block_periods import period_of, probability_of
from windex_xr.fitting.model import Model
from windex_xr.kernels.evaluation import evaluate_cells
from windex_xr.results import require_variables


@dataclass(frozen=True)
class FittedCells:
    """The variables of a fit, each with the cells along its first axis."""

    model: Model
    variables: Mapping[str, np.ndarray]

    @property
    def parameters(self) -> np.ndarray:
        return np.stack([self.variables[name] for name in self.model.family.names], axis=1)

    @property
    def covariance(self) -> np.ndarray | None:
        names, size = self.model.covariance_names, len(self.model.family.names)
        if not names.keys() <= self.variables.keys():
            return None
        covariance = np.empty((len(self.status), size, size))
        for name, (i, j) in names.items():
            covariance[:, i, j] = covariance[:, j, i] = self.variables[name] ** (1 + (i == j))
        return covariance

    @property
    def status(self) -> np.ndarray:
        return status_bits(self.variables["status"])

    @property
    def extremes(self) -> np.ndarray:
        return self.variables[self.model.extremes_name]

    @property
    def threshold(self) -> np.ndarray:
        return self.variables["threshold"] if self.model.of_peaks else np.zeros(len(self.status))

    @property
    def per_year(self) -> np.ndarray:
        return self.variables["rate" if self.model.of_peaks else "blocks_per_year"].astype(float)

    def probabilities(self, periods: np.ndarray, in_blocks: bool = False) -> np.ndarray:
        """(cell, period): the chance that one extreme stays below each level, NaN if none does."""
        per_year = self.per_year[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.model.of_peaks:
                return np.where(per_year * periods >= 1, 1 - 1 / (per_year * periods), np.nan)
            return probability_of(periods, np.ones_like(per_year) if in_blocks else per_year)

    def periods(self, probabilities: np.ndarray) -> np.ndarray:
        """The inverse of `probabilities`, in years."""
        per_year = self.per_year[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.model.of_peaks:
                return 1 / (per_year * (1 - probabilities))
            return period_of(probabilities, per_year)

    def evaluate(self, function: str, arguments: np.ndarray) -> np.ndarray:
        """The family's "quantile", "cdf" or "log_density" on (cell, point), as modelled."""
        arguments = np.require(arguments, np.float64, ["C", "W"])
        return evaluate_cells(self.model.family.pointer(function), arguments, self.parameters)

    def to_speed(self, modelled: np.ndarray) -> np.ndarray:
        """From an excess or a power of the speed back to the speed."""
        if self.model.power != 1:
            return np.maximum(modelled, 0) ** (1 / self.model.power)
        return modelled + self.threshold[:, None]

    def to_modelled(self, speed: np.ndarray) -> np.ndarray:
        if self.model.power != 1:
            return np.maximum(speed, 0) ** self.model.power
        return speed - self.threshold[:, None]


def map_fit(
    fit: xr.Dataset,
    function: Callable[..., Sequence[np.ndarray]],
    outputs: Mapping[str, Output],
    *,
    with_errors: bool = False,
    with_extremes: bool = False,
    more_inputs: Sequence[tuple[xr.DataArray, Sequence[Hashable]]] = (),
    **settings: Any,
) -> xr.Dataset:
    """`map_cells` for `function(fitted_cells, *more_arrays, **settings)`."""
    model = Model.of_fit(fit.attrs)
    names = [*model.family.names, "status"]
    names += ["threshold", "rate"] if model.of_peaks else ["blocks_per_year"]
    if with_errors:
        names += ["rate_se"] * model.of_peaks
        names += [name for name in model.covariance_names if name in fit]
    require_variables(fit, names + [model.extremes_name] * with_extremes, "This step")
    inputs: list[tuple[xr.DataArray, Sequence[Hashable]]] = [(fit[name], []) for name in names]
    if with_extremes:
        if model.extremes_dim not in fit[model.extremes_name].dims:
            raise DataError(
                f"This step needs all the extremes, and {model.extremes_dim!r} has been selected "
                "from. Select cells only."
            )
        names.append(model.extremes_name)
        inputs.append((fit[model.extremes_name], [model.extremes_dim]))
    return map_cells(
        _on_fitted_cells,
        [*inputs, *more_inputs],
        outputs,
        call=function,
        model=model,
        names=names,
        options=settings,
    )


def _on_fitted_cells(
    *arrays: np.ndarray,
    call: Callable[..., Sequence[np.ndarray]],
    model: Model,
    names: list[str],
    options: dict[str, Any],
) -> Sequence[np.ndarray]:
    cells = FittedCells(model, dict(zip(names, arrays, strict=False)))
    return call(cells, *arrays[len(names) :], **options)
