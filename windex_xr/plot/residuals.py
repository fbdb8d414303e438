"""The maxima of a fit with covariates, each freed of its own location and scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.fitting.trends import Terms
from windex_xr.kernels.compiling import Floats
from windex_xr.results import require_variables


def mean_covariates(cell: xr.Dataset) -> dict[str, float]:
    terms = Terms.of_fit(cell.attrs)
    require_variables(cell, terms.means, "This figure")
    # A cell without data has no means, which its status explains.
    return {name: float(cell[f"{name}_mean"].fillna(0)) for name in terms.covariates}


def gumbel_residuals(cell: xr.Dataset) -> Floats:
    """ln(1 + xi (x - mu(t)) / sigma(t)) / xi, in rising order (Coles 2001, section 6.2.3)."""
    standard, xi = _standardised(cell), float(cell.get("xi", 0))
    return np.log1p(xi * standard) / xi if xi else standard


def maxima_at(cell: xr.Dataset, at: Mapping[str, Any]) -> Floats:
    """The maxima as they would have been, as rare as they were, at these covariates."""
    mu, sigma = _location_and_scale(cell, at)
    return float(mu) + float(sigma) * _standardised(cell)


def _standardised(cell: xr.Dataset) -> Floats:
    stored = {name: f"covariate_{name}" for name in Terms.of_fit(cell.attrs).covariates}
    require_variables(cell, ["maximum", *stored.values()], "This figure")
    mu, sigma = _location_and_scale(cell, {name: cell[own] for name, own in stored.items()})
    standard = ((cell["maximum"] - mu) / sigma).values
    return np.sort(standard[np.isfinite(standard)])


def _location_and_scale(cell: xr.Dataset, values: Mapping[str, Any]) -> tuple[Any, Any]:
    terms = Terms.of_fit(cell.attrs)
    offsets = {name: values[name] - cell[f"{name}_mean"] for name in terms.covariates}
    shift = sum(cell[f"mu_{name}"] * offsets[name] for name in terms.mu)
    growth = sum(cell[f"log_sigma_{name}"] * offsets[name] for name in terms.sigma)
    return cell["mu"] + shift, cell["sigma"] * np.exp(growth)
