"""Priors from the command line."""

import os
from typing import Any

import xarray as xr

from windex_xr import priors
from windex_xr.bayes.priors import NORMAL_PARAMETERS, Prior
from windex_xr.cli.settings import Settings
from windex_xr.errors import FileError, OptionError
from windex_xr.plot.selection import select

_LOADED_BYTES = 200e6


def bayesian_options(settings: Settings) -> dict[str, Any]:
    """The fit's keywords that flags give only in parts. Draws are not kept unless asked for."""
    options: dict[str, Any] = {}
    if settings.method == "bayes":
        options["keep_draws"] = bool(settings.keep_draws)
    path = os.path.expanduser(settings.prior or "")
    if os.path.exists(path):
        options["prior"] = _from_file(path, settings)
    elif {settings.prior_station, settings.prior_scale, settings.prior_widen} != {None}:
        raise OptionError(
            "--prior-station, --prior-scale and --prior-widen need --prior FILE, a stored fit"
            + (f", and there is no file {path}." if path else ".")
        )
    elif settings.prior is not None:
        options["prior"] = _normal(settings.prior)
    if settings.threshold_prior is not None:
        names = ("mean", "sd", "upper", "weight")
        if not {"mean", "sd"} <= settings.threshold_prior.keys() <= set(names):
            raise OptionError(
                "Write --threshold-prior mean=20,sd=2. It also takes upper and weight."
            )
        options["threshold_prior"] = priors.Threshold(**settings.threshold_prior)
    return options


def _from_file(path: str, settings: Settings) -> Prior:
    try:
        stored = xr.open_dataset(path, chunks="auto", decode_times=False, decode_timedelta=False)
    except (OSError, ValueError):
        raise FileError(
            f"{path} is not a stored fit. Give --prior the atlas.nc of an earlier run."
        ) from None
    fit = stored
    if settings.prior_station is not None:
        fit = select(stored, {"station": settings.prior_station})
    if fit.nbytes < _LOADED_BYTES:
        with stored:
            fit = fit.compute()
    widen = 1.0 if settings.prior_widen is None else settings.prior_widen
    return priors.from_fit(fit, scale=settings.prior_scale, widen=widen)


def _normal(text: str) -> Prior:
    pairs = {}
    try:
        for item in text.split(","):
            name, numbers = map(str.strip, item.split("="))
            mean, sd = map(float, numbers.split(":"))
            if name in pairs or name not in NORMAL_PARAMETERS:
                raise ValueError(name)
            pairs[name] = mean, sd
    except ValueError:
        raise OptionError(
            f"--prior {text!r} is neither a file nor a normal prior. Give a stored fit, or the "
            "mean and standard deviation of mu, log_sigma or xi, as in --prior xi=-0.1:0.05."
        ) from None
    return priors.Normal(**pairs)
