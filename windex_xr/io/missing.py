"""Numbers that stand for a missing wind speed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windex_xr.io.units import Unit

# 99 knots is a storm and 99 in 0.1 m/s a breeze, so a code counts only in a unit in which it
# would be faster than this many m/s.
_FASTEST_WIND = 88.0
_TWO_DIGIT_CODES = (99.0, 99.9, 99.99)
_CODES = (*_TWO_DIGIT_CODES, 888.0, 888.8, 999.0, 999.8, 999.9, 999.99, 6999.0, 7777.0, 7999.0)
# From here up, every number is a code in every unit: 8888, 9999, 32767, 1e20, infinity.
_ALWAYS_CODE = 8888.0
_NEGATIVE_CODES = (-9.0, -9.9, -9.99, -88.0, -88.8)


class Masked(NamedTuple):
    values: NDArray[np.floating]
    n_missing_codes: int
    n_negative: int


def mask_codes(values: ArrayLike, unit: Unit | None = None) -> Masked:
    """A copy of one record of speeds, in the file's `unit`, with codes and negatives as NaN.

    Where 99 or 99.9 could be a speed, it is a code only if it stands far from the other values.
    """
    speeds = np.asarray(values)
    speeds = speeds.astype(speeds.dtype if speeds.dtype.kind == "f" else np.float64)
    coded = is_code(speeds, unit) | _among(speeds, _NEGATIVE_CODES) | (speeds <= -99)
    if unit is None or unit.to_ms > 0.2:
        coded |= _isolated_nines(speeds, coded, unit)
    negative = (speeds < 0) & ~coded
    speeds[coded | negative] = np.nan
    return Masked(speeds, int(coded.sum()), int(negative.sum()))


def is_code(values: NDArray[np.floating], unit: Unit | None) -> NDArray[np.bool_]:
    """Where a positive value is a code, judged by itself, so that chunking cannot matter."""
    coded = np.asarray(values >= _ALWAYS_CODE)
    suspect = values >= smallest_code(unit)
    coded[suspect] |= _among(values[suspect], _codes_in(unit))
    return coded


def smallest_code(unit: Unit | None) -> float:
    """No positive value below this is a code."""
    return min((*_codes_in(unit), _ALWAYS_CODE)) - 0.01


def _codes_in(unit: Unit | None) -> tuple[float, ...]:
    to_ms = unit.to_ms if unit else 0.1
    return tuple(code for code in _CODES if code * to_ms > _FASTEST_WIND)


def _among(values: NDArray[np.floating], codes: tuple[float, ...]) -> NDArray[np.bool_]:
    found = np.zeros(values.shape, bool)
    for code in codes:
        # Wide enough for a code that was stored in single precision.
        found |= np.abs(values - code) <= abs(code) * 1e-6
    return found


def _isolated_nines(
    speeds: NDArray[np.floating], coded: NDArray[np.bool_], unit: Unit | None
) -> NDArray[np.bool_]:
    nines = np.zeros(speeds.shape, bool)
    near = (speeds > 98.9) & (speeds < 100) & ~coded
    nines[near] = _among(speeds[near], _TWO_DIGIT_CODES)
    count = int(nines.sum())
    others = speeds[~nines & ~coded & (speeds >= 0)] if count else np.empty(0)
    if others.size < 10:
        return np.zeros_like(nines)
    # A real tail thins out: it does not repeat one value more often than the 20 units below it.
    piled_up = count >= 3 and count > np.count_nonzero(others >= 80)
    alone = unit is None and others.max() < 50
    return nines if piled_up or alone else np.zeros_like(nines)
