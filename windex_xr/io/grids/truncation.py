"""Files that end too soon. The NetCDF library reads the lost part of a classic file as zeros."""

import math
from pathlib import Path
from typing import BinaryIO

from windex_xr.errors import FileError

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def refuse_truncated(path: Path, kind: str) -> None:
    if kind not in ("netcdf3", "grib"):
        return
    size = path.stat().st_size
    with path.open("rb") as file:
        if kind == "grib":
            file.seek(max(size - 4096, 0))
            whole = b"7777" in file.read().rstrip(b"\0")[-12:]
        else:
            try:
                whole = size >= _ClassicHeader(file, size).end_of_data()
            except (EOFError, LookupError):
                whole = False
    if not whole:
        raise FileError(f"{path} is truncated: it ends before its data does. Download it again.")


class _ClassicHeader:
    """The header of CDF-1, CDF-2 and CDF-5, after Unidata's file format specification."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file, self.size = file, size
        version = file.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._number()
        if records == 256**self.count_bytes - 1:  # Streamed: the length was never written.
            records = 0
        lengths = []
        for _ in self._list():
            self._skip(self._number())
            lengths.append(self._number())
        self._skip_attributes()
        ends, per_record = [0], []
        for _ in self._list():
            self._skip(self._number())
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            size = _TYPE_BYTES[self._number(4)] * math.prod(filter(None, shape))
            self._number()
            end = self._number(self.offset_bytes) + size
            if shape and shape[0] == 0:
                per_record.append((end, size))
            else:
                ends.append(end)
        # A lone record variable is not padded.
        stride = sum(size + (-size % 4 if len(per_record) > 1 else 0) for _, size in per_record)
        return max(ends + [end + (records - 1) * stride for end, _ in per_record if records])

    def _number(self, width: int | None = None) -> int:
        data = self.file.read(width or self.count_bytes)
        if len(data) < (width or self.count_bytes):
            raise EOFError
        return int.from_bytes(data, "big")

    def _skip(self, count: int) -> None:
        if count > self.size:
            raise EOFError
        self.file.seek(count + -count % 4, 1)

    def _list(self) -> range:
        self._number(4)
        return range(self._number())

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._number())
            self._skip(_TYPE_BYTES[self._number(4)] * self._number())
