"""Several distributions fitted to the same block maxima, side by side."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.bayes.priors import Prior
from windex_xr.bayes.waic import waic
from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError, listing
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.calms import without_calm_blocks
from windex_xr.fits import fit
from windex_xr.fitting.model import Model
from windex_xr.levels import return_level
from windex_xr.results import describe, ratio_attrs, wind_name

# Of more cells than this in memory, the draws are made again for each step instead of being held.
_MOST_CELLS_WITH_DRAWS = 1000
_SAMPLER_ATTRS = {"draws", "chains", "seed"}


def compare(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dists: Sequence[str] = ("gev", "gumbel"),
    method: str | Mapping[str, str] | None = None,
    shape_prior: tuple[float, float] | None = None,
    prior: Prior | Mapping[str, Prior] | None = None,
    draws: int | None = None,
    chains: int | None = None,
    periods: ArrayLike = (2, 5, 10, 20, 50, 100, 200),
    ci: str | None = "auto",
    level: float = 0.95,
    dim: Hashable | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
    resamples: int = 1000,
    seed: int = 0,
) -> xr.Dataset:
    """Fit several distributions to the block maxima of each cell, and set them side by side.

    With k parameters, AIC = 2 nll + 2 k and BIC = 2 nll + k ln n; lower is better. A fit by
    L-moments or GML is not at the likelihood's maximum, which counts against it in both. A fit
    by "bayes" has WAIC in their place; see `waic`.

    Parameters
    ----------
    dists
        Distributions that `fit` knows.
    method
        One estimator for all, or one by distribution such as {"gev": "gml"}. Where none is given
        it is "mle" if there is one, else "lmoments".
    shape_prior
        For the fits by "gml", as in `fit_gev`.
    prior, draws, chains
        For the fits by "bayes", as in `fit_gev`. One prior for all, or one by distribution.
    periods, ci, level, resamples, seed
        As in `return_level`. On a large grid ci=None saves most of the time.
    var, dim, block, year_start, min_coverage, months, blocks_per_year
        As in `block_maxima`, whose result can stand in for the series.

    Returns
    -------
    Dataset
        `nll`, `aic` and `bic` along `dist`; `return_level`, `status`, `lower`, `upper` and
        `standard_error` along `dist` and `return_period`; and the block maxima. With both "gev"
        and "gumbel" also `lr_statistic`, twice the difference of their maximised log-likelihoods
        whatever the method, and `lr_p_value` from a chi-square with one degree of freedom
        (Coles 2001, section 2.6). A small p-value rejects the Gumbel. Posteriors give `waic`,
        `waic_se`, `p_waic`, `lppd`, `rhat`, `ess` and `predictive`; where methods are mixed, what a
        fit lacks is NaN.

    Raises
    ------
    WindexError
        If a distribution is unknown, or lacks the estimator or the interval asked for.
    """
    methods = _methods_by_dist(dists, method)
    if shape_prior is not None and "gml" not in methods.values():
        raise OptionError("shape_prior= needs method={'gev': 'gml'}. Add that, or leave it out.")
    priors = _priors_by_dist(methods, prior, draws=draws, chains=chains)
    maxima = block_maxima(
        data,
        var,
        dim=dim,
        block=block,
        year_start=year_start,
        min_coverage=min_coverage,
        months=months,
        blocks_per_year=blocks_per_year,
    )
    maxima = without_calm_blocks(maxima)
    keep = maxima["maximum"].chunks is not None or maxima["status"].size <= _MOST_CELLS_WITH_DRAWS
    fits, levels = {}, []
    for dist, how in methods.items():
        options: dict[str, Any] = {"shape_prior": shape_prior} if how == "gml" else {}
        simulation: dict[str, Any] = {"resamples": resamples, "seed": seed}
        if how == "bayes":
            options = {"draws": draws, "chains": chains, "seed": seed, "keep_draws": keep}
            simulation = {}
        fits[dist] = fit(maxima, dist=dist, method=how, prior=priors.get(dist), **options)
        levels.append(return_level(fits[dist], periods, ci=ci, level=level, **simulation))
    rows = [
        _criteria(one) | {name: own.variables[name] for name in own.data_vars}
        for one, own in zip(fits.values(), levels, strict=True)
    ]
    result = maxima.assign(_stacked(rows)).assign_coords(
        dist=("dist", list(fits), {"long_name": "distribution"}),
        method=("dist", [one.attrs["method"] for one in fits.values()], {"long_name": "estimator"}),
        return_period=levels[0].variables["return_period"],
    )
    result["n"] = next(iter(fits.values())).variables["n"]
    if {"gev", "gumbel"} <= fits.keys():
        result = result.assign(_gumbel_against_gev(maxima, fits))
    settings: dict[str, Any] = {"extremes": "block_maxima", "periods_in": "years"}
    if ci is not None:
        kinds = [one.attrs["ci"] for one in levels]
        result = result.assign_coords(ci=("dist", kinds, {"long_name": "kind of interval"}))
        settings |= {"ci": ci, "level": level, "resamples": resamples, "seed": seed}
    for dist, one in fits.items():
        shared = {"shape_prior"} | (_SAMPLER_ATTRS if dist in priors else set())
        settings |= {name: one.attrs[name] for name in one.attrs.keys() & shared}
    if priors:
        kinds = [one.attrs.get("prior", "none") for one in fits.values()]
        result = result.assign_coords(prior=("dist", kinds, {"long_name": "kind of prior"}))
    title = f"Distributions fitted to the block maxima of {wind_name(maxima.attrs)}"
    result = result.transpose("return_period", "dist", ...)
    return describe(result, "comparison", title, maxima.attrs, **settings)


def _methods_by_dist(dists: Any, method: Any) -> dict[str, str | None]:
    names = list(dists) if np.iterable(dists) and not isinstance(dists, str) else [dists]
    if not names or not all(isinstance(name, str) for name in names):
        raise OptionError(
            f"dists={dists!r} cannot be used. Give a list of names, such as ['gev', 'gumbel']."
        )
    if not isinstance(method, Mapping):
        return dict.fromkeys(map(str, names), method)
    if strangers := [name for name in method if name not in names]:
        raise OptionError(f"method= names {listing(strangers)}, which dists= lacks. Add it there.")
    return {str(name): method.get(name) for name in names}


def _priors_by_dist(methods: Mapping[str, Any], prior: Any, **sampling: Any) -> dict[str, Any]:
    """For each distribution that is fitted by "bayes"."""
    bayesian = [dist for dist, how in methods.items() if how == "bayes"]
    given = [name for name, value in {"prior": prior, **sampling}.items() if value is not None]
    if given and not bayesian:
        raise OptionError(f"{given[0]}= needs method='bayes'. Add that, or leave it out.")
    if not isinstance(prior, Mapping):
        return dict.fromkeys(bayesian, prior)
    if strangers := [name for name in prior if name not in bayesian]:
        raise OptionError(
            f"prior= names {listing(strangers)}, and only {listing(bayesian)} can take one here. "
            "Leave that out, or fit it by 'bayes'."
        )
    return {dist: prior.get(dist) for dist in bayesian}


def _stacked(rows: list[dict[Hashable, xr.Variable]]) -> dict[Hashable, xr.Variable]:
    """Along `dist`, with NaN where a fit lacks a column."""
    columns = {name: column for row in rows for name, column in row.items()}
    return {
        name: xr.Variable.concat(
            [row[name] if name in row else xr.full_like(column, np.nan) for row in rows], "dist"
        )
        for name, column in columns.items()
    }


def _criteria(fitted: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The columns that rank one fit among the others."""
    if fitted.attrs["method"] == "bayes":
        scores = waic(fitted).drop_vars("status")
        checks = {name: fitted.variables[name] for name in ("rhat", "ess")}
        return {name: scores.variables[name] for name in scores.data_vars} | checks
    size = len(Model.of_fit(fitted.attrs).family.parameters)
    nll, n = fitted.variables["nll"], fitted.variables["n"]
    bic = 2 * nll + size * np.log(n.clip(1))
    bic.attrs = ratio_attrs("Bayesian information criterion")
    return {"nll": nll, "aic": fitted.variables["aic"], "bic": bic}


def _gumbel_against_gev(
    maxima: xr.Dataset, fits: Mapping[str, xr.Dataset]
) -> dict[str, xr.Variable]:
    maximised = [
        fits[dist] if fits[dist].attrs["method"] == "mle" else fit(maxima, dist=dist, method="mle")
        for dist in ("gumbel", "gev")
    ]
    long_names = {
        "lr_statistic": "likelihood-ratio statistic of the Gumbel against the GEV",
        "lr_p_value": "p-value of the Gumbel against the GEV",
    }
    inputs = [(one["nll"], ()) for one in maximised]
    test = map_cells(_likelihood_ratio, inputs, dict.fromkeys(long_names, Output()))
    return {
        name: test[name].assign_attrs(ratio_attrs(text)).variable
        for name, text in long_names.items()
    }


def _likelihood_ratio(simpler: np.ndarray, fuller: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.special import chdtrc

    deviance = np.maximum(2 * (simpler - fuller), 0)
    return deviance, chdtrc(1, deviance)
