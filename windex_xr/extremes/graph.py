"""A reduction along time that reads an archive in the chunks that it has.

Each chunk becomes a small summary. Summaries merge along time, and only they are cut into tiles
of cells that hold the whole record. Data in memory takes the same path, computed at once.
"""

import itertools
import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import getitem
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, Task, TaskRef
from dask.tokenize import tokenize

from windex_xr.cells import Output
from windex_xr.extremes.keeping import current_keeper
from windex_xr.extremes.series import Series
from windex_xr.extremes.time_axis import no_date

_FAN_IN = 16
_SUMMARY_BYTES = 64 * 2**20
_TILE_BYTES = 16 * 2**20
# Small enough that a slow estimator still spreads over the workers.
_TILE_CELLS = 4096
_FEWEST_TILES = 8
_FEWEST_CELLS = 64
# These two keep the graph of a global archive small, at the price of larger tiles and summaries.
_MOST_TILES = 1024
_MOST_CUTS = 30_000
_KEPT_STRETCHES = 64
# A summary larger than this share of its values is made again, not kept.
_KEPT_SHARE = 0.25

# A function of consecutive summaries, or one with its first arguments.
Merge = Callable[..., Any] | tuple[Any, ...]


@dataclass(frozen=True)
class Column:
    """One chunk of cells through all of time, and its tiles as ranges of its flattened cells."""

    index: tuple[int, ...]
    cells: int
    tiles: dict[tuple[int, ...], slice]


@dataclass(frozen=True)
class Summary:
    """A task's result for a span of time steps: a dataclass of arrays, with `cut(cells)`."""

    task: TaskRef
    start: int
    stop: int


class TimeReduction:
    """Builds the tasks of one reduction; `results` turns them into labelled arrays."""

    def __init__(self, series: Series, label: str, bytes_per_cell: int, *settings: Any) -> None:
        assert series.axis is not None
        self.series, self.axis = series, series.axis
        self.time_at = series.speed.dims.index(series.dim)
        self.lazy = series.speed.chunks is not None
        self.values = series.speed.data if self.lazy else _as_chunks(series, self.time_at)
        self.cell_chunks = [c for at, c in enumerate(self.values.chunks) if at != self.time_at]
        self.tile_chunks = _cut_into_tiles(self.cell_chunks, bytes_per_cell, self.lazy)
        self.token = uuid.uuid4().hex
        if self.lazy:
            steps = (self.axis.seconds, self.axis.used, series.own_step)
            self.token = tokenize(self.values, steps, label, settings)
        self.label = label
        self.keeper = current_keeper() if self.lazy else None
        self.sources: list[Any] = [self.values]
        self.tasks: dict[Any, Any] = {}
        self._numbers = itertools.count()
        self._steps: dict[tuple[int, int], tuple[np.ndarray, ...]] = {}

    def spans(self) -> Iterator[tuple[int, int, int]]:
        """(number, start, stop) of the time chunks that hold a step in use."""
        edges = np.cumsum((0, *self.values.chunks[self.time_at])).tolist()
        for number, (start, stop) in enumerate(itertools.pairwise(edges)):
            if self.axis.used[start:stop].any():
                yield number, start, stop

    def steps(self, start: int, stop: int) -> tuple[np.ndarray, ...]:
        """`used`, `month_number`, `durations` and `seconds` of a span.

        The same objects for every column, so that a graph is sent with one copy of the axis.
        """
        if (start, stop) not in self._steps:
            along = (self.axis.used, self.axis.month_number, self.axis.durations, self.axis.seconds)
            self._steps[start, stop] = tuple(own[start:stop] for own in along)
        return self._steps[start, stop]

    def columns(self) -> Iterator[Column]:
        firsts = [np.cumsum([0, *map(len, pieces)]).tolist() for pieces in self.tile_chunks]
        for index in itertools.product(*(range(len(chunks)) for chunks in self.cell_chunks)):
            along_dims = [
                enumerate(pieces[chunk], first[chunk])
                for pieces, first, chunk in zip(self.tile_chunks, firsts, index, strict=True)
            ]
            tiles, cells = {}, 0
            for pieces in itertools.product(*along_dims):
                tile = tuple(position for position, _ in pieces)
                tiles[tile] = slice(cells, cells := cells + math.prod(size for _, size in pieces))
            yield Column(index, cells, tiles)

    def chunk(self, column: Column, number: int) -> TaskRef:
        index = (*column.index[: self.time_at], number, *column.index[self.time_at :])
        return TaskRef((self.values.name, *index))

    def by_cell(self, values: xr.DataArray) -> Callable[[Column], TaskRef]:
        """Make a value for each cell available to tasks, a column at a time."""
        sizes = {dim: self.series.speed.sizes[dim] for dim in self.series.cell_dims}
        array = da.asarray(values.variable.set_dims(sizes).data).rechunk(tuple(self.cell_chunks))
        self.sources.append(array)
        return lambda column: TaskRef((array.name, *column.index))

    def own_steps(self) -> Callable[[Column], TaskRef | int]:
        """The seconds that a reading stands for at least, for cells sparser than the axis."""
        step = self.series.own_step
        return (lambda column: 0) if step is None else self.by_cell(step)

    def add(self, step: str, function: Callable[..., Any], *arguments: Any) -> TaskRef:
        key = (f"{self.label}-{step}-{self.token}", next(self._numbers))
        self.tasks[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def share(self, value: Any) -> TaskRef:
        """A large argument that many tasks need, sent to each worker once."""
        key = (f"{self.label}-shared-{self.token}", next(self._numbers))
        self.tasks[key] = DataNode(key, value)
        return TaskRef(key)

    def fold(self, summaries: list[Summary], merge: Merge, fan_in: int = _FAN_IN) -> Summary:
        """One summary of them all, by a tree of merges."""
        while len(summaries) > 1:
            firsts = range(0, len(summaries), fan_in)
            summaries = [self._merged(summaries[at : at + fan_in], merge) for at in firsts]
        return summaries[0]

    def kept(
        self,
        column: Column,
        summaries: list[Summary],
        kind: type,
        merge: Merge,
        fan_in: int = _FAN_IN,
        fewest_steps: int = 1,
    ) -> list[Summary]:
        """In a run that can be resumed, stretches of the record, each passing through a file."""
        stretches = _KEPT_STRETCHES // math.prod(map(len, self.cell_chunks))
        if self.keeper is None or stretches < 2:  # Many columns are kept as they are finished.
            return summaries
        length = max(self.axis.used.size // stretches, fewest_steps)
        through_files = []
        for _, own in itertools.groupby(summaries, lambda summary: summary.start // length):
            whole = self.fold(list(own), merge, fan_in)
            place = "_".join(map(str, (*column.index, whole.start, whole.stop)))
            call = self.keeper.call(f"{kind.__name__}-{self.token}-{place}", kind, whole.task)
            through_files.append(replace(whole, task=self.add("keep", *call)))
        return through_files

    def gather(
        self,
        column: Column,
        summaries: list[Summary],
        kind: type,
        merge: Merge,
        bytes_per_cell: Callable[[int, int], float],
    ) -> dict[tuple[int, ...], list[TaskRef]]:
        """Merge consecutive summaries while they stay small, and cut the rest into tiles."""
        first, last = summaries[0].start, summaries[-1].stop
        if bytes_per_cell(first, last) <= _KEPT_SHARE * (last - first) * self.values.itemsize:
            summaries = self.kept(column, summaries, kind, merge)
        all_tiles = math.prod(sum(map(len, pieces)) for pieces in self.tile_chunks)
        whole = bytes_per_cell(first, last)
        most_cuts = _MOST_CUTS * (last - first) / self.axis.used.size
        limit = max(_SUMMARY_BYTES / column.cells, whole * all_tiles / most_cuts)
        # Merging copies, so it is left to the tiles where there are few summaries.
        while len(summaries) > _FAN_IN or (len(summaries) > 1 and all_tiles > _FAN_IN**2):
            groups = [[summaries[0]]]
            for summary in summaries[1:]:
                group = groups[-1]
                if len(group) < _FAN_IN and bytes_per_cell(group[0].start, summary.stop) <= limit:
                    group.append(summary)
                else:
                    groups.append([summary])
            if len(groups) in (1, len(summaries)) and len(summaries) * all_tiles <= most_cuts:
                break
            if len(groups) == len(summaries):
                limit *= 2
            summaries = [self._merged(group, merge) for group in groups]
        if len(column.tiles) == 1:
            return {tile: [summary.task for summary in summaries] for tile in column.tiles}
        return {
            tile: [self.add("cut", _cut, summary.task, cells) for summary in summaries]
            for tile, cells in column.tiles.items()
        }

    def results(
        self, finished: Mapping[tuple[int, ...], TaskRef], outputs: Mapping[str, Output]
    ) -> xr.Dataset:
        """Label the tiles' results: each is a dict of arrays shaped (cell, *sizes)."""
        chunks = [tuple(itertools.chain(*pieces)) for pieces in self.tile_chunks]
        layer = f"{self.label}-{self.token}"
        graph = HighLevelGraph.from_collections(layer, self.tasks, dependencies=self.sources)
        variables = {}
        for name, output in outputs.items():
            array_name, sizes = f"{name}-{self.token}", tuple(output.sizes.values())
            tasks: dict[Any, Any] = {}
            for tile in itertools.product(*(range(len(along)) for along in chunks)):
                shape = (*(along[at] for along, at in zip(chunks, tile, strict=True)), *sizes)
                key = (array_name, *tile, *(0 for _ in sizes))
                tasks[key] = Task(key, _pick, finished[tile], name, shape, output.dtype)
            array = da.Array(
                HighLevelGraph(
                    {**graph.layers, array_name: tasks}, {**graph.dependencies, array_name: {layer}}
                ),
                array_name,
                (*chunks, *((size,) for size in sizes)),
                meta=np.empty((0,) * (len(chunks) + len(sizes)), output.dtype),
            )
            variables[name] = array
        if not self.lazy:
            computed = dask.compute(*variables.values(), scheduler="sync", optimize_graph=False)
            variables = dict(zip(variables, computed, strict=True))
        return xr.Dataset(
            {
                name: ((*self.series.cell_dims, *outputs[name].sizes), array)
                for name, array in variables.items()
            },
            self.series.cell_coords,
        )

    def _merged(self, group: Sequence[Summary], merge: Merge) -> Summary:
        if len(group) == 1:
            return group[0]
        call = merge if isinstance(merge, tuple) else (merge,)
        task = self.add("merge", *call, *(summary.task for summary in group))
        return Summary(task, group[0].start, group[-1].stop)


def time_major(chunk: np.ndarray, time_at: int) -> np.ndarray:
    """A chunk as (time, cell) floats: not copied if it lies so already, and float32 stays so."""
    moved = np.moveaxis(np.ma.filled(chunk, np.nan) if np.ma.isMA(chunk) else chunk, time_at, 0)
    dtype = np.result_type(chunk.dtype, np.float32).newbyteorder("=")
    values = np.ascontiguousarray(moved, dtype).reshape(moved.shape[0], -1)
    # Always read-only, or kernels would compile once for each kind.
    values.flags.writeable = False
    return values


def each_cell(value: Any, cells: int, dtype: Any) -> np.ndarray:
    """A number, or a column's chunk of `by_cell`, as a new flat array."""
    return np.broadcast_to(np.ravel(value), cells).astype(dtype, order="C")


def dates_at(positions: xr.Variable, dates: np.ndarray) -> xr.Variable:
    """The dates of positions on the time axis; -1 gives no date."""
    table = np.append(dates, no_date(dates))
    if positions.chunks is None:
        return positions.copy(data=table[positions.data])
    # Hashing a million cftime objects is slow, so such a table gets a fresh name.
    name = f"dates-{uuid.uuid4().hex if table.dtype == object else tokenize(table)}"
    shared = da.from_array(table, chunks=-1, name=name, meta=table[:0])
    axes = tuple(range(positions.ndim))
    meta = np.empty((0,) * positions.ndim, table.dtype)
    return positions.copy(
        data=da.blockwise(
            getitem, axes, shared, (-1,), positions.data, axes, concatenate=True, meta=meta
        )
    )


def _as_chunks(series: Series, time_at: int) -> da.Array:
    values = series.speed.to_numpy()
    chunks: Any = -1
    if time_at != 0 or not values.flags.c_contiguous:
        # Pieces small enough to be transposed in the processor's cache.
        wanted = tuple(-1 if at == time_at else "auto" for at in range(values.ndim))
        chunks = da.core.normalize_chunks(wanted, values.shape, 8 * 2**20, values.dtype)
    chunks = da.core.normalize_chunks(chunks, values.shape)
    name = f"series-{uuid.uuid4().hex}"
    keys = itertools.product([name], *(range(len(along)) for along in chunks))
    pieces = zip(keys, da.core.slices_from_chunks(chunks), strict=True)
    # Views, where da.from_array would copy the whole array.
    graph = {key: DataNode(key, values[piece]) for key, piece in pieces}
    return da.Array(graph, name, chunks, dtype=values.dtype)


def _cut_into_tiles(
    cell_chunks: list[tuple[int, ...]], bytes_per_cell: int, lazy: bool
) -> list[list[tuple[int, ...]]]:
    """For each dimension and chunk, the sizes of its tiles.

    Leading dimensions are cut first, so that a tile is one range of a chunk's flattened cells.
    """
    all_cells = math.prod(sum(chunks) for chunks in cell_chunks)
    wanted = max(min(_TILE_CELLS, _TILE_BYTES // bytes_per_cell), all_cells // _MOST_TILES, 1)
    if lazy:
        wanted = min(wanted, max(all_cells // _FEWEST_TILES, _FEWEST_CELLS))
    tiles = []
    for at, chunks in enumerate(cell_chunks):
        longest = max(wanted // math.prod(max(later) for later in cell_chunks[at + 1 :]), 1)
        tiles.append([_even_pieces(size, longest) for size in chunks])
    return tiles


def _even_pieces(size: int, longest: int) -> tuple[int, ...]:
    count = max(math.ceil(size / longest), 1)
    return tuple(size // count + (piece < size % count) for piece in range(count))


def _cut(summary: Any, cells: slice) -> Any:
    return summary.cut(cells)


def _pick(results: dict[str, np.ndarray], name: str, shape: tuple[int, ...], dtype: Any) -> Any:
    return results[name].reshape(shape).astype(dtype, copy=False)
