"""The storms of a tile of cells at any threshold, and the time in which they were observed."""

from dataclasses import dataclass

import numpy as np

from windex_xr.extremes.exceedances import HighValues
from windex_xr.extremes.seasons import Season
from windex_xr.extremes.time_axis import DAY, TimeAxis
from windex_xr.kernels.maxima import SAW_CODE
from windex_xr.kernels.storms import decluster_cells
from windex_xr.kernels.thresholds import between_readings
from windex_xr.status import Status


@dataclass(frozen=True)
class Storms:
    high: HighValues
    seconds: np.ndarray
    separation: int

    def over(
        self, threshold: np.ndarray, capacity: int | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Peaks and their positions, shaped (cell, capacity) and padded, and their number."""
        high = self.high
        shape = (threshold.size, capacity or max(np.diff(high.offsets).max(), 1))
        peak, position = np.full(shape, np.nan, high.values.dtype), np.full(shape, -1, np.int32)
        ragged = (high.offsets, high.values, high.steps)
        n = decluster_cells(*ragged, self.seconds, threshold, self.separation, peak, position)
        return peak, position, n

    def ordered(self, threshold: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's peaks ascending, NaN last, and their number."""
        peak, _, n = self.over(threshold)
        return np.sort(peak[:, : max(n.max(), 1)].astype(np.float64), axis=1), n

    def between_readings(self, levels: np.ndarray) -> np.ndarray:
        high = self.high
        return between_readings(high.offsets, high.values, high.floor.astype(np.float64), levels)


@dataclass(frozen=True)
class Record:
    """How long each cell was observed. `years` is the user's own figure."""

    season: Season
    years: float | None
    longest: int  # in seconds

    @classmethod
    def of(cls, axis: TimeAxis, season: Season, years: float | None) -> "Record":
        # With a day to spare for a last daily reading.
        longest = axis.seconds[-1] - axis.seconds[0] + max(axis.durations[-1], DAY)
        return cls(season, years, int(longest))

    def years_and_status(self, high: HighValues) -> tuple[np.ndarray, np.ndarray]:
        months, status = self.season.of_cells(high.seen, high.observed)
        # Such a value counts as a calm, which lowers both the quantile and the rate.
        status |= (high.seen & SAW_CODE > 0) * Status.OUTLIER.value
        if self.years is not None:
            return np.where(high.valid > 0, self.years, 0.0), status & ~Status.SEASONAL_RECORD.value
        # No cell is observed for longer than the axis, whatever its `time_step` says.
        observed = np.minimum(high.observed, self.longest)
        return observed / (months @ self.season.month_seconds), status


def per_year(years: np.ndarray) -> np.ndarray:
    return np.divide(1.0, years, out=np.full(years.shape, np.nan), where=years > 0)
