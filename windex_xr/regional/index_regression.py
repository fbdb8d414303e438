"""Predict the index from site characteristics, by least squares."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.kernels.compiling import BIT, Floats
from windex_xr.results import ratio_attrs, speed_attrs

# With fewer, Student's t has no variance.
FEWEST_DEGREES_OF_FREEDOM = 3


def regress_index(
    fit: xr.Dataset,
    dims: Sequence[Hashable],
    at_sites: dict[str, xr.DataArray],
    at_places: dict[str, xr.DataArray],
    shared_error: xr.DataArray,
    log: bool,
) -> xr.Dataset:
    """The predicted index with its error and status by place, and the regression itself.

    `shared_error` is the relative sampling error that the sites' indices have in common, which
    leaves no trace in the residuals.
    """
    index = fit["index_value"].where(fit["pooled"] == 1)
    response, *columns = xr.broadcast(*(_bare(array) for array in (index, *at_sites.values())))
    terms = len(columns) + 1
    outputs = {
        "coefficient": Output({"term": terms}),
        "centre": Output({"term": terms}),
        "whitener": Output({"term": terms, "axis": terms}),
        **dict.fromkeys(["residual_sd", "r_squared", "dof", "reach"], Output()),
    }
    model = map_cells(_fit_cells, [(a, dims) for a in (response, *columns)], outputs, log=log)

    constant = xr.DataArray(1.0)
    row = xr.concat(xr.broadcast(constant, *map(_bare, at_places.values())), "term")
    row = row.where(np.isfinite(row))
    predicted = (row * model["coefficient"]).sum("term", skipna=False)
    whitened = ((row - model["centre"]) * model["whitener"]).sum("term", skipna=False)
    leverage = (whitened**2).sum("axis", skipna=False)
    error = model["residual_sd"] * (1 + leverage) ** 0.5
    value = xr.ufuncs.exp(predicted.clip(max=700)) if log else predicted.where(predicted > 0)
    relative = ((error if log else error / value) ** 2 + _bare(shared_error) ** 2) ** 0.5
    # The margin keeps a gauged site itself inside, whatever the rounding.
    status = BIT.EXTRAPOLATED * (leverage > model["reach"] * (1 + 1e-9))
    status = status | BIT.NO_REGRESSION * model["dof"].isnull()

    scale = "log of the index" if log else "index"
    spread = f"standard deviation of the residuals of the {scale}"
    return xr.Dataset(
        {
            "index_value": value,
            "index_se": value * relative,
            "status": status,
            "coefficient": model["coefficient"].assign_attrs(long_name=f"effect on the {scale}"),
            "residual_sd": model["residual_sd"].assign_attrs(
                ratio_attrs(spread) if log else speed_attrs(fit.attrs, spread)
            ),
            "r_squared": model["r_squared"].assign_attrs(
                ratio_attrs(f"share of the variance of the {scale} that is explained")
            ),
            "degrees_of_freedom": model["dof"].assign_attrs(
                ratio_attrs("degrees of freedom of the residuals")
            ),
        },
        {"term": ("term", ["intercept", *at_places], {"long_name": "term of the regression"})},
    )


def _bare(array: xr.DataArray) -> xr.DataArray:
    return xr.DataArray(array.variable.data, dims=array.dims)


def _fit_cells(index: Floats, *columns: Floats, log: bool) -> list[Floats]:
    terms = len(columns) + 1
    shapes = [(terms,), (terms,), (terms, terms), (), (), (), ()]
    results = [np.full((len(index), *shape), np.nan) for shape in shapes]
    for cell, values in enumerate(np.log(index) if log else index):
        features = np.column_stack([column[cell].ravel() for column in columns])
        known = np.isfinite(values.ravel()) & np.isfinite(features).all(axis=-1)
        found = _least_squares(values.ravel()[known], features[known])
        for result, value in zip(results, found, strict=False):
            result[cell] = value
    return results


def _least_squares(response: Floats, features: Floats) -> tuple[Floats | float, ...]:
    """The outputs of `regress_index`, or none if the sites are too few or collinear."""
    dof = len(response) - features.shape[1] - 1
    if dof < FEWEST_DEGREES_OF_FREEDOM or (np.ptp(features, axis=0) == 0).any():
        return ()
    # Standardised, so that the test of rank does not depend on the units.
    centre, scale = np.append(0, features.mean(axis=0)), np.append(1, features.std(axis=0))
    design = (np.column_stack([np.ones(len(response)), features]) - centre) / scale
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    if singular[-1] < 1e-6 * singular[0]:
        return ()
    whitener = right.T / singular / scale[:, None]
    projected = left.T @ response
    coefficient = whitener @ projected
    coefficient[0] -= coefficient @ centre
    squares = np.sum((response - left @ projected) ** 2)
    explained = 1 - squares / (len(response) * response.var()) if np.ptp(response) else np.nan
    reach = (left**2).sum(axis=-1).max()
    return coefficient, centre, whitener, np.sqrt(squares / dof), explained, dof, reach
