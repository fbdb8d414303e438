"""Rules that give each cell a threshold of its own, no lower than a quantile of its values."""

from dataclasses import dataclass

import numpy as np

from windex_xr.extremes.storms import Record, Storms
from windex_xr.extremes.time_axis import DAY, TimeAxis
from windex_xr.kernels.compiling import pointer
from windex_xr.kernels.distributions.family import REFINER
from windex_xr.kernels.distributions.gpd import FAMILY as GPD
from windex_xr.kernels.samples import SHORT_EXTREMES
from windex_xr.kernels.thresholds import expected_discrepancy, levels_for_counts

LOWEST_QUANTILE = 0.95
# The share of the storms that each candidate leaves out, as in Murphy, Tawn and Varty (2025).
_CANDIDATE_SHARES = np.arange(20) / 20
# Whole knots change the count by about a fifth from one threshold to the next.
_RATE_TOLERANCE = 0.2


def lowest_quantile(record: Record) -> float:
    """A list of events holds nothing but storms, so all of it is searched."""
    return LOWEST_QUANTILE if record.years is None else 0.0


@dataclass(frozen=True)
class ByRate:
    """The highest threshold that gives `rate` storms a year."""

    rate: float

    def lowest_quantile(self, axis: TimeAxis, record: Record, separation: int) -> float:
        """Low enough even if each storm stays above the threshold for days."""
        season = record.season.month_seconds[record.season.months].sum()
        share = self.rate * (2 * axis.typical_step + max(separation, 2 * DAY)) / season
        return float(np.clip(1 - share, 0, lowest_quantile(record)))

    def choose(
        self, storms: Storms, lowest: np.ndarray, years: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's threshold, and whether it is doubtful."""
        high, wanted = storms.high, self.rate * years
        levels, counts = levels_for_counts(
            high.offsets, high.values, high.steps, storms.seconds, storms.separation, lowest, wanted
        )
        doubtful = abs(counts - wanted) > np.maximum(1, _RATE_TOLERANCE * wanted)
        return storms.between_readings(levels), doubtful


@dataclass(frozen=True)
class ByDiscrepancy:
    """The threshold of least expected quantile discrepancy (Murphy, Tawn and Varty 2025)."""

    seed: int

    def lowest_quantile(self, axis: TimeAxis, record: Record, separation: int) -> float:
        return lowest_quantile(record)

    def choose(
        self, storms: Storms, lowest: np.ndarray, years: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Doubtful if no candidate has a fit, or if the best is the highest that has one."""
        estimator = (GPD.pointer("from_lmoments"), pointer(GPD.refiners["mle"], REFINER))
        all_peaks, all_n = storms.ordered(lowest)
        cells = np.arange(lowest.size)
        best = storms.between_readings(lowest)
        least, highest = np.full(cells.size, np.inf), np.full(cells.size, -np.inf)
        for share in _CANDIDATE_SHARES:
            left_out = (share * all_n).astype(int)
            level = np.where(left_out > 0, all_peaks[cells, left_out - 1], lowest)
            threshold = storms.between_readings(level)
            peaks, n = storms.ordered(threshold)
            for cell in np.flatnonzero((n >= SHORT_EXTREMES) & (threshold > highest)):
                excesses = peaks[cell, : n[cell]] - threshold[cell]
                discrepancy = expected_discrepancy(excesses, *estimator, self.seed)
                if discrepancy < least[cell]:
                    best[cell], least[cell] = threshold[cell], discrepancy
                if discrepancy < np.inf:
                    highest[cell] = threshold[cell]
        return best, best >= highest


Rule = ByRate | ByDiscrepancy
