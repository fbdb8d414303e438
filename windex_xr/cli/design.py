"""The options of `windex atlas` that divide the winds by sector and convert the levels."""

import xarray as xr

from windex_xr.cli.settings import DESIGN, Settings, flag
from windex_xr.engineering.averaging import to_averaging
from windex_xr.engineering.heights import to_height
from windex_xr.engineering.sectors import by_sector
from windex_xr.errors import DataError, OptionError

_NEEDS = {
    "height": ("from_height", "alpha", "z0"),
    "averaging": ("from_averaging", "exposure"),
}
# What the report quotes of a fit and is no speed, so that it holds for the converted wind too.
_UNSCALED = (
    *("n", "n_dropped", "years", "blocks_per_year", "rate", "observed_rate"),
    *("xi", "xi_mean", "rhat", "ess", "maxima_p_value"),
    *("region_id", "n_sites", "discordancy", "H", "Z", "distribution", "correlation"),
    *("regional_t", "regional_t3", "regional_t4"),
)


def divided(winds: xr.Dataset, settings: Settings) -> xr.Dataset:
    if settings.sectors is None:
        return winds
    if "wind_from_direction" not in winds:
        raise DataError("--sectors needs the wind's direction, and these files give none for it.")
    speed = by_sector(winds, "wind_speed", sectors=settings.sectors)
    return winds.drop_vars("wind_from_direction").assign(wind_speed=speed)


def converted(atlas: xr.Dataset, settings: Settings) -> xr.Dataset:
    """The atlas as it is, or its converted levels without the fit."""
    given = settings.given(DESIGN)
    if not given:
        return atlas
    levels = atlas
    for name, convert in (("height", to_height), ("averaging", to_averaging)):
        options = {option: given[option] for option in _NEEDS[name] if option in given}
        if name in given:
            levels = convert(levels, given[name], **options)
        elif options:
            raise OptionError(
                f"{flag(min(options))} needs {flag(name)}. Add it, or leave that out."
            )
    by_period = levels.variables["status"].copy(deep=False)
    by_period.attrs = atlas["level_status"].attrs
    levels = levels.assign(level_status=by_period, status=atlas.variables["status"])
    return _with_statistics(levels, atlas, settings) if settings.report else levels


def _with_statistics(levels: xr.Dataset, atlas: xr.Dataset, settings: Settings) -> xr.Dataset:
    names = [*_UNSCALED, *(f"{name}_mean" for name in settings.at or {})]
    kept = atlas[[name for name in names if name in atlas]].drop_dims("draw", errors="ignore")
    labels = {dim: kept.variables[dim] for dim in kept.xindexes if dim not in levels.dims}
    return levels.assign_coords(labels).assign(kept.data_vars.variables)
