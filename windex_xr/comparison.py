"""Several distributions fitted to the same block maxima, side by side."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError, listing
from windex_xr.extremes.blocks import block_maxima
from windex_xr.fits import fit
from windex_xr.fitting.levels import return_level
from windex_xr.fitting.model import Model
from windex_xr.results import describe, ratio_attrs


def compare(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dists: Sequence[str] = ("gev", "gumbel"),
    method: str | Mapping[str, str] | None = None,
    shape_prior: tuple[float, float] | None = None,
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
    L-moments or GML is not at the likelihood's maximum, which counts against it in both.

    Parameters
    ----------
    dists
        Distributions that `fit` knows.
    method
        One estimator for all, or one by distribution such as {"gev": "gml"}. Where none is given
        it is "mle" if there is one, else "lmoments".
    shape_prior
        For the fits by "gml", as in `fit_gev`.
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
        (Coles 2001, section 2.6). A small p-value rejects the Gumbel.

    Raises
    ------
    WindexError
        If a distribution is unknown, or lacks the estimator or the interval asked for.
    """
    methods = _methods_by_dist(dists, method)
    if shape_prior is not None and "gml" not in methods.values():
        raise OptionError("shape_prior= needs method={'gev': 'gml'}. Add that, or leave it out.")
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
    fits = {
        dist: fit(maxima, dist=dist, method=how, shape_prior=shape_prior if how == "gml" else None)
        for dist, how in methods.items()
    }
    levels = [
        return_level(one, periods, ci=ci, level=level, resamples=resamples, seed=seed)
        for one in fits.values()
    ]
    rows = [
        _criteria(one) | {name: own.variables[name] for name in own.data_vars}
        for one, own in zip(fits.values(), levels, strict=True)
    ]
    result = maxima.assign(
        {name: xr.Variable.concat([row[name] for row in rows], "dist") for name in rows[0]}
    ).assign_coords(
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
    for one in fits.values():
        settings |= {name: one.attrs[name] for name in one.attrs.keys() & {"shape_prior"}}
    title = f"Distributions fitted to the block maxima of {maxima.attrs['source_variable']}"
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


def _criteria(fitted: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The columns that rank one fit among the others."""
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
