"""A posterior's draws, one cell at a time, whether they were kept or must be drawn again."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.bayes.posterior import sampler_inputs
from windex_xr.bayes.sampling import Sampler
from windex_xr.cells import Output, map_cells
from windex_xr.errors import DataError
from windex_xr.fitting.fitted import FittedCells
from windex_xr.results import require_variables
from windex_xr.status import STATUS_DTYPE

Inputs = dict[str, tuple[xr.DataArray, list[Hashable]]]


def map_draws(
    posterior: xr.Dataset,
    function: Callable[..., Sequence[Any]],
    outputs: Sequence[str],
    sizes: Mapping[Any, int],
    *,
    with_extremes: bool = False,
    more_inputs: Inputs | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Call `function(draws, cell, **settings)` for each cell that has a posterior.

    `draws` is a `FittedCells` with one row for each draw, and `cell` holds the cell's other
    variables by name. It returns each of `outputs` and then status bits, all of shape `sizes`.
    """
    sampler = Sampler.of_posterior(posterior.attrs)
    model = sampler.model
    kept = posterior.attrs["keep_draws"] == "true"
    needed = [*sampler.constants, *[model.extremes_name] * (with_extremes or not kept)]
    needed += [*sampler.names, "status"] if kept else ["extremes_status", *sampler.hyperparameters]
    require_variables(posterior, needed, "This step")
    core: dict[str, list[Hashable]] = {model.extremes_name: [model.extremes_dim]}
    if model.extremes_name in needed and model.extremes_dim not in posterior.dims:
        raise DataError(f"This step needs every {model.extremes_dim!r}. Select cells only.")
    if kept:
        # One chain may have been selected, or the two dimensions stacked into one.
        along = [dim for dim in posterior["sigma"].dims if dim not in posterior["status"].dims]
        if not along:
            raise DataError("This step needs the draws, and only one is left. Select cells only.")
        core |= dict.fromkeys(sampler.names, along)
        inputs = {name: (posterior[name], core.get(name, [])) for name in needed}
    else:
        inputs = sampler_inputs(posterior, sampler, "extremes_status")
    inputs |= more_inputs or {}
    made = dict.fromkeys(outputs, Output(sizes)) | {"status": Output(sizes, STATUS_DTYPE)}
    result = map_cells(
        _on_each_cell,
        list(inputs.values()),
        made,
        call=function,
        sampler=sampler,
        names=list(inputs),
        shape=(len(outputs), *sizes.values()),
        options=settings,
    )
    return result.drop_vars(["chain", "draw"], errors="ignore")


def _on_each_cell(
    *arrays: np.ndarray,
    call: Callable[..., Sequence[Any]],
    sampler: Sampler,
    names: list[str],
    shape: tuple[int, ...],
    options: dict[str, Any],
) -> list[np.ndarray]:
    cells = len(arrays[0])
    results = np.full((shape[0], cells, *shape[1:]), np.nan)
    status = np.zeros(results.shape[1:], STATUS_DTYPE)
    for at in range(cells):
        cell = {name: array[at] for name, array in zip(names, arrays, strict=True)}
        # `.where()` on a posterior turns its status into floats with NaN.
        status[at] = 1 if np.isnan(cell["status"]) else cell["status"]
        if "sigma" in cell:
            draws: Mapping[str, np.ndarray] = {name: cell[name] for name in sampler.names}
        else:
            sampled = sampler.sample(cell)
            draws = sampled.draws
            status[at] |= int(sampled.status)
        if not draws or np.isnan(draws["sigma"]).any():
            continue
        rows = {name: np.full(draws["sigma"].size, cell[name]) for name in sampler.constants}
        rows |= {name: values.ravel() for name, values in draws.items()}
        rows["status"] = np.zeros(draws["sigma"].size)
        *values, bits = call(FittedCells(sampler.model, rows), cell, **options)
        results[:, at] = values
        status[at] |= bits
    return [*results, status]
