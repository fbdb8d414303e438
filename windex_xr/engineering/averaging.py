"""Levels for another averaging period."""

import warnings
from numbers import Real
from typing import Any

import xarray as xr

from windex_xr.engineering.conversion import (
    GUST,
    averaging_in_words,
    averaging_of,
    plain_levels,
    scaled,
)
from windex_xr.engineering.heights import height_of
from windex_xr.errors import DataError, OptionError, WindexWarning, listing
from windex_xr.extremes.time_axis import parse_duration
from windex_xr.options import number_between, one_of

# The highest mean of so many seconds, relative to the others, at 10 m. One curve for each
# exposure, so that the route between two periods does not matter.
GUST_FACTORS = {
    "in-land": {3: 1.66, 60: 1.21, 600: 1.0, 3600: 1 / 1.08},
    "off-land": {3: 1.52, 60: 1.16, 600: 1.0, 3600: 1 / 1.06},
    "off-sea": {3: 1.38, 60: 1.11, 600: 1.0, 3600: 1 / 1.05},
    "at-sea": {3: 1.23, 60: 1.05, 600: 1.0, 3600: 1 / 1.03},
    "open": {3: 1.52, 60: 1.25, 600: 1.06, 3600: 1.0},
}
_NAMED = {"gust": 3, "hourly": 3600}
_PERIODS = "'gust' (3 s), '1min', '10min' or '1h'"
_NEAR_SURFACE = 20.0


def to_averaging(
    levels: xr.Dataset,
    averaging: str | float,
    *,
    exposure: str | None = None,
    from_averaging: str | float | None = None,
    factor: float | None = None,
) -> xr.Dataset:
    """Levels and their bounds for another averaging period, by a gust factor.

    The factors are for 10 m above the surface and for storms with steady turbulence, not for
    thunderstorms. The bounds are scaled alike, so they leave out the doubt about the factor.

    Parameters
    ----------
    averaging
        "gust" (3 s), "1min", "10min" or "1h", or that many seconds.
    exposure
        "in-land", "off-land" (wind from the land at a coast), "off-sea" (from the sea at a coast)
        or "at-sea", of WMO/TD-1555 for tropical cyclones (Harper, Kepert and Ginger 2010); or
        "open" for the curve of Durst (1960) over open terrain.
    from_averaging
        The period of the winds, if the metadata does not give it.
    factor
        In place of `exposure`, your own ratio of the new speed to the old, for any two periods.

    Returns
    -------
    Dataset
        Levels, without the fit if this was an atlas. The attribute `conversions` records the step.

    Raises
    ------
    WindexError
        If the winds' period is unknown, contradicts `from_averaging` or has no factor, or no
        exposure is named.
    """
    levels = plain_levels(levels, "to_averaging")
    target = _seconds("averaging", averaging)
    start = _starting_period(levels, from_averaging)
    if factor is not None and exposure is not None:
        raise OptionError("Both exposure= and factor= set the factor. Give one of them.")
    if factor is not None:
        factor, origin = number_between("factor", factor, 0), "given by the user"
        if (factor - 1) * (start - target) < 0 or (start == target and factor != 1):
            raise OptionError(
                f"factor={factor:g} goes the wrong way from a {averaging_in_words(start)} to a "
                f"{averaging_in_words(target)}. Give the new speed over the old."
            )
    elif start == target and exposure is None:
        factor, origin = 1.0, "no change"
    else:
        factor, origin = _tabulated(start, target, exposure)
        if factor < 1 and _measured_aloft(levels):
            warnings.warn(
                "These gust factors are for 10 m. Higher up the wind is steadier, so the longer "
                "mean comes out too low. Give factor= for this height.",
                WindexWarning,
                stacklevel=3,
            )
    step = (
        f"averaging from {averaging_in_words(start)} to {averaging_in_words(target)}, "
        f"times {factor:.4g} ({origin})"
    )
    return scaled(
        levels,
        xr.Variable((), factor),
        step,
        source_averaging_period=target,
        source_standard_name=GUST if target < 60 else "wind_speed",
    )


def _seconds(name: str, value: Any) -> float:
    if isinstance(value, str) and value in _NAMED:
        return float(_NAMED[value])
    if not isinstance(value, Real):
        value = parse_duration(name, value, _PERIODS)
    return number_between(name, value, 0)


def _starting_period(levels: xr.Dataset, from_averaging: Any) -> float:
    known = averaging_of(levels.attrs)
    is_gust = levels.attrs.get("source_standard_name") == GUST
    seconds = known if from_averaging is None else _seconds("from_averaging", from_averaging)
    if seconds is None:
        example = "gust" if is_gust else "10min"
        raise DataError(
            "The averaging period of these winds is not known. Give it, as in "
            f"from_averaging={example!r}."
        )
    if known not in (None, seconds):
        raise OptionError(
            f"from_averaging={from_averaging!r} contradicts the metadata, which says {known:g} s. "
            "Leave it out or, if the metadata is wrong, use "
            f"levels.assign_attrs(source_averaging_period={seconds:g})."
        )
    if is_gust and seconds > 60:
        raise DataError(
            f"These winds are gusts, which are no mean of {seconds:g} s. Give the gust's own "
            "duration: from_averaging='gust', or levels.assign_attrs(source_averaging_period=3)."
        )
    return seconds


def _tabulated(start: float, target: float, exposure: Any) -> tuple[float, str]:
    for seconds in (start, target):
        if seconds not in GUST_FACTORS["open"]:
            raise DataError(
                f"There is no gust factor for a {averaging_in_words(seconds)}, only for "
                f"{_PERIODS}. Use winds of such a period, or give your own ratio as factor=."
            )
    if exposure is None:
        raise OptionError(
            f"The factor depends on the terrain. Give exposure= one of {listing(GUST_FACTORS)}."
        )
    curve = GUST_FACTORS[one_of("exposure", exposure, GUST_FACTORS)]
    source = "Durst 1960" if exposure == "open" else "WMO/TD-1555"
    return curve[int(target)] / curve[int(start)], f"{source}, exposure {exposure}, for 10 m"


def _measured_aloft(levels: xr.Dataset) -> bool:
    """The two conversions commute, so a height that `to_height` has set does not count."""
    if "height_profile" in levels.attrs:
        return False
    return bool((height_of(levels).values > _NEAR_SURFACE).any())
