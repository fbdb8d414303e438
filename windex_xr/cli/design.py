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
    if settings.report:
        raise OptionError(
            "--report describes the fit, which converted levels no longer hold. Make the report "
            "in a run without --height and --averaging."
        )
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
    return levels.assign(level_status=by_period, status=atlas.variables["status"])
