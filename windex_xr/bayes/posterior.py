"""From extremes to a labelled posterior."""

import math
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.bayes.priors import Hyperparameter, Prior, Threshold, Vague
from windex_xr.bayes.sampling import Sampler
from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError, listing
from windex_xr.fitting.estimation import variable_attrs
from windex_xr.fitting.model import Model
from windex_xr.options import random_seed, whole_number
from windex_xr.results import describe, ratio_attrs, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE, status_attrs

KIND = "posterior"
OPTIONS = ("prior", "threshold_prior", "draws", "chains", "keep_draws")
DEFAULT_DRAWS, DEFAULT_CHAINS, FEWEST_DRAWS = 1000, 4, 10
# Of one parameter in one chunk: 16 MB, and a few seconds of work.
DRAWS_PER_CHUNK = 2_000_000
# Held at once for data in memory; more is most likely a mistake.
MOST_BYTES = 8e9
_CHECKS = {
    "rhat": "largest rank-normalised split R-hat of the parameters",
    "ess": "smallest bulk effective sample size of the parameters",
    "conflict_p_value": "p-value of the agreement between prior and data",
}


def sample_posterior(
    extremes: xr.Dataset,
    model: Model,
    *,
    prior: Prior | None = None,
    threshold_prior: Threshold | None = None,
    draws: int | None = None,
    chains: int | None = None,
    keep_draws: bool | None = None,
    seed: int = 0,
) -> xr.Dataset:
    if isinstance(prior, Prior):
        prior = prior.suited_to(model, extremes.attrs)
    hyperparameters, prior_attrs = _stated(model, prior, threshold_prior)
    if keep_draws is not None and not isinstance(keep_draws, bool | np.bool_):
        raise OptionError(f"keep_draws={keep_draws!r} cannot be used. Give True or False.")
    keep = keep_draws is None or bool(keep_draws)
    settings = model.attrs | prior_attrs
    settings |= {
        "draws": whole_number("draws", DEFAULT_DRAWS if draws is None else draws, FEWEST_DRAWS),
        "chains": whole_number("chains", DEFAULT_CHAINS if chains is None else chains, 1),
        "seed": random_seed(seed),
        "keep_draws": keep,
    }
    title = (
        f"Posterior of the {model.family.long_name} distribution of the "
        f"{'storm peaks' if model.of_peaks else 'block maxima'} of "
        f"{wind_name(extremes.attrs)}"
    )
    given = describe(extremes, KIND, title, extremes.attrs, **settings)
    sampler = Sampler.of_posterior(given.attrs)
    if model.of_peaks:
        given = given.rename_vars(dict(zip(("rate", "threshold"), sampler.constants, strict=True)))
    if "threshold_upper" in hyperparameters:
        _refuse_no_room(hyperparameters["threshold_upper"], extremes.attrs.get("threshold"))
    attrs = _variable_attrs(sampler, extremes.attrs)
    for name, value in hyperparameters.items():
        recorded = _on_cells(name, value, extremes["status"])
        recorded.attrs = _hyperparameter_attrs(name, attrs, extremes.attrs)
        given[f"prior_{name}"] = recorded
    if not keep:
        # With it, later steps sample again without waiting for this step's own run.
        given["extremes_status"] = given["status"].variable.copy(deep=False)
        given["extremes_status"].attrs = status_attrs() | {"long_name": "flags of the extremes"}

    along = {"chain": sampler.chains, "draw": sampler.draws}
    outputs = {name: Output(along) for name in sampler.names if keep}
    outputs |= {name: Output() for name in attrs if name not in sampler.names}
    outputs["status"] = Output(dtype=STATUS_DTYPE)
    if keep and given[model.extremes_name].chunks is None:
        _refuse_too_many(given["status"].size, sampler)
    inputs = sampler_inputs(given, sampler, "status")
    sampled = map_cells(
        _sample, list(inputs.values()), outputs, sampler=sampler, names=[*inputs], made=outputs
    ).transpose(*(along if keep else ()), ...)
    variables = {name: sampled.variables[name] for name in outputs}
    for name in variables.keys() & attrs.keys():
        variables[name].attrs = attrs[name]
    variables |= {str(name): given.variables[name] for name in given if name not in variables}
    result = xr.Dataset(variables, given.coords)
    if keep:
        result = result.assign_coords(
            {dim: (dim, np.arange(size), ratio_attrs(dim)) for dim, size in along.items()}
        )
    return describe(result, KIND, title, given.attrs)


def sampler_inputs(
    posterior: xr.Dataset, sampler: Sampler, status: str
) -> dict[str, tuple[xr.DataArray, list[Hashable]]]:
    """What `Sampler.sample` needs of each cell, in chunks small enough to hold their draws."""
    model = sampler.model
    priors = [str(name) for name in posterior.data_vars if str(name).startswith("prior_")]
    arrays = {name: posterior[name] for name in [model.extremes_name, *sampler.constants, *priors]}
    arrays["status"] = posterior[status]
    lazy = next((array for array in arrays.values() if array.chunks is not None), None)
    if lazy is not None:
        sizes = dict(arrays["status"].sizes)
        sizes |= {dim: max(lazy.variable.chunksizes[dim]) for dim in sizes if dim in lazy.dims}
        most = max(DRAWS_PER_CHUNK // (sampler.chains * sampler.draws), 1)
        arrays = {name: _cut(array, _shrunk(sizes, most)) for name, array in arrays.items()}
    return {
        name: (array, [model.extremes_dim] if name == model.extremes_name else [])
        for name, array in arrays.items()
    }


def _shrunk(sizes: Mapping[Hashable, int], most: int) -> dict[Hashable, int]:
    shrunk = dict(sizes)
    for dim in shrunk:
        others = math.prod(size for other, size in shrunk.items() if other != dim)
        shrunk[dim] = max(min(shrunk[dim], most // max(others, 1)), 1)
    return shrunk


def _cut(array: xr.DataArray, sizes: Mapping[Hashable, int]) -> xr.DataArray:
    own = {dim: size for dim, size in sizes.items() if dim in array.dims}
    return array.copy(deep=False, data=array.variable.chunk(own).data) if own else array


def _sample(
    *arrays: np.ndarray, sampler: Sampler, names: list[str], made: Mapping[str, Output]
) -> list[np.ndarray]:
    cells = len(arrays[0])
    results = {name: np.full((cells, *made[name].sizes.values()), np.nan) for name in made}
    results["status"] = arrays[names.index("status")].astype(STATUS_DTYPE)
    for at in range(cells):
        sampled = sampler.sample(
            {name: array[at] for name, array in zip(names, arrays, strict=True)}
        )
        results["status"][at] |= int(sampled.status)
        for name in _CHECKS:
            results[name][at] = getattr(sampled, name)
        for name, values in sampled.draws.items():
            results[f"{name}_mean"][at] = values.mean()
            results[f"{name}_sd"][at] = values.std(ddof=1)
            if name in results:
                results[name][at] = values
    return list(results.values())


def _stated(
    model: Model, prior: Any, threshold_prior: Any
) -> tuple[dict[str, Hyperparameter], dict[str, Any]]:
    prior = Vague() if prior is None else prior
    if not isinstance(prior, Prior) or isinstance(prior, Threshold):
        raise OptionError(
            f"prior= cannot be a {type(prior).__name__}. Give wx.priors.Vague(), Normal(...), "
            "QuantileGamma(...) or from_fit(...); a Threshold goes in threshold_prior=."
        )
    if threshold_prior is None:
        return dict(prior.for_model(model)), dict(prior.attrs)
    if not isinstance(threshold_prior, Threshold):
        raise OptionError("threshold_prior= must be wx.priors.Threshold(mean=..., sd=...).")
    return (
        {**prior.for_model(model), **threshold_prior.hyperparameters},
        {**prior.attrs, **threshold_prior.attrs},
    )


def _on_cells(name: str, value: Hyperparameter, cells: xr.DataArray) -> xr.Variable:
    """A hyperparameter matched to the cells by label, without the coordinates of its source."""
    if not isinstance(value, xr.DataArray):
        return xr.Variable((), value)
    if foreign := [dim for dim in value.dims if dim not in cells.dims]:
        raise OptionError(
            f"The prior's {name} varies along {listing(foreign)}, and the cells along "
            f"{listing(cells.dims)}. Select from the prior's source first."
        )
    for dim in value.dims:
        have, wanted = value.indexes.get(dim), cells.indexes.get(dim)
        if have is None or wanted is None or have.equals(wanted):
            matches = value.sizes[dim] == cells.sizes[dim]
        elif matches := have.is_unique and bool(wanted.isin(have).all()):
            value = value.isel({dim: have.get_indexer(wanted)})
        if not matches:
            raise OptionError(
                f"The prior's {name} needs one value for each {dim!r} of the data. "
                "Reindex or interpolate it first."
            )
    return xr.Variable(value.dims, value.data)


def _refuse_no_room(upper: Hyperparameter, lowest: Any) -> None:
    if isinstance(upper, float) and isinstance(lowest, Real) and upper <= float(lowest):
        raise OptionError(
            f"The threshold's prior ends at {upper:g}, and the peaks are taken over {lowest}. "
            "Give a lower threshold=."
        )


def _refuse_too_many(cells: int, sampler: Sampler) -> None:
    needed = 8 * cells * sampler.chains * sampler.draws * len(sampler.names)
    if needed > MOST_BYTES:
        raise OptionError(
            f"The draws of {cells:,} cells would take {needed / 1e9:.0f} GB. Give "
            "keep_draws=False, or chunk the data so that the posterior is lazy."
        )


def _variable_attrs(sampler: Sampler, source: Mapping[Any, Any]) -> dict[str, dict[str, Any]]:
    known = variable_attrs(sampler.model, source, has_errors=False) | {
        "rate": {"long_name": "storms a year above the threshold", "units": "year-1"},
        "threshold": speed_attrs(source, "threshold"),
    }
    attrs = {name: known[name] for name in sampler.names}
    for name in sampler.names:
        attrs[f"{name}_mean"] = known[name] | {"long_name": f"posterior mean of {name}"}
        attrs[f"{name}_sd"] = known[name] | {"long_name": f"posterior standard deviation of {name}"}
    return attrs | {name: ratio_attrs(long_name) for name, long_name in _CHECKS.items()}


def _hyperparameter_attrs(
    name: str, parameters: Mapping[str, dict[str, Any]], source: Mapping[Any, Any]
) -> dict[str, Any]:
    subject, part = name.rsplit("_", 1)
    if not part.isdigit():
        words = {"sd": "standard deviation", "upper": "upper end"}.get(part, part)
        long_name = f"prior {words} of {subject.replace('_', ' ')}"
        return parameters.get(subject, {"units": "1"}) | {"long_name": long_name}
    attrs = ratio_attrs(f"{subject} of the gamma prior on step {part} between return levels")
    if subject == "rate" and "source_units" in source:
        attrs["units"] = f"({source['source_units']})^-1"
    return attrs
