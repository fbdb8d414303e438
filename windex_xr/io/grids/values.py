"""From stored numbers to speeds and directions, one chunk at a time."""

from dataclasses import dataclass

import numpy as np

from windex_xr.io.grids.stores import Stored
from windex_xr.io.missing import is_code, smallest_code
from windex_xr.io.units import Unit

# What the NetCDF library leaves where nothing was written.
_DEFAULT_FILL = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_OTHER_SIGN = {("i", "true"): "u", ("u", "false"): "i"}
# No file means to call every wind above this invalid.
_LEAST_UPPER_LIMIT = 20


@dataclass(frozen=True)
class Packing:
    """The CF attributes that say how numbers are stored."""

    dtype: np.dtype
    kind: str  # of stored numbers: `_Unsigned` overrides the type's own
    scale: float
    offset: float
    fills: tuple[float, ...]
    valid: tuple[float, float]  # of stored numbers

    @classmethod
    def of(cls, stored: Stored) -> "Packing":
        def numbers(*names: str) -> list[float]:
            found = [np.ravel(stored.attrs[name]) for name in names if name in stored.attrs]
            return [number for array in found for number in _as_numbers(array)]

        kind, width = stored.dtype.kind, stored.dtype.itemsize
        scale, offset = (*numbers("scale_factor"), 1.0)[0], (*numbers("add_offset"), 0.0)[0]
        fills = numbers("_FillValue", "missing_value")
        if "_FillValue" not in stored.attrs and f"{kind}{width}" in _DEFAULT_FILL:
            fills.append(_DEFAULT_FILL[f"{kind}{width}"])
        valid = numbers("valid_range")
        if len(valid) != 2:
            valid = [(*numbers("valid_min"), -np.inf)[0], (*numbers("valid_max"), np.inf)[0]]
        limits = [stored.attrs.get(f"valid_{end}", 0) for end in ("range", "min", "max")]
        meant = _OTHER_SIGN.get((kind, stored.text("_Unsigned").lower()), kind)
        if meant != kind:
            fills, valid = ([_wrapped(n, meant, width) for n in group] for group in (fills, valid))
        as_floats = kind != "f" and any(np.asarray(end).dtype.kind == "f" for end in limits)
        if scale and (as_floats or valid[1] * scale + offset < _LEAST_UPPER_LIMIT <= valid[1]):
            # Against CF but common: limits in the unpacked unit.
            low, high = sorted((end - offset) / scale for end in valid)
            valid = [low - 0.5, high + 0.5]
        dtype = np.dtype(np.float64 if (kind, width) == ("f", 8) else np.float32)
        return cls(dtype, meant, scale, offset, tuple(fills), (valid[0], valid[1]))

    def unpack(self, raw: np.ndarray, dtype: np.dtype | None = None) -> np.ndarray:
        """Floats with NaN where missing. `raw` may be overwritten."""
        if {self.kind, raw.dtype.kind} == {"i", "u"}:
            raw = raw.view(raw.dtype.str.replace(raw.dtype.kind, self.kind))
        values = raw.astype(dtype or self.dtype, copy=False)
        fills = [fill for fill in self.fills if fill == fill]
        if raw.size and (fills or np.isfinite(self.valid).any()):
            low, high = _extent(raw)
            with np.errstate(over="ignore"):
                for fill in np.array(fills, raw.dtype if raw.dtype.kind == "f" else float):
                    if low <= fill <= high:
                        np.putmask(values, raw == fill, np.nan)
            if low < self.valid[0] or high > self.valid[1]:
                np.putmask(values, (raw < self.valid[0]) | (raw > self.valid[1]), np.nan)
        if self.scale != 1:
            values *= self.scale
        if self.offset:
            values += self.offset
        return values


def clean_wind(values: np.ndarray, unit: Unit | None, *, signed: bool, slack: float) -> np.ndarray:
    """Mask codes and, unless `signed`, negatives; convert to m/s. Works in place.

    A calm that packing has moved less than `slack` below zero stays a calm.
    """
    low, high = _extent(values)
    if max(high, -low if signed else 0) >= smallest_code(unit):
        np.putmask(values, is_code(np.abs(values), unit), np.nan)
    if low < 0 and not signed:
        np.putmask(values, values < -slack, np.nan)
        np.maximum(values, 0, out=values)
    if unit and unit.to_ms != 1:
        values *= unit.to_ms
    return values


def clean_direction(values: np.ndarray, attrs_text: str) -> np.ndarray:
    """Degrees from which the wind blows; `attrs_text` holds the units and standard name."""
    if "rad" in attrs_text:
        values = np.degrees(values)
    np.putmask(values, (values < 0) | (values > 360.01), np.nan)
    return (values + 180) % 360 if "to_direction" in attrs_text else values


def speed_in_place(eastward: np.ndarray, northward: np.ndarray) -> np.ndarray:
    eastward *= eastward
    northward *= northward
    eastward += northward
    return np.sqrt(eastward, out=eastward)


def direction_of(
    eastward: np.ndarray, northward: np.ndarray, turn: np.ndarray | None
) -> np.ndarray:
    """Degrees from which the wind blows, on a grid turned anticlockwise by `turn` degrees."""
    degrees = np.degrees(np.arctan2(eastward, northward)) + 180
    if turn is not None:
        degrees -= turn
    degrees %= 360
    np.putmask(degrees, (eastward == 0) & (northward == 0), np.nan)
    return degrees


def _wrapped(number: float, kind: str, width: int) -> float:
    """What the same bytes mean as an integer of the other sign."""
    if kind == "u":
        return number + 256**width if -np.inf < number < 0 else number
    return number - 256**width if 256**width / 2 <= number < np.inf else number


def _extent(values: np.ndarray) -> tuple[float, float]:
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _as_numbers(array: np.ndarray) -> list[float]:
    try:
        return array.astype(np.float64).tolist()
    except ValueError:
        return []


def read_decoded(stored: Stored, key: object = ...) -> np.ndarray:
    """A small variable in full: text as str, and numbers unpacked if they need it."""
    values = np.asarray(stored.read_now(key))
    if values.dtype == "S1" and values.ndim:
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
    if values.dtype.kind in "SOUT":
        texts = [_as_text(item).strip("\0 ") for item in values.ravel().tolist()]
        return np.array(texts, dtype=str).reshape(values.shape)
    if values.dtype.kind not in "fiu":
        return values
    packing = Packing.of(stored)
    if values.dtype.kind == "f":
        return packing.unpack(values.copy(), values.dtype.newbyteorder("="))
    unpacked = packing.unpack(values, np.dtype(np.float64))
    return values if np.array_equal(unpacked, values) else unpacked


def _as_text(item: object) -> str:
    if not isinstance(item, bytes):
        return str(item)
    try:
        return item.decode()
    except UnicodeDecodeError:
        return item.decode("latin-1")
