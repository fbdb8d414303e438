"""The region of influence (Burn 1990): every site has a pool of its own."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.errors import DataError, OptionError, listing
from windex_xr.kernels.compiling import Ints
from windex_xr.options import number_between, whole_number
from windex_xr.positions import find_positions, require_positions
from windex_xr.regional.dependence import maxima_of
from windex_xr.regional.index_error import index_standard_error
from windex_xr.regional.labels import find_site_dims
from windex_xr.regional.layout import Layout, make_room, own_coordinates, pool_layout, site_layout
from windex_xr.regional.neighbourhoods_survey import SURVEYED, Recipe, Survey
from windex_xr.regional.sites import index_and_range
from windex_xr.results import describe, ratio_attrs, wind_name

DIAGNOSTICS = ("V", "H", "Z")
SCREENING = ("discordancy", "discordant", "discordancy_critical")
CELLS_IN_A_TASK = 250_000


def neighbourhood_options(
    neighbours: Any, radius: Any, diagnostics: Any, regions: Any
) -> dict[str, Any]:
    """The checked options of a region of influence; none if the sites are pooled by region."""
    if neighbours is None and radius is None:
        if diagnostics is not False:
            raise OptionError(
                "diagnostics= goes with neighbours= or radius=. Leave it out: regions always "
                "get H, Z and D."
            )
        return {}
    if regions is not None:
        raise OptionError(
            "regions= cannot be used with neighbours= or radius=, which give each site a pool of "
            "its own. Leave one out, or mask the data to pool within one region."
        )
    is_mask = isinstance(diagnostics, xr.DataArray) and diagnostics.dtype == bool
    if not (is_mask or isinstance(diagnostics, bool | np.bool_)):
        raise OptionError("diagnostics must be True, False or a boolean DataArray over the sites.")
    return {
        "neighbours": None if neighbours is None else whole_number("neighbours", neighbours, 1),
        "radius": None if radius is None else number_between("radius", radius, 0),
        "diagnostics": diagnostics if is_mask else bool(diagnostics),
    }


def pool_neighbours(
    table: xr.Dataset,
    source: xr.Dataset | xr.DataArray,
    site_dims: Any,
    diagnostics: bool | xr.DataArray,
    **settings: Any,
) -> xr.Dataset:
    """The regional fit of a table of sites, with curves and pool statistics by site.

    One task surveys the summaries of all sites, since a masked sea can put a cell's neighbours in
    any chunk. The pools are then found, fitted and tested chunk by chunk.
    """
    recipe = Recipe(**settings)
    positions = _positions(table, source)
    table = table.assign_coords({position.name: position.variable for position in positions})
    dims = find_site_dims(table["t"], (), site_dims)
    if apart := {dim for position in positions for dim in position.dims if dim not in dims}:
        raise OptionError(
            f"The positions vary along {listing(apart)}, so the neighbours lie along it too. "
            "Add it to site_dims."
        )
    layout = _layout(table, recipe, diagnostics is not False)
    tested = _tested(diagnostics, table["t"])
    table = make_room(table, ["index_se", *layout])

    outputs = {name: output for name, (output, _) in layout.items()}
    cells = [_survey(table, positions, dims, recipe), _site_numbers(table["t"], dims), tested]
    found = map_cells(_analyse, [(array, []) for array in cells], outputs, wanted=outputs)
    variables = {}
    for name, (_, attrs) in layout.items():
        variables[name] = found.variables[name].transpose(*table["t"].dims, ...)
        variables[name].attrs = attrs
    result = table.assign(variables)
    own = own_coordinates(np.array([]))
    result = result.assign_coords({dim: own[dim] for dim in own if dim in result.dims})
    result["index_se"] = index_standard_error(result, recipe.index)
    return describe(
        result,
        "regional",
        f"Regional frequency analysis of {wind_name(table.attrs)}, by region of influence",
        table.attrs,
        method="lmoments",
        site_dims=dims,
        pooling="neighbourhoods",
        **settings,
    )


def _positions(table: xr.Dataset, source: xr.Dataset | xr.DataArray) -> list[xr.DataArray]:
    positions = find_positions(table) or require_positions(source, "Pooling neighbours")
    for position, limit in zip(positions, (90, 720), strict=True):
        if moving := [dim for dim in position.dims if dim not in table["t"].dims]:
            raise DataError(
                f"{position.name!r} varies along {listing(moving)}. Give each site one position."
            )
        if position.chunks is None and (np.abs(position.values) > limit).any():
            raise DataError(
                f"{position.name!r} has values beyond {limit}, so it is not in degrees. Give "
                "latitude and longitude in degrees, and NaN where they are unknown."
            )
    return list(positions)


def _layout(table: xr.Dataset, recipe: Recipe, with_diagnostics: bool) -> Layout:
    farthest = {"long_name": "distance to the farthest site of the pool", "units": "km"}
    layout = {
        **site_layout({}, table.attrs, recipe.index),
        **pool_layout({}, recipe.dist),
        "pool_n": (Output(dtype=np.int32), ratio_attrs("number of maxima in the pool")),
        "pool_radius": (Output(), farthest),
        # The mean alone: a list for every cell would be the largest variable of an atlas.
        "record_lengths": (
            Output({"length_rank": 1}, np.float32),
            ratio_attrs("mean record length of the pooled sites"),
        ),
    }
    if with_diagnostics:
        return layout
    unasked = DIAGNOSTICS if recipe.exclude_discordant else DIAGNOSTICS + SCREENING
    return {name: entry for name, entry in layout.items() if name not in unasked}


def _tested(diagnostics: bool | xr.DataArray, sites: xr.DataArray) -> xr.DataArray:
    if isinstance(diagnostics, bool):
        return xr.DataArray(diagnostics)
    try:
        xr.align(diagnostics, sites, join="exact", copy=False)
        matches = set(diagnostics.dims) <= set(sites.dims)
    except ValueError:
        matches = False
    if not matches:
        raise OptionError(
            f"The diagnostics mask does not match the sites along {listing(sites.dims)}. Put it "
            "on the data's coordinates, with reindex_like(data, fill_value=False)."
        )
    return xr.DataArray(diagnostics.variable)


def _site_numbers(sites: xr.DataArray, dims: list[Hashable]) -> xr.DataArray:
    """Each site's row in its survey, in the chunks that the pools are to be analysed in."""
    shape = [sites.sizes[dim] for dim in dims]
    numbers = xr.Variable(dims, np.arange(math.prod(shape)).reshape(shape))
    if sites.chunks is None or not dims:
        return xr.DataArray(numbers)
    chunks: dict[Hashable, Any] = {dim: sites.variable.chunksizes[dim] for dim in dims}
    tasks = math.ceil(math.prod(map(max, chunks.values())) / CELLS_IN_A_TASK)
    if tasks > 1:
        chunks[dims[0]] = math.ceil(max(chunks[dims[0]]) / tasks)
    return xr.DataArray(numbers.chunk(chunks))


def _survey(
    table: xr.Dataset, positions: list[xr.DataArray], dims: list[Hashable], recipe: Recipe
) -> xr.DataArray:
    """A `Survey` for each value of the dimensions that are not pooled over."""
    sizes = {dim: table.sizes[dim] for dim in dims}
    known = {name: array.variable for name, array in index_and_range(table, recipe.index).items()}
    for name, position in zip(("latitude", "longitude"), positions, strict=True):
        known[name] = position.variable.to_base_variable().set_dims(sizes)
    columns = [known[name] if name in known else table.variables[name] for name in SURVEYED]
    inputs = [(xr.DataArray(column), dims) for column in columns]
    inputs.append((maxima_of(table), [*dims, "block"]))
    return map_cells(_surveys, inputs, {"survey": Output(dtype=object)}, recipe=recipe)["survey"]


def _surveys(*arrays: np.ndarray, recipe: Recipe) -> tuple[np.ndarray]:
    surveys = np.empty(len(arrays[0]), object)
    for at, (*columns, maxima) in enumerate(zip(*arrays, strict=True)):
        sites = {name: np.ravel(column) for name, column in zip(SURVEYED, columns, strict=True)}
        by_site = maxima.reshape(sites["n"].size, maxima.shape[-1])
        surveys[at] = Survey(sites, by_site, recipe)
    return (surveys,)


def _analyse(
    surveys: np.ndarray, numbers: Ints, tested: np.ndarray, wanted: Mapping[str, Output]
) -> list[np.ndarray]:
    results = [np.empty((numbers.size, *out.sizes.values()), out.dtype) for out in wanted.values()]
    identities = np.fromiter(map(id, surveys), np.int64, surveys.size)
    for identity in np.unique(identities):
        rows = np.flatnonzero(identities == identity)
        found = surveys[rows[0]].analyse(numbers[rows], tested[rows], wanted)
        for result, name in zip(results, wanted, strict=True):
            result[rows] = found[name]
    return results
