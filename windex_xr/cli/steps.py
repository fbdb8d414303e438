"""From settings to a lazy atlas: open, fit, and add the levels."""

import csv
import inspect
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import windex_xr as wx
from windex_xr.bayes.hierarchical.fit import fit_hierarchical
from windex_xr.cli.priors import bayesian_options
from windex_xr.cli.settings import FIT, LEVELS, OPEN, Inputs, Settings, flag, options_of
from windex_xr.cli.sites import at_stations
from windex_xr.errors import FileError, OptionError
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.peaks import peaks
from windex_xr.extremes.series import dates_along
from windex_xr.extremes.time_axis import DAY, to_seconds
from windex_xr.fits import fit, fit_gev, fit_gpd, fit_gumbel
from windex_xr.fitting.model import ALL_FAMILIES
from windex_xr.options import one_of
from windex_xr.regional.fit import regional

_OWN_FITS: dict[str, Callable[..., xr.Dataset]] = {
    "gev": fit_gev,
    "gumbel": fit_gumbel,
    "gpd": fit_gpd,
}
_EXTREMES_DIMS = ["block", "event"]
_PROVENANCE = ("original_variable", "original_units", "conversion")


def open_winds(inputs: Inputs) -> xr.Dataset:
    return wx.open_wind(list(inputs.files), **inputs.given(OPEN))


def _at_once(function: Callable[..., Any], winds: xr.Dataset, options: dict[str, Any]) -> Any:
    return function(winds, "wind_speed", **options)


def fit_winds(
    winds: xr.Dataset, settings: Settings, call: Callable[..., xr.Dataset] = _at_once
) -> xr.Dataset:
    options = settings.given(FIT)
    function: Callable[..., xr.Dataset]
    if settings.hierarchical:
        function, model = fit_hierarchical, "--hierarchical"
        if settings.regional:
            raise OptionError("--hierarchical and --regional are two ways to pool. Choose one.")
        options.pop("months", None)  # every month is fitted, and the levels are for these
        options["progress"] = False  # the command has its own bar
    elif settings.regional or options.keys() & {"regions", "neighbours", "radius"}:
        function, model = regional, "regional pooling"
        if options.get("method") == "lmoments":
            del options["method"]
    else:
        dist = options.pop("dist", None) or _default_distribution(winds["wind_speed"], options)
        function, model = _OWN_FITS.get(one_of("dist", dist, ALL_FAMILIES), fit), f"--dist {dist}"
        if function is fit:
            options["dist"] = dist
    if isinstance(settings.regions, str) and os.path.isfile(settings.regions):
        options["regions"] = _read_regions(settings.regions, winds)
    _refuse_foreign(options, function, model)
    options |= bayesian_options(settings)
    read = winds["wind_speed"].attrs
    provenance = {name: read[name] for name in _PROVENANCE if name in read}
    return call(function, winds, options).assign_attrs(provenance)


def add_levels(fitted: xr.Dataset, settings: Settings) -> xr.Dataset:
    return with_levels(fitted, levels_of(fitted, settings), settings)


def with_levels(fitted: xr.Dataset, levels: xr.Dataset, settings: Settings) -> xr.Dataset:
    """The fit with its levels. It stays a fit, so that the file answers for other periods too."""
    by_period = levels["status"].variable
    status = by_period.reduce(_any_bits, "return_period", keep_attrs=True)
    by_period.attrs = by_period.attrs | {"long_name": "quality flags of each level, 0 is clean"}
    # A posterior without its draws answers by drawing them again from its extremes.
    wanted = at_stations(fitted["status"]) or fitted.attrs.get("keep_draws") == "false"
    keep = wanted if settings.extremes is None else settings.extremes
    if not keep:
        fitted = fitted.drop_dims(_EXTREMES_DIMS, errors="ignore")
    added = {name: levels.variables[name] for name in levels.data_vars}
    atlas = fitted.assign_coords(return_period=levels.variables["return_period"]).assign(
        added | {"status": status, "level_status": by_period}
    )
    atlas.attrs = levels.attrs | {
        "title": f"Wind atlas. {fitted.attrs['title']}",
        "windex_kind": fitted.attrs["windex_kind"],
    }
    return atlas


def median_step(speed: xr.DataArray) -> float | None:
    """In seconds; None without dates."""
    dates = dates_along(speed, "time")
    if dates is None or dates.size < 2:
        return None
    return float(np.median(np.diff(to_seconds(dates))))


def _any_bits(status: Any, axis: int) -> Any:
    combined = np.take(status, 0, axis)
    for position in range(1, status.shape[axis]):
        combined = combined | np.take(status, position, axis)
    return combined


def levels_of(fitted: xr.Dataset, settings: Settings) -> xr.Dataset:
    options = settings.given(LEVELS)
    if settings.hierarchical:
        options["months"] = settings.months
    if settings.ci != "none":
        try:
            seed = None if settings.method == "bayes" else settings.seed
            return fitted.evt.return_level(**{"ci": "auto", "seed": seed} | options)
        except OptionError:
            # A fit may have no interval. Any other fault shows again below.
            if options.keys() & {"ci", "level", "resamples"}:
                raise
    return fitted.evt.return_level(**options)


def _keywords(function: Callable[..., Any]) -> set[str]:
    return set(inspect.signature(function).parameters)


def _default_distribution(speed: xr.DataArray, options: dict[str, Any]) -> str:
    if "power" in options:
        return "gumbel"
    if "threshold_prior" in options:
        return "gpd"
    if "covariates" in options:
        return "gev"
    if options.keys() & (_keywords(peaks) - _keywords(block_maxima) - {"seed"}):
        return "gpd"
    if options.keys() & (_keywords(block_maxima) - _keywords(peaks)):
        return "gev"
    step = median_step(speed)
    return "gpd" if step is not None and step <= DAY else "gev"


def _refuse_foreign(options: dict[str, Any], function: Callable[..., Any], model: str) -> None:
    foreign = options.keys() - _keywords(function)
    flags = [
        flag(name)
        for name, option in options_of(Settings).items()
        if option.step == FIT and (option.keyword or name) in foreign
    ]
    if flags:
        mend = "add --regional" if foreign <= _keywords(regional) - _keywords(fit) else None
        if foreign & {"dependence", "month_effects", "threshold_free"}:
            mend = "add --hierarchical"
        elif function is fit_hierarchical:
            mend = None
        raise OptionError(
            f"{' and '.join(flags)} cannot be used with {model}. Leave that out, or "
            f"{mend or 'choose another model (see --help)'}."
        )


def _read_regions(path: str, winds: xr.Dataset) -> dict[Any, str]:
    try:
        table = pd.read_csv(path, sep=None, engine="python", dtype=str, encoding="utf-8-sig")
        table = table.rename(columns=lambda name: name.strip().lower())
        rows = table[["station", "region"]].dropna().map(str.strip)
    except (KeyError, ValueError, csv.Error):
        raise FileError(
            f"{path} is not a table of regions. Save it as UTF-8 CSV with the columns station "
            "and region."
        ) from None
    known = {str(name): name for name in np.atleast_1d(winds.get("station", [])).tolist()}
    return {known.get(station, station): region for station, region in rows.to_numpy()}
