"""The public fits."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from windex_xr.bayes import posterior
from windex_xr.bayes.priors import Prior, Threshold
from windex_xr.errors import OptionError
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.calms import without_calm_blocks
from windex_xr.extremes.peaks import peaks
from windex_xr.fitting.estimation import fit_extremes
from windex_xr.fitting.model import MAXIMA_FAMILIES, Model
from windex_xr.fitting.trends import fit_trends
from windex_xr.options import number_between, one_of

_BLOCK_OPTIONS = ("dim", "block", "year_start", "min_coverage", "months", "blocks_per_year")


def fit(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dist: str = "gev",
    method: str | None = None,
    shape_prior: tuple[float, float] | None = None,
    dim: Hashable | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
    prior: Prior | None = None,
    draws: int | None = None,
    chains: int | None = None,
    keep_draws: bool | None = None,
    resamples: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Fit any distribution to the block maxima of each cell.

    Parameters
    ----------
    dist
        "gev", "gumbel", "glo", "gno", "pe3", "gpa", "kappa", "wakeby", "gamma", "weibull", or
        "gubxii", the Gumbel-Burr XII (Osatohanmwen et al. 2017), which has only "mle".
    method
        "lmoments" (Hosking 1990) serves the others and "mle" the GEV and Gumbel. Left out, it is
        "mle" where there is one.

    The other options and the result are those of `fit_gev`.
    """
    if dist == "gpd":
        raise OptionError(
            "The GPD is fitted to storm peaks: call fit_gpd(). For a generalised Pareto "
            "distribution of block maxima use dist='gpa'."
        )
    family = MAXIMA_FAMILIES[one_of("dist", dist, MAXIMA_FAMILIES)]
    if method is None:
        method = "mle" if "mle" in family.refiners else "lmoments"
    return _fit_maxima(Model.asked(dist, method, shape_prior=shape_prior), locals())


def fit_gev(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    method: str = "mle",
    shape_prior: tuple[float, float] | None = None,
    covariates: Mapping[str, Any] | None = None,
    dim: Hashable | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
    prior: Prior | None = None,
    draws: int | None = None,
    chains: int | None = None,
    keep_draws: bool | None = None,
    resamples: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Fit the generalised extreme-value distribution to the block maxima of each cell.

    F(x) = exp(-(1 + xi (x - mu) / sigma)^(-1 / xi)), so xi > 0 is a heavy tail (Coles 2001,
    chapter 3). scipy's `genextreme` has c = -xi.

    Parameters
    ----------
    var, dim, block, year_start, min_coverage, months, blocks_per_year
        As in `block_maxima`, whose result can stand in for the series.
    method
        "mle": the local maximum of the likelihood in -1 < xi < 1, with the inverse observed
        information as its covariance. "lmoments": Hosking (1990). "gml": the likelihood times a
        prior on the shape (Martins and Stedinger 2000). "bayes": draws from the posterior.
    shape_prior
        For "gml", the exponents (a, b) of a Beta density on xi + 0.5. The default (9, 6), of mean
        0.1, was made for floods; wind tails are mostly lighter, and (6, 9) has a mean of -0.1.
    covariates
        Make mu and log sigma linear in these (Coles 2001, chapter 6), as in
        `{"mu": ["year", index], "sigma": ["year"]}`: names of variables or coordinates, or named
        DataArrays along block, year or time. `mu` and `sigma` then hold at the covariates' means
        (`year_mean`), beside the slopes (`mu_year`, `log_sigma_year`) and the test against the
        stationary fit (`lr_statistic`, `lr_p_value`). Levels need `at=`.
    prior, draws, chains, keep_draws
        For "bayes": one of `wx.priors`, by default `Vague()`, and 1,000 draws in each of 4 chains.
        With `keep_draws=False` the result holds only summaries, and later steps draw the same
        numbers again from `seed`.
    resamples, seed
        Take the standard errors from a parametric bootstrap of this size. A fit by L-moments has
        none without it.

    Returns
    -------
    Dataset
        `mu`, `sigma`, `xi`, their standard errors (`mu_se`, ...) and covariances
        (`cov_mu_sigma`, ...), `nll`, `aic`, `n`, `status`, and the block maxima. A cell that cannot
        be fitted has NaN and a bit in `status`. A posterior has the parameters along `chain` and
        `draw`, and by cell `mu_mean`, `mu_sd`, ..., `rhat`, `ess` and the prior.

    Raises
    ------
    WindexError
        If the variable or the time dimension cannot be found, or an option is out of range.
    """
    return _fit_maxima(Model.asked("gev", method, shape_prior=shape_prior), locals())


def fit_gumbel(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    method: str = "mle",
    power: float = 1,
    covariates: Mapping[str, Any] | None = None,
    dim: Hashable | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
    prior: Prior | None = None,
    draws: int | None = None,
    chains: int | None = None,
    keep_draws: bool | None = None,
    resamples: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Fit the Gumbel distribution, F(x) = exp(-exp(-(x - mu) / sigma)), to block maxima.

    Parameters
    ----------
    power
        Fit this power of the speed; 2 is what EN 1991-1-4 assumes. `mu` and `sigma` are then in
        that power of the unit, while levels, `nll` and `aic` are those of the speed.

    The other options and the result are those of `fit_gev`.
    """
    return _fit_maxima(Model.asked("gumbel", method, number_between("power", power, 0)), locals())


def fit_gpd(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    method: str = "mle",
    shape_prior: tuple[float, float] | None = None,
    dim: Hashable | None = None,
    threshold: float | str | xr.DataArray | None = None,
    quantile: float | None = None,
    rate: float | None = None,
    separation: str | None = "48h",
    months: Sequence[int] | None = None,
    years: float | None = None,
    threshold_prior: Threshold | None = None,
    prior: Prior | None = None,
    draws: int | None = None,
    chains: int | None = None,
    keep_draws: bool | None = None,
    resamples: int | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Fit the generalised Pareto distribution to the storm peaks of each cell.

    P(peak > x) = (1 + xi (x - threshold) / sigma)^(-1 / xi) (Coles 2001, chapter 4).

    Parameters
    ----------
    var, dim, threshold, quantile, rate, separation, months, years
        As in `peaks`, whose result can stand in for the series. The default threshold is the
        0.98 quantile of each cell; `threshold="auto"` or `rate=3` choose one for each cell.
    method, shape_prior, prior, draws, chains, keep_draws, resamples, seed
        As in `fit_gev`. A posterior has draws of `rate` too.
    threshold_prior
        For "bayes": `wx.priors.Threshold(...)` makes the threshold a parameter, which lies above
        the one that the peaks are taken over.

    Returns
    -------
    Dataset
        `sigma`, `xi`, their standard errors and covariance, `threshold`, `rate`, `years`, `nll`,
        `aic`, `n`, `status`, and the peaks.

    Raises
    ------
    WindexError
        If the series has no dates, or an option is out of range.
    """
    model = Model.asked("gpd", method, shape_prior=shape_prior)
    bayesian = _bayesian_options(model, locals())
    storms = peaks(
        data,
        var,
        dim=dim,
        threshold=threshold,
        quantile=quantile,
        rate=rate,
        separation=separation,
        months=months,
        years=years,
        seed=seed,
    )
    if model.method == "bayes":
        return posterior.sample_posterior(storms, model, seed=seed, **bayesian)
    return fit_extremes(storms, model, resamples, seed)


def _bayesian_options(model: Model, arguments: dict[str, Any]) -> dict[str, Any]:
    """Those that were given. No method may ignore the options of another."""
    given = {name: value for name, value in arguments.items() if value is not None}
    bayesian = {name: given[name] for name in posterior.OPTIONS if name in given}
    if model.method != "bayes" and bayesian:
        raise OptionError(f"{min(bayesian)}= needs method='bayes'. Add that, or leave it out.")
    if model.method == "bayes" and (foreign := given.keys() & {"resamples", "covariates"}):
        raise OptionError(f"{min(foreign)}= cannot be used with method='bayes'. Leave it out.")
    return bayesian


def _fit_maxima(model: Model, arguments: dict[str, Any]) -> xr.Dataset:
    bayesian = _bayesian_options(model, arguments)
    options = {name: arguments[name] for name in _BLOCK_OPTIONS}
    maxima = without_calm_blocks(block_maxima(arguments["data"], arguments["var"], **options))
    if model.method == "bayes":
        return posterior.sample_posterior(maxima, model, seed=arguments["seed"], **bayesian)
    if arguments.get("covariates") is not None:
        return fit_trends(maxima, model, arguments)
    return fit_extremes(maxima, model, arguments["resamples"], arguments["seed"])
