"""Finished work on disk: arrays bit for bit, without their padding, and without pickle."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cftime
import numpy as np

from windex_xr.errors import FileError
from windex_xr.io.atomic import replacing

_DATE_FIELDS = ("year", "month", "day", "hour", "minute", "second", "microsecond")


def save_tile(path: Path, arrays: Sequence[np.ndarray]) -> None:
    parts: dict[str, Any] = {
        f"{number}.{part}": values
        for number, array in enumerate(arrays)
        for part, values in _packed(np.asarray(array)).items()
    }
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, **parts)


def load_array(path: Path, number: int) -> np.ndarray:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            own = (name for name in stored.files if name.startswith(f"{number}."))
            return _unpacked({name.partition(".")[2]: stored[name] for name in own})
    except MemoryError:
        raise
    except Exception as error:  # Each array has a checksum.
        raise FileError(
            f"The tile {path} cannot be read ({error}). Delete it and pass --resume. "
            "On a cluster, every worker must see this folder."
        ) from error


def _packed(array: np.ndarray) -> dict[str, Any]:
    if array.dtype.kind not in "fMO":
        return {"values": array}
    present = array == array
    parts = {"shape": array.shape, "present": np.packbits(present), "values": array[present]}
    if array.dtype.kind == "O":
        # Cells share their date objects, which are slow to hash.
        dates = array[present]
        identities = np.fromiter(map(id, dates), np.uint64, dates.size)
        _, firsts, parts["values"] = np.unique(identities, return_index=True, return_inverse=True)
        parts["dates"] = [[getattr(date, name) for name in _DATE_FIELDS] for date in dates[firsts]]
        parts["calendar"] = dates[0].calendar if dates.size else ""
    return parts


def _unpacked(parts: dict[str, np.ndarray]) -> np.ndarray:
    values = parts["values"]
    if "present" not in parts:
        return values
    if "dates" in parts:
        kind = cftime._cftime.DATE_TYPES.get(parts["calendar"].item())
        values = np.array([kind(*fields) for fields in parts["dates"].tolist()], object)[values]
    missing: Any = "NaT" if values.dtype.kind == "M" else np.nan
    array = np.full(tuple(parts["shape"]), missing, values.dtype)
    array[np.unpackbits(parts["present"], count=array.size).view(bool).reshape(array.shape)] = (
        values
    )
    return array
