"""Files that change, whose new numbers would be decoded with the old packing, unit and axes."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from windex_xr.errors import FileError

_ZARR_METADATA = ("zarr.json", ".zarray", ".zattrs")


@dataclass(frozen=True)
class Watch:
    """The sizes and modification times of the files that describe a variable."""

    path: str
    stamps: tuple[tuple[str, int, int], ...]

    @classmethod
    def of(cls, path: str, variable: str) -> "Watch":
        files = [path]
        if os.path.isdir(path):  # A Zarr store may gain other variables.
            files = [os.path.join(path, variable, name) for name in _ZARR_METADATA]
        return cls(path, tuple(map(stamp_of, filter(os.path.exists, files))))

    def read(self, read: Callable[[Any], np.ndarray], key: Any) -> np.ndarray:
        values = read(key)
        # Afterwards, so that a change during the read counts too.
        if any(stamp_of(stamp[0]) != stamp for stamp in self.stamps):
            raise FileError(
                f"{self.path} has changed since it was opened: its size or modification time "
                "differs. Open it again."
            )
        return values


def stamp_of(path: str) -> tuple[str, int, int]:
    facts = os.stat(path)
    return path, facts.st_size, facts.st_mtime_ns
