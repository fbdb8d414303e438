"""Compressed NetCDF-4 values, decompressed on many threads at once.

The NetCDF library decompresses while it holds the one lock of a process. Here only the compressed
bytes are fetched under that lock. Anything unusual or damaged is left to the library.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import deflate
import numpy as np

from windex_xr.io.grids.keys import Key, spans_of
from windex_xr.io.grids.opening import open_hdf5

# HDF5's numbers for its filters.
_DEFLATE, _SHUFFLE = 1, 2
# Below this size of a stored chunk, Python's cost for each is more than the gain.
_SMALLEST_CHUNK_BYTES = 2**13
# The file is opened once for so many bytes of values, which bounds the compressed bytes held.
_BATCH_BYTES = 32 * 2**20

Origin = tuple[int, ...]


class NotPlainlyDeflatedError(Exception):
    """The values must be read through the NetCDF library."""


@dataclass(frozen=True)
class Deflated:
    """A variable that is stored with zlib compression, and perhaps with shuffled bytes."""

    path: str
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype
    shuffled: bool

    @classmethod
    def of(cls, path: str, variable: Any) -> "Deflated | None":
        filters, dtype = variable.filters() or {}, variable.dtype
        used = {name for name, value in filters.items() if value} - {"complevel", "shuffle"}
        if used != {"zlib"} or not isinstance(dtype, np.dtype) or not dtype.isnative:
            return None
        chunks = tuple(variable.chunking())
        deflated = cls(path, variable.name, variable.shape, chunks, dtype, filters["shuffle"])
        return deflated if deflated.chunk_bytes >= _SMALLEST_CHUNK_BYTES else None

    @property
    def chunk_bytes(self) -> int:
        return math.prod(self.chunks) * self.dtype.itemsize

    def read(self, key: Key, lock: Any) -> np.ndarray:
        spans, shape = spans_of(key, self.shape)
        if any(span.step != 1 for span in spans):
            raise NotPlainlyDeflatedError
        values = np.empty([len(span) for span in spans], self.dtype)
        origins = itertools.product(
            *(
                range(span.start - span.start % size, span.stop, size)
                for span, size in zip(spans, self.chunks, strict=True)
            )
        )
        while batch := list(itertools.islice(origins, _BATCH_BYTES // self.chunk_bytes + 1)):
            with lock:
                stored = self._fetch(batch)
            for origin, compressed in zip(batch, stored, strict=True):
                self._place(self._inflate(compressed), origin, spans, values)
        return values.reshape(shape)

    def _fetch(self, origins: list[Origin]) -> list[bytes]:
        try:
            with open_hdf5(self.path) as file:
                dataset = file[self.name]
                if not self._describes(dataset):
                    raise NotPlainlyDeflatedError
                stored = [dataset.id.read_direct_chunk(own) for own in origins]
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            raise NotPlainlyDeflatedError from error  # Such as a chunk that was never written.
        if any(skipped_filters for skipped_filters, _ in stored):
            raise NotPlainlyDeflatedError
        return [compressed for _, compressed in stored]

    def _describes(self, dataset: Any) -> bool:
        layout = (dataset.shape, dataset.chunks, dataset.dtype)
        creation = dataset.id.get_create_plist()
        filters = [creation.get_filter(at)[0] for at in range(creation.get_nfilters())]
        expected = [_SHUFFLE, _DEFLATE] if self.shuffled else [_DEFLATE]
        return layout == (self.shape, self.chunks, self.dtype) and filters == expected

    def _inflate(self, compressed: bytes) -> np.ndarray:
        try:
            # libdeflate, twice as fast as zlib. It checks the stream's checksum too.
            plain = deflate.zlib_decompress(compressed, self.chunk_bytes)
        except deflate.DeflateError as error:
            raise NotPlainlyDeflatedError from error
        if len(plain) != self.chunk_bytes:
            raise NotPlainlyDeflatedError
        return np.frombuffer(plain, np.uint8)

    def _place(
        self, plain: np.ndarray, origin: Origin, spans: list[range], values: np.ndarray
    ) -> None:
        source, target = [], []
        for first, size, span in zip(origin, self.chunks, spans, strict=True):
            start, stop = max(first, span.start), min(first + size, span.stop)
            source.append(slice(start - first, stop - first))
            target.append(slice(start - span.start, stop - span.start))
        if not self.shuffled:
            values[*target] = plain.view(self.dtype).reshape(self.chunks)[*source]
            return
        # A shuffled chunk holds the first byte of every value, then the second, and so on.
        as_bytes = values.view(np.uint8).reshape(*values.shape, self.dtype.itemsize)
        for byte, plane in enumerate(plain.reshape(self.dtype.itemsize, *self.chunks)):
            as_bytes[..., byte][*target] = plane[*source]
