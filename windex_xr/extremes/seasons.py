"""Which months make up a cell's year, and what else a sweep saw in it."""

from dataclasses import dataclass

import numpy as np

from windex_xr.extremes.time_axis import DAY, TimeAxis
from windex_xr.kernels.maxima import SAW_INFINITY
from windex_xr.status import STATUS_DTYPE, Status

# Absent months make a season only if the record has more than one such season.
LEAST_SEASONS = 1.5
# A month with under this share of the fullest month's steps is only a season's closing midnight.
_STRAY_SHARE = 0.01


@dataclass(frozen=True)
class Season:
    """The months of the time axis that count as one year, as 12 booleans."""

    months: np.ndarray
    month_seconds: np.ndarray
    resolves_months: bool

    @classmethod
    def of(cls, axis: TimeAxis, asked: tuple[int, ...] | None) -> "Season":
        lengths = axis.mean_month_seconds
        months = np.isin(np.arange(1, 13), asked or range(1, 13))
        observed = np.bincount(axis.month_number % 12, axis.durations * axis.used, 12)
        present = observed > _STRAY_SHARE * observed.max()
        resolves_months = axis.typical_step <= 31 * DAY
        if resolves_months and observed.sum() >= LEAST_SEASONS * lengths[present].sum():
            months = present
        return cls(months, lengths, resolves_months)

    @property
    def setting(self) -> list[int] | None:
        return None if self.months.all() else (np.flatnonzero(self.months) + 1).tolist()

    def of_cells(self, seen: np.ndarray, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's own months, shaped (cell, 12), and its status."""
        present = self.months & (seen[:, None] >> np.arange(12) & 1).astype(bool)
        length = present @ self.month_seconds
        shorter = (present != self.months).any(axis=1) & (length > 0) & self.resolves_months
        shorter &= observed >= LEAST_SEASONS * length
        status = (
            shorter * Status.SEASONAL_RECORD.value
            | (observed == 0) * Status.NO_DATA.value
            | (seen & SAW_INFINITY > 0) * Status.INFINITE_VALUES.value
        )
        return np.where(shorter[:, None], present, self.months), status.astype(STATUS_DTYPE)
