"""Sample L-moments of block maxima."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.calms import without_calm_blocks
from windex_xr.kernels.samples import in_order, lmoments_of_cells
from windex_xr.results import describe, ratio_attrs, speed_attrs, wind_name
from windex_xr.status import STATUS_DTYPE


def lmoments(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dim: Hashable | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
) -> xr.Dataset:
    """The unbiased sample L-moments of the block maxima (Hosking 1990).

    The options are those of `block_maxima`, whose result can stand in for the series.

    Returns
    -------
    Dataset
        The block maxima, with `n`, `l1`, `l2`, `t` = l2 / l1, and the ratios `t3`, `t4`, `t5`.
        Orders above `n` are NaN, as are the ratios of a constant sample.
    """
    maxima = block_maxima(
        data,
        var,
        dim=dim,
        block=block,
        year_start=year_start,
        min_coverage=min_coverage,
        months=months,
        blocks_per_year=blocks_per_year,
    )
    maxima = without_calm_blocks(maxima)
    attrs = {
        "l1": speed_attrs(maxima.attrs, "mean of the block maxima"),
        "l2": speed_attrs(maxima.attrs, "L-scale"),
        "t": ratio_attrs("L-CV"),
        "t3": ratio_attrs("L-skewness"),
        "t4": ratio_attrs("L-kurtosis"),
        "t5": ratio_attrs("fifth L-moment ratio"),
        "n": ratio_attrs("number of block maxima"),
    }
    outputs = dict.fromkeys(attrs, Output()) | {
        "n": Output(dtype=np.int32),
        "status": Output(dtype=STATUS_DTYPE),
    }
    inputs = [(maxima["maximum"], ["block"]), (maxima["blocks_per_year"], []), (maxima.status, [])]
    found = map_cells(_lmoments, inputs, outputs)
    for name, own in attrs.items():
        found.variables[name].attrs = own
    title = f"L-moments of the block maxima of {wind_name(maxima.attrs)}"
    result = maxima.assign({name: found.variables[name] for name in outputs})
    return describe(result, "lmoments", title, maxima.attrs)


def _lmoments(
    maxima: np.ndarray, per_year: np.ndarray, status: np.ndarray
) -> tuple[np.ndarray, ...]:
    found, n, screened = lmoments_of_cells(in_order(maxima), per_year)
    l1, l2, t3, t4, t5 = found.T
    t = np.divide(l2, l1, out=np.full(l1.shape, np.nan), where=(l1 != 0) & (l2 > 0))
    return l1, l2, t, t3, t4, t5, n, status | screened
