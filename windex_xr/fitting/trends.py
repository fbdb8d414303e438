"""A GEV or Gumbel whose location and log scale are linear in covariates."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError
from windex_xr.fitting.covariates import read_covariates
from windex_xr.fitting.estimation import fit_extremes
from windex_xr.fitting.model import COVARIATE_KIND, Model
from windex_xr.fitting.trend_reach import range_attrs
from windex_xr.kernels.covariates import fit_with_covariates
from windex_xr.kernels.estimation import HIGHEST_PLAUSIBLE_SHAPE, LOWEST_REGULAR_SHAPE
from windex_xr.kernels.samples import UNUSABLE
from windex_xr.results import describe, ratio_attrs
from windex_xr.status import STATUS_DTYPE, Status

_OF_STATIONARY_FIT = int(Status.NO_MAXIMUM | Status.LOW_SHAPE | Status.HEAVY_TAIL)
_SPARE_EXTREMES = 2
_TESTS = {
    "nll": "negative log-likelihood",
    "aic": "Akaike information criterion",
    "lr_statistic": "likelihood-ratio statistic against the stationary fit",
    "lr_p_value": "p-value of the likelihood-ratio test against the stationary fit",
}


@dataclass(frozen=True)
class Terms:
    """Which covariates move which parameter."""

    mu: tuple[str, ...]
    sigma: tuple[str, ...]
    has_shape: bool

    @classmethod
    def of_fit(cls, attrs: Mapping[Any, Any]) -> "Terms":
        pairs = [item.split("=") for item in attrs["covariates"].split()]
        mu, sigma = (tuple(name for of, name in pairs if of == key) for key in ("mu", "sigma"))
        return cls(mu, sigma, attrs["distribution"] == "gev")

    @property
    def setting(self) -> list[str]:
        return [f"mu={name}" for name in self.mu] + [f"sigma={name}" for name in self.sigma]

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(self.mu + self.sigma))

    @property
    def split(self) -> int:
        """The position of `sigma` among the coefficients."""
        return 1 + len(self.mu)

    @property
    def names(self) -> list[str]:
        of_mu, of_sigma = (f"mu_{c}" for c in self.mu), (f"log_sigma_{c}" for c in self.sigma)
        return ["mu", *of_mu, "sigma", *of_sigma, *["xi"] * self.has_shape]

    @property
    def errors(self) -> list[tuple[str, int, int]]:
        """The variables that store the covariance."""
        pairs = itertools.combinations(enumerate(self.names), 2)
        return [(f"{name}_se", i, i) for i, name in enumerate(self.names)] + [
            (f"cov_{first}_{second}", i, j) for (i, first), (j, second) in pairs
        ]

    @property
    def means(self) -> list[str]:
        return [f"{name}_mean" for name in self.covariates]

    def columns(self, by_covariate: np.ndarray) -> np.ndarray:
        """From (..., covariate) to (..., coefficient but xi), with 1 for `mu` and `sigma`."""
        padded = np.concatenate([by_covariate, np.ones((*by_covariate.shape[:-1], 1))], axis=-1)
        position = self.covariates.index
        return padded.take([-1, *map(position, self.mu), -1, *map(position, self.sigma)], axis=-1)


def fit_trends(maxima: xr.Dataset, model: Model, arguments: Mapping[str, Any]) -> xr.Dataset:
    if model.method != "mle" or model.power != 1 or arguments["resamples"] is not None:
        raise OptionError(
            "covariates= needs method='mle', without power= or resamples=. Leave those out."
        )
    names, values = read_covariates(arguments["covariates"], arguments["data"], maxima)
    terms = Terms(names["mu"], names["sigma"], model.distribution == "gev")
    covariates = [values[name] for name in terms.covariates]
    attrs = _variable_attrs(terms, values, maxima.attrs.get("source_units"))
    used = maxima["maximum"].variable
    for covariate in covariates:
        used = used.where(np.isfinite(covariate))
    stationary = fit_extremes(maxima.assign(maximum=used), model, None, arguments["seed"])
    by_cell = ["mu", "sigma", "xi" if terms.has_shape else "mu", "nll", "status"]
    inputs: list[Any] = [(stationary[name], []) for name in by_cell]
    inputs += [(maxima["maximum"], ["block"]), *((xr.DataArray(c), ["block"]) for c in covariates)]
    outputs = dict.fromkeys(attrs, Output()) | {"status": Output(dtype=STATUS_DTYPE)}
    fitted = map_cells(_fit, inputs, outputs, terms=terms)
    for name, own in attrs.items():
        fitted.variables[name].attrs = own
    variables: dict[Any, xr.Variable] = {name: fitted.variables[name] for name in outputs}
    variables["n"] = stationary.variables["n"]
    for name, covariate in values.items():
        units = attrs[f"{name}_mean"]["units"]
        covariate.attrs |= {"long_name": f"covariate {name}", "units": units}
        variables[f"covariate_{name}"] = covariate
        variables[f"{name}_mean"].attrs |= range_attrs(covariate)
    kept = {name: maxima.variables[name] for name in maxima.data_vars if name not in variables}
    return describe(
        xr.Dataset(variables | kept, maxima.coords),
        COVARIATE_KIND,
        f"{stationary.attrs['title']}, with covariates",
        maxima.attrs,
        **model.attrs,
        covariates=terms.setting,
    )


def _fit(
    mu: np.ndarray,
    sigma: np.ndarray,
    xi: np.ndarray,
    stationary_nll: np.ndarray,
    status: np.ndarray,
    maxima: np.ndarray,
    *covariates: np.ndarray,
    terms: Terms,
) -> tuple[np.ndarray, ...]:
    values, size = np.stack(covariates, axis=-1), len(terms.names)
    used = np.isfinite(maxima) & np.isfinite(values).all(axis=-1)
    n = used.sum(axis=1)
    means, spreads, standard = standardised(values, used)
    design = terms.columns(standard)
    status = status & ~_OF_STATIONARY_FIT
    status |= (2 * n < np.isfinite(maxima).sum(axis=1)) * Status.LOW_COVERAGE.value
    status |= (n < size + _SPARE_EXTREMES) * Status.TOO_FEW_EXTREMES.value
    usable = status & UNUSABLE == 0
    collinear = usable & _is_collinear(design * used[..., None], terms.split)
    usable &= ~collinear
    # Where the stationary fit has no maximum, the mean and spread serve.
    centre, spread, _ = standardised(maxima[..., None], used)
    mu, sigma = np.where(np.isnan(mu), [centre[:, 0], spread[:, 0]], [mu, sigma])
    samples = np.where(used, (maxima - mu[:, None]) / sigma[:, None], np.nan)
    points, covariance, nll = fit_with_covariates(
        samples, design, terms.split, terms.has_shape, np.nan_to_num(xi), np.flatnonzero(usable)
    )
    fitted_sigma, shape = sigma * np.exp(points[:, terms.split]), points[:, -1]
    scales = np.column_stack([1 / terms.columns(spreads), np.ones(len(n))])
    scales[:, : terms.split] *= sigma[:, None]
    scales[:, terms.split] = fitted_sigma
    coefficients = points * scales
    coefficients[:, 0] += mu
    coefficients[:, terms.split] = fitted_sigma
    covariance *= scales[:, :, None] * scales[:, None, :]
    errors = [covariance[:, i, j] ** (0.5 if i == j else 1) for _, i, j in terms.errors]
    nll += n * np.log(sigma)
    ratio = np.maximum(2 * (stationary_nll - nll), 0)
    status |= (
        collinear * Status.NO_REGRESSION.value
        | (usable & np.isnan(nll)) * Status.NO_MAXIMUM.value
        | (shape < LOWEST_REGULAR_SHAPE) * Status.LOW_SHAPE.value
        | (shape > HIGHEST_PLAUSIBLE_SHAPE) * Status.HEAVY_TAIL.value
    )
    tests = nll, 2 * (nll + size), ratio, chdtrc(len(terms.setting), ratio)
    return *coefficients.T[:size], *errors, *np.where(n > 0, means.T, np.nan), *tests, status


def standardised(values: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, ...]:
    """Mean, spread and standard scores of (cell, block, column). A constant scores 0."""
    used = used[..., None]
    n = np.maximum(used.sum(axis=1), 1)
    mean = np.where(used, values, 0).sum(axis=1) / n
    centred = np.where(used, values - mean[:, None], 0)
    spread = np.sqrt((centred**2).sum(axis=1) / n)
    varies = spread > 1e-12 * np.abs(mean)
    spread = np.where(varies, spread, 1)
    return mean, spread, centred * (varies / spread)[:, None]


def _is_collinear(design: np.ndarray, split: int) -> np.ndarray:
    products = design.transpose(0, 2, 1) @ design
    spectra = map(np.linalg.eigvalsh, (products[:, :split, :split], products[:, split:, split:]))
    return np.any([spectrum[:, 0] <= 1e-10 * spectrum[:, -1] for spectrum in spectra], axis=0)


def _variable_attrs(
    terms: Terms, covariates: Mapping[str, xr.Variable], speed: str | None
) -> dict[str, dict[str, Any]]:
    own = {
        name: covariate.attrs.get("units", "year" if name == "year" else "1")
        for name, covariate in covariates.items()
    }
    # A long name, and the units as factors with their powers.
    rows: list[tuple[str, list[tuple[str | None, int]]]] = [
        ("location at the covariates' means", [(speed, 1)]),
        *((f"change of mu with {c}", [(speed, 1), (own[c], -1)]) for c in terms.mu),
        ("scale at the covariates' means", [(speed, 1)]),
        *((f"change of log sigma with {c}", [(own[c], -1)]) for c in terms.sigma),
        *[("shape, positive for a heavy tail", [])] * terms.has_shape,
    ]
    rows += [
        (f"standard error of {terms.names[i]}", rows[i][1])
        if i == j
        else (f"covariance of {terms.names[i]} and {terms.names[j]}", rows[i][1] + rows[j][1])
        for _, i, j in terms.errors
    ]
    rows += [(f"mean of {c} over the blocks used", [(own[c], 1)]) for c in terms.covariates]
    names = [*terms.names, *(name for name, _, _ in terms.errors), *terms.means]
    if twice := [name for name in names if names.count(name) > 1]:
        raise OptionError(f"The fit would have two variables {twice[0]!r}. Rename the covariate.")
    attrs = {name: _labelled(*row) for name, row in zip(names, rows, strict=True)}
    return attrs | {name: ratio_attrs(long_name) for name, long_name in _TESTS.items()}


def _labelled(long_name: str, factors: list[tuple[str | None, int]]) -> dict[str, Any]:
    if any(unit is None for unit, _ in factors):
        return {"long_name": long_name}
    parts = [f"{u}" if power == 1 else f"({u})^{power}" for u, power in factors if u != "1"]
    return {"long_name": long_name, "units": " ".join(parts) or "1"}
