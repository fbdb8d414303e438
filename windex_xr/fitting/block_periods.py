"""Between a return period T and the chance F that one of a year's m block maxima stays below."""

import numpy as np


def probability_of(periods: np.ndarray, blocks_per_year: np.ndarray | float) -> np.ndarray:
    """The F for which F^m = 1 - 1/T; NaN for a cell without blocks."""
    return (1 - 1 / periods) ** (1 / np.where(blocks_per_year > 0, blocks_per_year, np.nan))


def period_of(probabilities: np.ndarray, blocks_per_year: np.ndarray) -> np.ndarray:
    """The inverse of `probability_of`, infinite at F = 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 / np.abs(np.expm1(blocks_per_year * np.log(probabilities)))
