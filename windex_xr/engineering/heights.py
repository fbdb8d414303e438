"""Levels at another height above the surface."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from windex_xr.engineering.conversion import of_cells, plain_levels, scaled
from windex_xr.errors import DataError, OptionError
from windex_xr.options import finite_numbers, number_between, one_of

# EN 1991-1-4: roughness lengths in metres, and the height up to which its profile holds.
TERRAIN = {"0": 0.003, "I": 0.01, "II": 0.05, "III": 0.3, "IV": 1.0}
LOG_PROFILE_TOP = 200.0
_HEIGHT_ATTRS = {
    "standard_name": "height",
    "long_name": "height above the surface",
    "units": "m",
    "positive": "up",
}
_METRES = r"m|met(?:er|re)s?"


def to_height(
    levels: xr.Dataset,
    height: ArrayLike,
    *,
    from_height: float | None = None,
    alpha: float | xr.DataArray | None = None,
    z0: float | str | xr.DataArray | None = None,
) -> xr.Dataset:
    """Levels and their bounds at another height, over flat and uniform terrain.

    The power law is v(z) = v(r) (z / r)^alpha, and the log profile v(z) = v(r) ln(z / z0) /
    ln(r / z0). The bounds are scaled alike, so they leave out the doubt about the profile.

    Parameters
    ----------
    height
        In metres. A list gives a dimension `height`.
    from_height
        The height of the winds, where the coordinate `height` or the metadata does not give it.
    alpha
        The shear exponent, a number or a map. IEC 61400-1 has 0.11 for extreme winds.
    z0
        Or the roughness length in metres, a number or a map, or a terrain category of
        EN 1991-1-4: "0", "I", "II", "III" or "IV". Up to 200 m.

    Returns
    -------
    Dataset
        Levels, without the fit if this was an atlas. The attribute `conversions` records the
        step. Where a map has no usable value, they are NaN with NO_DATA in `status`.

    Raises
    ------
    WindexError
        If the winds' height is unknown or contradicts `from_height`, or there is not exactly
        one of `alpha` and `z0`.
    """
    levels = plain_levels(levels, "to_height")
    wanted = np.array(list(dict.fromkeys(finite_numbers("height", height, "[80, 100]").tolist())))
    if wanted.min() <= 0:
        raise OptionError(f"height={height!r} cannot be used. Give metres above the surface.")
    if (alpha is None) == (z0 is None):
        raise OptionError(
            "Give one of alpha= for the power law (0.11 for extreme winds in IEC 61400-1) and "
            "z0= for the log profile (a roughness length in metres, 0.05 for open country)."
        )
    if levels.sizes.get("height", 1) > 1:
        raise DataError(
            "These levels are at several heights. Select the one to start from, as in "
            f".sel(height={levels['height'].values[-1]})."
        )
    if "height" in levels.dims:
        levels = levels.squeeze("height")
    start = _starting_height(levels, from_height)
    levels = levels.drop_vars("height", errors="ignore")
    target = xr.Variable("height", wanted) if np.ndim(height) else xr.Variable((), wanted[0])
    if z0 is None:
        factor, law = _power_law(levels, start, target, alpha)
    else:
        factor, law = _log_profile(levels, start, target, z0)
    step = f"height from {_in_words(start)} to {_in_words(target)} by {law}"
    moved = scaled(levels, factor, step, height_profile=law)
    moved.attrs.pop("source_height", None)
    moved = moved.assign_coords(height=(target.dims, target.data, dict(_HEIGHT_ATTRS)))
    return moved.transpose("return_period", "height", ..., missing_dims="ignore")


def height_of(levels: xr.Dataset) -> xr.Variable:
    """In metres, NaN where the metadata does not tell."""
    match = re.fullmatch(rf"(\d+\.?\d*) ?(?:{_METRES})?", str(levels.attrs.get("source_height")))
    stated = float(match[1]) if match and float(match[1]) > 0 else np.nan
    if "height" not in levels.coords:
        return xr.Variable((), stated)
    height = levels.variables["height"]
    units = str(height.attrs.get("units", "m"))
    if height.dtype.kind not in "fiu" or not re.fullmatch(_METRES, units):
        raise DataError(
            "The coordinate height is not a number of metres. Replace it, as in "
            "levels.assign_coords(height=10)."
        )
    return xr.Variable(height.dims, np.where(height.values > 0, height.values, stated))


def _starting_height(levels: xr.Dataset, from_height: Any) -> xr.Variable:
    known = height_of(levels)
    unknown = np.isnan(known.values)
    if from_height is None:
        if unknown.any():
            where = "" if unknown.all() else f" at {unknown.sum()} of {unknown.size} places"
            raise DataError(
                f"The height of these winds is not known{where}. Give it in metres, as in "
                "from_height=10."
            )
        return known
    given = number_between("from_height", from_height, 0)
    if not unknown.any() and not np.allclose(known.values, given):
        raise OptionError(
            f"from_height={given:g} contradicts the metadata, which says {_in_words(known)}. Leave "
            f"it out or, if the metadata is wrong, use levels.assign_coords(height={given:g})."
        )
    return known.copy(data=np.where(unknown, given, known.values))


def _power_law(
    levels: xr.Dataset, start: xr.Variable, target: xr.Variable, alpha: Any
) -> tuple[xr.Variable, str]:
    if isinstance(alpha, xr.DataArray):
        exponent = of_cells("alpha", alpha, levels)
        usable = (exponent >= 0) & (exponent <= 1)
        factor = ((target / start) ** exponent.where(usable)).where(usable)
        return factor, "the power law with a map of alpha"
    alpha = number_between("alpha", alpha, 0, 1, closed=True)
    return (target / start) ** alpha, f"the power law with alpha = {alpha:g}"


def _log_profile(
    levels: xr.Dataset, start: xr.Variable, target: xr.Variable, z0: Any
) -> tuple[xr.Variable, str]:
    if max(start.values.max(), target.values.max()) > LOG_PROFILE_TOP:
        raise OptionError(
            f"The log profile holds up to {LOG_PROFILE_TOP:g} m (EN 1991-1-4). Above, use alpha=."
        )
    if isinstance(z0, xr.DataArray):
        roughness, words = of_cells("z0", z0, levels), "a map of z0"
    else:
        z0 = TERRAIN[one_of("z0", z0, TERRAIN)] if isinstance(z0, str) else z0
        z0 = number_between("z0", z0, 0, min(start.values.min(), target.values.min()))
        roughness, words = xr.Variable((), z0), f"z0 = {z0:g} m"
    roughness = roughness.where((roughness > 0) & (roughness < start) & (roughness < target))
    factor: Any = np.log(target / roughness) / np.log(start / roughness)
    return factor, f"the log profile with {words}"


def _in_words(height: xr.Variable) -> str:
    values = np.unique(height.values)
    if values.size > 6:
        return f"{values[0]:g} to {values[-1]:g} m"
    return ", ".join(f"{value:g}" for value in values) + " m"
