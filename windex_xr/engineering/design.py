"""Turbine classes and velocity pressures from levels."""

import warnings

import numpy as np
import xarray as xr

from windex_xr.engineering.conversion import (
    ERRORS,
    ESTIMATES,
    GUST,
    averaging_in_words,
    averaging_of,
    of_cells,
    plain_levels,
    record,
    status_with_gaps,
    to_metres_per_second,
)
from windex_xr.engineering.heights import height_of
from windex_xr.errors import DataError, WindexWarning
from windex_xr.io.units import SI
from windex_xr.options import number_between
from windex_xr.results import describe, wind_name

# IEC 61400-1: Vref of classes I, II and III in m/s, and Ve50 over Vref.
REFERENCE_SPEEDS = (50.0, 42.5, 37.5)
EXTREME_GUST_FACTOR = 1.4
_LOWEST_HUB = 20.0
_DENSITIES = (0.3, 2.0)


def iec_class(levels: xr.Dataset) -> xr.Dataset:
    """The lightest turbine class of IEC 61400-1 whose reference speed covers each place.

    Vref, the 50-year 10-minute mean at hub height, is at most 37.5 m/s for class III, 42.5 for II
    and 50 for I; above that the class is S. This is the extreme-wind criterion alone: it says
    nothing of turbulence or the mean wind, and is no proof of compliance.

    Returns
    -------
    Dataset
        `iec_class`: 1, 2, 3 for I, II, III, 0 for S, NaN without a level. `v_ref` and
        `v_e50` = 1.4 `v_ref` in m s-1, and `status`. With an interval, `iec_class_lower` and
        `iec_class_upper` are the classes at its limits.

    Raises
    ------
    WindexError
        Unless these are 50-year levels of 10-minute means of all directions, in a known unit, at
        a height of at least 20 m or one that `to_height` has set.
    """
    levels = _fifty_years(plain_levels(levels, "iec_class"))
    _require_reference_wind(levels)
    to_ms = to_metres_per_second(levels, "iec_class")
    classes = {}
    for name, source, of in (
        ("iec_class", "return_level", ""),
        ("iec_class_lower", "lower", " at the lower limit"),
        ("iec_class_upper", "upper", " at the upper limit"),
    ):
        if source in levels:
            speed = levels.variables[source] * to_ms
            covering = sum((speed <= limit).astype(np.float32) for limit in REFERENCE_SPEEDS)
            assert isinstance(covering, xr.Variable)
            classes[name] = covering.where(speed.notnull())
            classes[name].attrs = {
                "long_name": f"IEC 61400-1 class{of} (0 is S)",
                "units": "1",
                "flag_values": np.arange(4, dtype=classes[name].dtype),
                "flag_meanings": "S I II III",
            }
    for name, factor, long_name in (
        ("v_ref", 1.0, "reference speed Vref"),
        ("v_e50", EXTREME_GUST_FACTOR, "extreme 3-second gust Ve50"),
    ):
        classes[name] = levels.variables["return_level"] * (to_ms * factor)
        classes[name].attrs = {"long_name": long_name, "units": SI}
    result = xr.Dataset(classes | {"status": levels.variables["status"]}, levels.coords)
    conversions = record(levels, "class by the reference speeds of IEC 61400-1")
    title = f"IEC 61400-1 turbine classes from the 50-year level of {wind_name(levels.attrs)}"
    return describe(result, "iec_class", title, levels.attrs, conversions=conversions)


def velocity_pressure(
    levels: xr.Dataset, *, air_density: float | xr.DataArray = 1.25
) -> xr.Dataset:
    """The pressure q = rho v^2 / 2 of each level, at its own height and averaging period.

    Parameters
    ----------
    air_density
        In kg m-3, a number or a map. 1.25 is the value of EN 1991-1-4; IEC 61400-1 has 1.225.

    Returns
    -------
    Dataset
        `velocity_pressure` in Pa and `status`. Bounds are the pressures of the levels' bounds,
        and errors are those of the speed times rho v.

    Raises
    ------
    WindexError
        If these are not levels, or their unit is not known.
    """
    levels = plain_levels(levels, "velocity_pressure")
    to_ms = to_metres_per_second(levels, "velocity_pressure")
    if isinstance(air_density, xr.DataArray):
        density, words = of_cells("air_density", air_density, levels), "a map of the air density"
        density = density.where((density > _DENSITIES[0]) & (density < _DENSITIES[1]))
    else:
        density = xr.Variable((), number_between("air_density", air_density, *_DENSITIES))
        words = f"an air density of {air_density:g} kg m-3"
    pressures = {}
    for name in (name for name in (*ESTIMATES, *ERRORS) if name in levels):
        # A lower limit can be negative, and its square would be no lower limit.
        speed = levels.variables[name].clip(min=0)
        other = 2 * levels.variables["return_level"] if name in ERRORS else speed
        pressure = speed * other * density * (to_ms**2 / 2)
        long_name = levels[name].attrs["long_name"].replace("return level", "velocity pressure")
        pressure.attrs = {"long_name": long_name, "units": "Pa"}
        pressures["velocity_pressure" if name == "return_level" else name] = pressure
    result = xr.Dataset(pressures | {"status": status_with_gaps(levels, density)}, levels.coords)
    conversions = record(levels, f"velocity pressure with {words}")
    title = f"Velocity pressures of {wind_name(levels.attrs)}"
    return describe(result, "velocity_pressure", title, levels.attrs, conversions=conversions)


def _fifty_years(levels: xr.Dataset) -> xr.Dataset:
    periods = levels.coords.get("return_period")
    if periods is None or 50 not in periods.values or levels.attrs.get("periods_in") == "blocks":
        raise DataError("A turbine class needs the 50-year level. Ask for return_level(50).")
    return levels.sel(return_period=50) if periods.ndim else levels


def _require_reference_wind(levels: xr.Dataset) -> None:
    is_divided = levels.attrs.keys() & {"source_sectors", "by_month"}
    if is_divided or "month" in levels["return_level"].coords:
        raise DataError(
            "A turbine class needs the level of all directions and the whole year, which is "
            "higher than that of any sector or month. Fit the undivided series."
        )
    faults, mends = [], []
    seconds, is_gust = averaging_of(levels.attrs), levels.attrs.get("source_standard_name") == GUST
    if is_gust or seconds != 600:
        if seconds is None:
            faults.append("are gusts" if is_gust else "have no known averaging period")
        else:
            faults.append(f"are {averaging_in_words(seconds, is_gust)}s")
        asked = "" if seconds else f", from_averaging={'gust' if is_gust else '1h'!r}"
        mends.append(f".evt.to_averaging('10min'{asked}, exposure='open')")
    heights = height_of(levels).values
    if np.isnan(heights).any():
        faults.append("have no known height")
        mends.append(".evt.to_height(100, from_height=10, alpha=0.11)")
    elif heights.min() < _LOWEST_HUB and "height_profile" not in levels.attrs:
        faults.append(f"are at {heights.min():g} m")
        mends.append(".evt.to_height(100, alpha=0.11)")
    if faults:
        raise DataError(
            f"A turbine class needs 10-minute means at hub height, and these winds "
            f"{' and '.join(faults)}. Convert them first, with your own values in "
            f"levels{''.join(mends)}."
        )
    if (months := str(levels.attrs.get("months", "none"))) != "none" and len(months.split()) < 12:
        message = f"These levels hold for the months {months} only, and so does the class."
        warnings.warn(message, WindexWarning, stacklevel=4)
