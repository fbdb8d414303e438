"""Which block each time step belongs to, and how long the blocks are."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from windex_xr.errors import OptionError
from windex_xr.extremes.seasons import Season
from windex_xr.extremes.time_axis import DAY, Ints, TimeAxis, parse_duration

_EXAMPLES = "'year', 'month', a duration such as '14D', or None for values that are maxima already"


@dataclass(frozen=True)
class BlockLengths:
    """What a tile needs to judge coverage."""

    season: Season
    # (block, 12) for years, whose length depends on a cell's season; else (block,).
    seconds: np.ndarray
    duration: int | None
    # A series with about one step in each block holds maxima in all but name.
    one_step_fills: bool

    def of_cells(self, months: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Block lengths, to broadcast against (cell, block), and each cell's blocks per year."""
        if self.seconds.ndim == 2:
            return months @ self.seconds.T, np.ones(len(months))
        if self.duration is None:
            return self.seconds, months.sum(axis=1).astype(float)
        return self.seconds, months @ self.season.month_seconds / self.duration


@dataclass(frozen=True)
class BlockLayout:
    slot_of_step: Ints  # -1 for a step that is not used
    starts: Ints
    lengths: BlockLengths


def parse_block(block: Any) -> str | int | None:
    """ "year", "month", None, or a duration in seconds."""
    if block is None or (isinstance(block, str) and block in ("year", "month")):
        return block
    return parse_duration("block", block, _EXAMPLES)


def lay_out_blocks(
    axis: TimeAxis, season: Season, block: str | int, year_start: int
) -> BlockLayout:
    edges, month_seconds = axis.month_edges, np.diff(axis.month_edges)
    typical_length = {"year": 366 * DAY, "month": 31 * DAY}.get(block, block)  # type: ignore[arg-type]
    assert isinstance(typical_length, int)
    if axis.typical_step > typical_length * (1.5 if isinstance(block, str) else 1):
        raise OptionError(
            f"The blocks are shorter than the time step of {axis.typical_step / DAY:.3g} days. "
            "Use longer blocks, or block=None if the values are maxima already."
        )
    if block == "year":
        number = (axis.month_number - (year_start - 1)) // 12
    elif block == "month":
        number = axis.month_number
    else:
        number = (axis.seconds - axis.seconds[0]) // typical_length
    used = axis.used & season.months[axis.month_number % 12]
    blocks = np.arange(number[used][0], number[used][-1] + 1)
    if block == "year":
        first_months = 12 * blocks + year_start - 1
        starts = edges[first_months]
        seconds = month_seconds[first_months[:, None] + (np.arange(12) - (year_start - 1)) % 12]
    else:
        starts = edges[blocks] if block == "month" else axis.seconds[0] + blocks * typical_length
        in_season = season.months[(np.searchsorted(edges, starts, "right") - 1) % 12]
        kept = in_season | np.isin(blocks, number[used])
        blocks, starts = blocks[kept], starts[kept]
        seconds = month_seconds[blocks] if block == "month" else np.full(blocks.size, block)
    steps = np.unique(number[used], return_counts=True)[1]
    lengths = BlockLengths(
        season,
        seconds.astype(float),
        block if isinstance(block, int) else None,
        steps.max() <= 2 and steps.mean() < 1.6,
    )
    return BlockLayout(np.where(used, np.searchsorted(blocks, number), -1), starts, lengths)
