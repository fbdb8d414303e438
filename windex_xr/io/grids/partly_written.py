"""Variables that end early along an unlimited dimension other than their first.

The NetCDF library (4.10) closes the gaps, and so gives values to the wrong times and cells.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from windex_xr.io.grids.keys import spans_of
from windex_xr.io.grids.opening import open_hdf5


@dataclass(frozen=True)
class PartlyWritten:
    path: str
    name: str
    shape: tuple[int, ...]
    fill: np.ndarray

    @classmethod
    def of(cls, path: str, variable: Any) -> "PartlyWritten | None":
        from netCDF4 import default_fillvals

        dtype = variable.dtype
        if not isinstance(dtype, np.dtype) or dtype.kind not in "fiu":
            return None
        if not variable.group().data_model.startswith("NETCDF4"):
            return None
        if not any(dim.isunlimited() for dim in variable.get_dims()[1:]):
            return None
        with open_hdf5(path) as file:
            if _dataset(file, variable.name).shape[1:] == variable.shape[1:]:
                return None
        fill = variable.__dict__.get("_FillValue", default_fillvals[dtype.str[1:]])
        return cls(path, variable.name, variable.shape, np.array(fill, dtype))

    def read(self, key: Any) -> np.ndarray:
        """`key` has integers and rising slices for the leading dimensions, or is an ellipsis."""
        parts = () if key is ... else np.index_exp[key]
        parts += (slice(None),) * (len(self.shape) - len(parts))
        spans, shape = spans_of(parts, self.shape)
        values = np.full([len(span) for span in spans], self.fill)
        with open_hdf5(self.path) as file:
            wanted = tuple(slice(span.start, span.stop, span.step) for span in spans)
            written = _dataset(file, self.name)[wanted]
        values[tuple(map(slice, written.shape))] = written
        return values.reshape(shape)


def _dataset(file: Any, variable: str) -> Any:
    # NetCDF renames a variable that has a dimension's name but is not its coordinate.
    renamed = f"_nc4_non_coord_{variable}"
    return file[renamed if renamed in file else variable]
