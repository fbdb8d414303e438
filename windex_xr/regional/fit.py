"""The regional fit: from labelled data to the analysis on arrays, and back."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import map_cells
from windex_xr.errors import DataError, OptionError
from windex_xr.kernels.distributions import FAMILIES, LIKELIHOOD_ONLY
from windex_xr.options import one_of, random_seed, whole_number
from windex_xr.regional.analysis import SITE_INPUTS, analyse_regions
from windex_xr.regional.dependence import dependence_settings, maxima_of
from windex_xr.regional.forming import TREE, flag_unresolved, form_regions, forming_options
from windex_xr.regional.index_error import index_standard_error
from windex_xr.regional.labels import assign_regions, find_site_dims, region_ids
from windex_xr.regional.layout import make_room, own_coordinates, pool_layout, site_layout
from windex_xr.regional.neighbourhoods import neighbourhood_options, pool_neighbours
from windex_xr.regional.sites import index_and_range, site_table
from windex_xr.results import describe, wind_name


def regional(
    data: xr.Dataset | xr.DataArray,
    var: str | None = None,
    *,
    regions: Any = None,
    features: Any = None,
    max_regions: int | None = None,
    max_h: float | None = None,
    exclude_discordant: bool = False,
    neighbours: int | None = None,
    radius: float | None = None,
    diagnostics: bool | xr.DataArray = False,
    dist: str = "best",
    index: str = "mean",
    nsim: int = 500,
    seed: int = 0,
    correlation: float | None = None,
    measures: str = "independent",
    site_dims: Hashable | Sequence[Hashable] | None = None,
    dim: str | None = None,
    block: str | None = "year",
    year_start: int = 1,
    min_coverage: float = 0.8,
    months: Sequence[int] | None = None,
    blocks_per_year: float = 1,
) -> xr.Dataset:
    """Regional frequency analysis by L-moments and the index-flood method.

    The sites of a region share a growth curve q(F), fitted to their L-moment ratios averaged by
    record length. The level at a site is its index times q(F).

    Parameters
    ----------
    data
        A series, its `block_maxima` or `lmoments`, or a table of `n`, `l1` (the mean), `t`
        (L-CV), `t3`, `t4` and optionally `t5` and `median` by site.
    var
        The variable of a Dataset that holds the series.
    regions
        A label for each site, text or number: a DataArray, the name of a coordinate, a list, or
        a mapping {site: region} or {region: [sites]}. A site with a missing label is in no
        region. By default all sites form region 1. Labels are read at once, even if lazy.
        A whole number forms that many regions by Ward's method, contiguous on a grid. "auto"
        splits along Ward's tree until each region has an H1 below `max_h`.
    features
        What to cluster on beside the position, each standardised: names such as "elevation" or
        "l1" (the mean maximum), DataArrays, or {name: weight}, which may weigh "position" too.
    max_regions, max_h
        For "auto": the length of `region` (10), of which the unused end has `n_sites` 0, and the
        H1 to get below (1). A region that does not is flagged UNRESOLVED_REGION.
    exclude_discordant
        Leave discordant sites out of the averages, H and Z. They keep their level and flag.
    neighbours, radius
        In place of regions, pool each site with its `neighbours` nearest usable sites, or with
        those within `radius` km, or with the nearest within the radius (Burn 1990). The result
        then has no `region`: all is by site, and "best" is one distribution for all sites.
    diagnostics
        With `neighbours` or `radius`: True, or a mask of the sites, to get H, Z and D, which
        cost a simulation for each site.
    dist
        The distribution of the growth curve. "best" takes, for each region, that of glo, gev,
        gno, pe3 and gpa with the smallest |Z|.
    index
        "mean" or "median" of a site's maxima. The growth curve is scaled to match.
    nsim, seed
        How many homogeneous regions to simulate for H and Z, and from which seed. With a given
        `dist`, nsim=0 skips both measures.
    correlation
        Between the sites' normal scores, from 0 to 1, for bounds and the flag on Z. By default
        it is estimated for each pool from the maxima.
    measures
        "independent" simulates H and Z as Hosking and Wallis do; "correlated" with `correlation`.
    site_dims
        The dimensions to pool over; by default those of the positions or labels. Every other
        dimension, such as an ensemble member or a height, gets an analysis of its own.
    dim, block, year_start, min_coverage, months, blocks_per_year
        As in `block_maxima`.

    Returns
    -------
    xarray.Dataset
        By site: the maxima and L-moments, `region_id`, `index_value`, `index_se`, `discordancy`,
        `discordant`, `pooled` and `status`. By `region`: `H` and `V` along `measure`, `Z` along
        `dist`, `distribution` and its parameters, `discordancy_critical`, `n_sites`,
        `regional_t` to `regional_t5` and `region_status`.

    Raises
    ------
    OptionError
        If an option is unknown, or the labels do not match the sites.
    DataError
        If there is no series or table, or it is not clear which dimensions are sites.

    References
    ----------
    Hosking and Wallis (1997), Regional Frequency Analysis.
    """
    if isinstance(dist, str) and dist in LIKELIHOOD_ONLY:
        raise OptionError(
            f"dist={dist!r} has no L-moment estimator, which pooling needs. Choose another, or fit "
            f"each site with fit(dist={dist!r})."
        )
    settings: dict[str, Any] = {
        "dist": one_of("dist", dist, ["best", *FAMILIES]),
        "index": one_of("index", index, ["mean", "median"]),
        "nsim": _simulation_count(nsim, dist),
        "seed": random_seed(seed),
    }
    nearby = neighbourhood_options(neighbours, radius, diagnostics, regions)
    if not isinstance(exclude_discordant, bool | np.bool_):
        raise OptionError(f"exclude_discordant={exclude_discordant!r} must be True or False.")
    settings["exclude_discordant"] = bool(exclude_discordant)
    forming = forming_options(regions, features, max_regions, max_h, settings["nsim"])
    table = site_table(
        data,
        var,
        dim=dim,
        block=block,
        year_start=year_start,
        min_coverage=min_coverage,
        months=months,
        blocks_per_year=blocks_per_year,
    )
    if table["t"].size == 0:
        raise DataError("There are no sites to pool. Check the selection that made this data.")
    settings |= dependence_settings(table, correlation, measures)
    if nearby:
        return pool_neighbours(table, data, site_dims, **nearby, **settings)
    if forming is None:
        dims, codes, names = assign_regions(regions, data, table["t"], site_dims)
        ids = xr.Variable(
            codes.dims, region_ids(codes.values, names), {"long_name": "region of the site"}
        )
        variables = {"region_id": ids}
    else:
        dims = find_site_dims(table["t"], (), site_dims)
        formed = form_regions(data, table, dims, features, settings, **forming)
        codes, names = formed["code"], np.arange(1, forming["count"] + 1)
        variables = {name: formed.variables[name] for name in ("region_id", *TREE)}
        table = table.assign_attrs(formed.attrs)
    layout = {
        **site_layout({name: table.sizes[name] for name in dims}, table.attrs, index),
        **pool_layout({"region": names.size}, dist),
    }
    table = make_room(table, [*variables, "index_se", *layout])

    derived = {"code": codes, **index_and_range(table, index)}
    inputs = [derived[name] if name in derived else table[name] for name in SITE_INPUTS]
    analysed = map_cells(
        analyse_regions,
        [(xr.DataArray(array.variable), dims) for array in inputs]
        + [(maxima_of(table), [*dims, "block"])],
        {name: output for name, (output, _) in layout.items()},
        count=names.size,
        wanted=list(layout),
        **settings,
    )

    for name, (_, attrs) in layout.items():
        variables[name] = analysed.variables[name].transpose(
            *table["t"].dims, ..., missing_dims="ignore"
        )
        variables[name].attrs = attrs
    if forming is not None and forming["max_h"] is not None:
        flag_unresolved(variables, forming["max_h"])
    result = table.assign(variables).assign_coords(own_coordinates(names))
    result["index_se"] = index_standard_error(result, index)
    title = f"Regional frequency analysis of {wind_name(table.attrs)}"
    return describe(
        result,
        "regional",
        title,
        table.attrs,
        method="lmoments",
        site_dims=dims,
        n_regions=names.size,
        **settings,
    )


def _simulation_count(nsim: Any, dist: str) -> int:
    count = whole_number("nsim", nsim, 0)
    if count == 1 or (count == 0 and dist == "best"):
        raise OptionError(
            f"nsim={count} gives no H or Z. Use some hundreds, or nsim=0 with a dist other than "
            "'best' to skip them."
        )
    return count
