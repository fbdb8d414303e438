"""From extremes to a labelled fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.fitting.model import METHOD_NAMES, Model
from windex_xr.kernels.bootstrap import bootstrap_covariances
from windex_xr.kernels.estimation import fit_cells
from windex_xr.kernels.samples import in_order
from windex_xr.options import random_seed, whole_number
from windex_xr.results import describe, ratio_attrs, wind_name
from windex_xr.status import STATUS_DTYPE

FEWEST_RESAMPLES = 20


def fit_extremes(extremes: xr.Dataset, model: Model, resamples: Any, seed: Any) -> xr.Dataset:
    settings = model.attrs
    seed = random_seed(seed)
    if resamples is not None:
        resamples = whole_number("resamples", resamples, FEWEST_RESAMPLES)
        settings |= {"resamples": resamples, "seed": seed}
    has_errors = model.method != "lmoments" or resamples is not None
    attrs = variable_attrs(model, extremes.attrs, has_errors)
    outputs = dict.fromkeys(attrs, Output()) | {
        "n": Output(dtype=np.int32),
        "status": Output(dtype=STATUS_DTYPE),
    }
    by_cell = ["rate", "threshold"] if model.of_peaks else ["blocks_per_year"]
    inputs = [(extremes[model.extremes_name], [model.extremes_dim])]
    inputs += [(extremes[name], []) for name in ["status", *by_cell]]
    fitted = map_cells(
        _fit, inputs, outputs, model=model, has_errors=has_errors, resamples=resamples, seed=seed
    )
    attrs["n"] = ratio_attrs(f"number of {'storm peaks' if model.of_peaks else 'block maxima'}")
    for name, own in attrs.items():
        fitted.variables[name].attrs = own
    kept = {name: extremes.variables[name] for name in extremes.data_vars if name not in fitted}
    result = xr.Dataset(
        {**{name: fitted.variables[name] for name in outputs}, **kept}, extremes.coords
    )
    raised = "" if model.power == 1 else f" to the power {model.power:g}"
    title = (
        f"Fit of the {model.family.long_name} distribution to the "
        f"{'storm peaks' if model.of_peaks else 'block maxima'} of "
        f"{wind_name(extremes.attrs)}{raised}, by {METHOD_NAMES[model.method]}"
    )
    return describe(result, "fit", title, extremes.attrs, **settings)


def covariance_by_bootstrap(
    model: Model, extremes: np.ndarray, parameters: np.ndarray, resamples: int, seed: int
) -> np.ndarray:
    functions = (model.family.pointer("quantile"), model.family.pointer("from_lmoments"))
    return bootstrap_covariances(
        extremes, parameters, *functions, model.refiner, model.settings, resamples, seed
    )


def _fit(
    extremes: np.ndarray,
    status: np.ndarray,
    per_year: np.ndarray,
    threshold: np.ndarray | None = None,
    *,
    model: Model,
    has_errors: bool,
    resamples: int | None,
    seed: int,
) -> tuple[np.ndarray, ...]:
    family, cells = model.family, len(extremes)
    size = len(family.parameters)
    parameters, covariance = np.full((cells, size), np.nan), np.full((cells, size, size), np.nan)
    # Only here is xi the index of the tail, which the flags on the shape are about.
    shape_at = family.names.index("xi") if family.name in ("gev", "gpd") else -1
    nll, n, found = fit_cells(
        in_order(extremes),
        np.zeros(cells) if threshold is None else threshold,
        per_year,
        model.power,
        family.pointer("from_lmoments"),
        model.refiner,
        family.pointer("log_density"),
        family.pointer("quick_nll"),
        model.settings,
        shape_at,
        parameters,
        covariance,
    )
    if resamples is not None:
        covariance = covariance_by_bootstrap(model, extremes, parameters, resamples, seed)
    errors = [
        np.sqrt(covariance[:, i, i]) if i == j else covariance[:, i, j]
        for i, j in (model.covariance_names.values() if has_errors else ())
    ]
    return *parameters.T, *errors, nll, 2 * (nll + size), n, status | found


def variable_attrs(
    model: Model, source: Mapping[Any, Any], has_errors: bool
) -> dict[str, dict[str, Any]]:
    def labelled(long_name: str, speed_power: float) -> dict[str, Any]:
        units = source.get("source_units")
        if speed_power == 0:
            return ratio_attrs(long_name)
        if units is None or speed_power != round(speed_power):
            return {"long_name": long_name}
        return {
            "long_name": long_name,
            "units": units if speed_power == 1 else f"({units})^{round(speed_power)}",
        }

    parameters = model.family.parameters
    powers = [model.power * parameter.in_speed_units for parameter in parameters]
    attrs = {
        p.name: labelled(p.long_name, power) for p, power in zip(parameters, powers, strict=True)
    }
    for name, (i, j) in model.covariance_names.items() if has_errors else ():
        first, second = parameters[i].name, parameters[j].name
        attrs[name] = (
            labelled(f"standard error of {first}", powers[i])
            if i == j
            else labelled(f"covariance of {first} and {second}", powers[i] + powers[j])
        )
    return attrs | {
        "nll": ratio_attrs("negative log-likelihood"),
        "aic": ratio_attrs("Akaike information criterion"),
    }
