"""One dask array over many files: each task reads, decodes and combines its own chunk."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
from dask.blockwise import BlockwiseDep, blockwise
from dask.highlevelgraph import HighLevelGraph
from dask.tokenize import tokenize

from windex_xr.io.grids.catalogue import Field, Reader
from windex_xr.io.grids.values import direction_of, speed_in_place

Chunks = tuple[tuple[int, ...], ...]

_CHUNK_BYTES = 16 * 2**20
# Chunks grow up to this size to keep a vast archive under so many tasks.
_LARGEST_CHUNK_BYTES = 128 * 2**20
_FEW_TASKS = 20_000
_MOST_FILES_IN_CHUNK = 32


@dataclass(frozen=True)
class Segment:
    """The steps of one file that fall in a chunk, and their rows in it."""

    reader: Reader
    steps: slice | np.ndarray
    rows: slice | np.ndarray


@dataclass(frozen=True)
class Piece:
    quantity: str
    segments: list[list[Segment]]  # of one variable, or of u and of v
    length: int
    cells: dict[str, slice]
    dtype: np.dtype
    turn: np.ndarray | None

    def read(self) -> np.ndarray:
        if len(self.segments) == 1:
            return self._gather(self.segments[0], self.quantity)
        eastward, northward = (self._gather(own, "component") for own in self.segments)
        if self.quantity == "speed":
            return speed_in_place(eastward, northward)
        return direction_of(eastward, northward, self.turn)

    def _gather(self, segments: list[Segment], role: str) -> np.ndarray:
        if len(segments) == 1 and _is_all(segments[0].rows, self.length):
            return self._values(segments[0], role).astype(self.dtype, copy=False)
        shape = (self.length, *(part.stop - part.start for part in self.cells.values()))
        gathered = np.full(shape, np.nan, self.dtype)
        filled = np.zeros(self.length, bool)
        for segment in segments:
            values = self._values(segment, role)
            if filled[segment.rows].any():
                held = gathered[segment.rows]
                keep_larger = role == "speed"
                values = (
                    np.fmax(held, values) if keep_larger else np.where(held == held, held, values)
                )
            gathered[segment.rows] = values
            filled[segment.rows] = True
        return gathered

    def _values(self, segment: Segment, role: str) -> np.ndarray:
        steps = segment.steps
        if isinstance(steps, slice):
            return segment.reader.values(steps, self.cells, role)
        # Scattered steps are read in stretches, none much longer than the chunk.
        stretches = (steps - steps.min()) // max(self.length, 2**20 // self._cell_count)
        parts, places = [], []
        for stretch in np.unique(stretches):
            places.append(np.flatnonzero(stretches == stretch))
            own = steps[places[-1]]
            span = slice(int(own.min()), int(own.max()) + 1)
            parts.append(segment.reader.values(span, self.cells, role)[own - span.start])
        return np.concatenate(parts)[np.argsort(np.concatenate(places))]

    @property
    def _cell_count(self) -> int:
        return math.prod(part.stop - part.start for part in self.cells.values())


class _Pieces(BlockwiseDep):
    """Makes a chunk's task only when dask asks for it, so an unused array costs nothing."""

    produces_tasks = False

    def __init__(
        self,
        quantity: str,
        variables: list[list[Field]],
        seconds: np.ndarray,
        chunks: Chunks,
        turn: np.ndarray | None,
    ) -> None:
        fields = [field for own in variables for field in own]
        stamps = [(field.stamp, field.steps[0]) for field in fields]
        self.name = f"read-wind-{quantity}-{tokenize(repr(stamps), seconds, repr(chunks))}"
        self.quantity, self.variables, self.seconds = quantity, variables, seconds
        self.chunks, self.turn, self.dims = chunks, turn, list(fields[0].cells.sizes)
        self.dtype = np.result_type(*{field.reader.packing.dtype for field in fields})
        self.numblocks = tuple(map(len, chunks))
        self.slices = [
            [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(sizes, initial=0))]
            for sizes in chunks[1:]
        ]

    @cached_property
    def segments(self) -> list[list[list[Segment]]]:
        edges = np.cumsum((0, *self.chunks[0]))
        return [_segments(fields, self.seconds, edges) for fields in self.variables]

    def __dask_tokenize__(self) -> str:
        return self.name

    def __getstate__(self) -> dict[str, Any]:
        """A scheduler needs the segments, not every time and attribute of every file."""
        return vars(self) | {"segments": self.segments, "variables": None, "seconds": None}

    def __getitem__(self, index: tuple[int, ...]) -> Piece:
        parts = [slices[at] for slices, at in zip(self.slices, index[1:], strict=True)]
        return Piece(
            self.quantity,
            [own[index[0]] for own in self.segments],
            self.chunks[0][index[0]],
            dict(zip(self.dims, parts, strict=True)),
            self.dtype,
            None if self.turn is None else self.turn[tuple(parts[-2:])],
        )


def lazy_array(
    quantity: str,
    variables: list[list[Field]],
    seconds: np.ndarray,
    chunks: Chunks,
    turn: np.ndarray | None = None,
) -> da.Array:
    """The "speed" or "direction" of one variable or of u and v, along `seconds` and the cells."""
    pieces = _Pieces(quantity, variables, seconds, chunks, turn)
    name, dtype = pieces.name, pieces.dtype
    indices = tuple(range(len(chunks)))
    layer = blockwise(Piece.read, name, indices, pieces, indices, numblocks={})
    graph = HighLevelGraph.from_collections(name, layer)
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def choose_chunks(fields: list[Field], seconds: np.ndarray, wanted: Mapping[Any, Any]) -> Chunks:
    """Whole multiples of the files' own chunks, so that nothing is decompressed twice."""
    longest = max(fields, key=lambda field: field.seconds.size)
    sizes, itemsize = longest.cells.sizes, longest.reader.packing.dtype.itemsize
    total = seconds.size * math.prod(sizes.values()) * itemsize
    budget = min(max(total // _FEW_TASKS, _CHUNK_BYTES), _LARGEST_CHUNK_BYTES) // itemsize
    time_dim = longest.reader.time_dim or ""
    limits = {time_dim: longest.seconds.size, **sizes}
    shape = {dim: min(longest.chunks.get(dim, 1), size) for dim, size in limits.items()}
    asked = {dim: sizes[dim] if n == -1 else n for dim, n in wanted.items() if dim in sizes}
    shape |= asked
    if "time" in wanted:
        shape[time_dim] = seconds.size if wanted["time"] == -1 else wanted["time"]
        asked[time_dim] = shape[time_dim]
    for dim in reversed(longest.chunks):
        if dim in limits and dim not in asked:
            fits = shape[dim] * max(budget // math.prod(shape.values()), 1)
            shape[dim] = _even_share(limits[dim], fits, shape[dim])
    cells = tuple(_cut(size, shape[dim]) for dim, size in sizes.items())
    if "time" in wanted:
        return (_cut(seconds.size, shape[time_dim]), *cells)
    most = max(budget // math.prod(shape[dim] for dim in sizes), 1)
    return (_time_chunks(fields, seconds, most), *cells)


def _time_chunks(fields: list[Field], seconds: np.ndarray, most: int) -> tuple[int, ...]:
    borders = {0, seconds.size}
    for field in fields:
        own = field.chunks.get(field.reader.time_dim or "", 1)
        step = _even_share(field.seconds.size, own * max(most // own, 1), own)
        ordered = np.sort(field.seconds)
        borders.update(np.searchsorted(seconds, ordered[::step]).tolist())
    # Small files share a chunk.
    lengths: list[int] = []
    joined = 0
    for length in np.diff(sorted(borders)).tolist():
        if lengths and lengths[-1] + length <= most // 4 and joined < _MOST_FILES_IN_CHUNK:
            lengths[-1] += length
            joined += 1
        else:
            lengths.append(length)
            joined = 1
    return tuple(lengths)


def _even_share(size: int, most: int, multiple: int) -> int:
    """The shortest length that cuts `size` into as few parts as `most` does."""
    share = math.ceil(size / math.ceil(size / most))
    return min(math.ceil(share / multiple) * multiple, size)


def _cut(size: int, length: int) -> tuple[int, ...]:
    return (length,) * (size // length) + ((size % length,) if size % length else ())


def _segments(fields: list[Field], seconds: np.ndarray, edges: np.ndarray) -> list[list[Segment]]:
    """For each chunk of time, the segments that fill it."""
    by_chunk: list[list[Segment]] = [[] for _ in edges[1:]]
    for field in fields:
        order = np.argsort(field.seconds, kind="stable")
        rows = np.searchsorted(seconds, field.seconds[order]).clip(max=seconds.size - 1)
        on_axis = seconds[rows] == field.seconds[order]
        rows, steps = rows[on_axis], field.steps[order][on_axis]
        # A time that a file repeats goes into a further segment.
        repeat = np.arange(rows.size) - np.searchsorted(rows, rows)
        for layer in range(repeat.max(initial=-1) + 1):
            own_rows, own_steps = rows[repeat == layer], steps[repeat == layer]
            first, last = np.searchsorted(edges, own_rows[[0, -1]], side="right") - 1
            cuts = np.searchsorted(own_rows, edges[first : last + 2]).tolist()
            # Nearly always a file is one unbroken run, and a chunk takes a slice of it.
            unbroken = _is_run(own_rows) and _is_run(own_steps)
            for chunk, (start, stop) in enumerate(itertools.pairwise(cuts), first):
                if stop > start:
                    where = own_steps[start:stop], own_rows[start:stop] - edges[chunk]
                    parts = (_as_slice(own) if unbroken or _is_run(own) else own for own in where)
                    by_chunk[chunk].append(Segment(field.reader, *parts))
    return by_chunk


def _is_run(indices: np.ndarray) -> bool:
    return bool((np.diff(indices) == 1).all())


def _as_slice(run: np.ndarray) -> slice:
    return slice(int(run[0]), int(run[-1]) + 1)


def _is_all(rows: slice | np.ndarray, length: int) -> bool:
    return isinstance(rows, slice) and rows.stop - rows.start == length
