"""Form regions from site characteristics, inside the dask graph if the data is lazy."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.errors import DataError, OptionError, listing, suggestion
from windex_xr.kernels.compiling import BIT, Floats, Ints
from windex_xr.options import number_between, whole_number
from windex_xr.positions import find_positions, require_positions
from windex_xr.regional import ward
from windex_xr.regional.analysis import SITE_INPUTS, Arrays, trial_heterogeneity, usable_index
from windex_xr.regional.dependence import maxima_of, normal_scores
from windex_xr.regional.labels import NO_REGION, aligned_with_sites
from windex_xr.regional.pools import FEWEST_SITES_FOR_DISCORDANCY
from windex_xr.regional.sites import index_and_range
from windex_xr.results import ratio_attrs
from windex_xr.status import STATUS_DTYPE

MAX_REGIONS = 10
ACCEPTABLE_H = 1.0
FEWEST_SITES_TO_SPLIT = 2 * FEWEST_SITES_FOR_DISCORDANCY
MOST_BRANCHES = 60
TREE = {
    "branch": "the site's branch of the dendrogram, -1 for none",
    "join_left": "first branch or earlier join that is joined",
    "join_right": "second branch or earlier join that is joined",
    "join_height": "Ward distance",
}
_SITE_VALUES = [name for name in SITE_INPUTS if name != "code"]


def forming_options(
    regions: Any, features: Any, max_regions: Any, max_h: Any, nsim: int
) -> dict[str, Any] | None:
    """`count` and, for "auto", `max_h`; None if the regions are not to be formed."""
    if isinstance(regions, str) and regions == "auto":
        if nsim == 0:
            raise OptionError("regions='auto' needs H, which nsim=0 skips. Leave nsim out.")
        most = MAX_REGIONS if max_regions is None else whole_number("max_regions", max_regions, 1)
        limit = ACCEPTABLE_H if max_h is None else number_between("max_h", max_h, 0)
        return {"count": most, "max_h": limit}
    if max_regions is not None or max_h is not None:
        raise OptionError("max_regions= and max_h= steer regions='auto'. Add it, or drop them.")
    if isinstance(regions, Integral):
        return {"count": whole_number("regions", regions, 1), "max_h": None}
    if features is not None:
        raise OptionError("features= serves to form regions. Add regions=3 or regions='auto'.")
    return None


def form_regions(
    source: xr.Dataset | xr.DataArray,
    table: xr.Dataset,
    dims: list[Hashable],
    features: Any,
    settings: Mapping[str, Any],
    count: int,
    max_h: float | None,
) -> xr.Dataset:
    """Each site's `code` and `region_id`, and the top of the tree."""
    sites = table["t"]
    sizes: dict[Any, int] = {dim: sites.sizes[dim] for dim in dims}
    total = math.prod(sizes.values())
    if "join" in table.dims:
        raise DataError("Forming regions needs the name 'join' for itself. Rename that dimension.")
    if not dims or (max_h is None and count > total):
        raise OptionError(
            f"There are too few sites ({total}) to form these regions. Ask for fewer."
        )
    weights, columns = _features(features, source, table)
    for column in columns:
        if set(dims).isdisjoint(column.dims):
            raise OptionError(
                f"The feature {column.name!r} is the same at every site, so it cannot tell "
                f"regions apart. Give values along {listing(dims)}."
            )
    position_weight = weights.pop("position", 1.0)
    if not position_weight and not any(weights.values()):
        raise OptionError("Every feature has weight 0. Give one a positive weight.")
    positions: Any = find_positions(table) or find_positions(source)
    if len(dims) == 1:
        if not position_weight:
            positions = None
        elif positions is None:
            require_positions(source, "Forming regions, unless features= has 'position': 0,")
    columns += [_feature(position, sites) for position in positions or ()]

    known: dict[Any, Any] = {**table.data_vars, **index_and_range(table, settings["index"])}
    arrays = [known[name].variable for name in _SITE_VALUES]
    arrays += [column.variable.set_dims({**column.sizes, **sizes}) for column in columns]
    joins = Output({"join": max(min(max(MOST_BRANCHES, count), total) - 1, 1)})
    trial = {name: settings[name] for name in ("nsim", "seed", "exclude_discordant")}
    maxima = maxima_of(table)
    if max_h is not None and settings["measures"] == "correlated":
        trial |= {name: settings[name] for name in ("correlation", "measures")}
    else:
        maxima = xr.DataArray(np.empty((*sizes.values(), 0)), dims=[*dims, "block"])
    formed = map_cells(
        _form_cells,
        [(maxima, [*dims, "block"]), *((xr.DataArray(array), dims) for array in arrays)],
        {
            "code": Output(sizes, np.int64),
            "branch": Output(sizes, np.int32),
            **dict.fromkeys(["join_left", "join_right", "join_height"], joins),
        },
        joins=joins.sizes["join"],
        weights=list(weights.values()),
        position_weight=position_weight,
        count=count,
        max_h=max_h,
        trial=trial,
    ).transpose(*sites.dims, ...)
    for name, long_name in TREE.items():
        formed.variables[name].attrs = ratio_attrs(long_name)
    formed["region_id"] = (formed["code"] + 1.0).where(formed["code"] != NO_REGION)
    formed.variables["region_id"].attrs = {"long_name": "region of the site"}
    position = ["position"] if position_weight else []
    limit = {} if max_h is None else {"max_h": max_h}
    return formed.assign_attrs(features=", ".join([*position, *weights]), **limit)


def flag_unresolved(variables: dict[str, xr.Variable], max_h: float) -> None:
    """Add a bit to the regions, and their sites, whose H1 is too high or unknown."""
    unresolved = (variables["n_sites"] > 0) & ~(variables["H"].isel(measure=0) < max_h)
    member = variables["region_id"] == xr.Variable(
        "region", 1 + np.arange(unresolved.sizes["region"])
    )
    masks = {"region_status": unresolved, "status": (member & unresolved).any("region")}
    for name, mask in masks.items():
        flagged = (variables[name] | mask * BIT.UNRESOLVED_REGION).astype(STATUS_DTYPE)
        flagged.attrs = variables[name].attrs
        variables[name] = flagged


def _features(
    features: Any, source: xr.Dataset | xr.DataArray, table: xr.Dataset
) -> tuple[dict[str, float], list[xr.DataArray]]:
    """Weights by name, and the values of all but the position."""
    if isinstance(features, Mapping):
        pairs = list(features.items())
    else:
        listed = features if isinstance(features, list | tuple) else [features]
        pairs = [(feature, 1.0) for feature in listed if feature is not None]
    own = source if isinstance(source, xr.Dataset) else source.coords
    known = {name: data[name] for data in (own, table) for name in (*data, *data.xindexes)}
    known = {**source.coords, **known}
    weights: dict[str, float] = {}
    columns: list[xr.DataArray] = []
    for feature, weight in pairs:
        if isinstance(feature, xr.DataArray):
            name = str(feature.name or f"feature {len(columns) + 1}")
            name += f" {len(columns) + 1}" * (name in weights or name == "position")
        elif isinstance(feature, str) and (feature in known or feature == "position"):
            name, feature = feature, known.get(feature)
        else:
            raise OptionError(
                f"features= has {feature!r}. Give DataArrays, or names among {listing(known, 20)}."
                + (suggestion(feature, known) if isinstance(feature, str) else "")
            )
        if name != "position" and name not in weights:
            columns.append(_feature(feature.rename(name), table["t"]))
        weights[name] = number_between(f"features[{name!r}]", weight, 0, closed=True)
    return weights, columns


def _feature(values: xr.DataArray, sites: xr.DataArray) -> xr.DataArray:
    if values.dtype.kind not in "fiub":
        raise OptionError(f"The feature {values.name!r} must hold numbers. Convert or drop it.")
    return aligned_with_sites(values, sites, f"values of {values.name!r}").astype(float)


def _form_cells(
    maxima: Floats, *arrays: np.ndarray, joins: int, **options: Any
) -> list[np.ndarray]:
    codes, branches = np.full((2, *arrays[0].shape), NO_REGION)
    rows = np.full((len(codes), joins, 3), np.nan)
    for cell in range(len(codes)):
        values = [array[cell] for array in arrays]
        sites = dict(zip(_SITE_VALUES, values, strict=False))
        columns = values[len(sites) :]
        valid = np.logical_and.reduce(np.isfinite([usable_index(sites), *columns]))
        if len(columns) > len(options["weights"]):
            valid &= (np.abs(columns[-2]) <= 90.001) & (np.abs(columns[-1]) <= 720)
        if valid.any():
            sites = {name: array[valid] for name, array in sites.items()}
            if maxima.size:
                sites["scores"] = normal_scores(maxima[cell][valid])
            tree, regions = _form(sites, columns, valid, **options)
            codes[cell][valid], _ = tree.codes(regions)
            branches[cell][valid], ordered = tree.codes(tree.cut(regions, joins + 1))
            rows[cell, : len(ordered) - 1] = tree.joins_above(ordered)
    return [codes, branches, *np.moveaxis(rows, -1, 0)]


def _form(
    sites: Arrays,
    columns: list[Floats],
    valid: np.ndarray,
    weights: list[float],
    position_weight: float,
    count: int,
    max_h: float | None,
    trial: dict[str, Any],
) -> tuple[ward.Tree, list[int]]:
    if positions := columns[len(weights) :]:
        places = ward.on_sphere(*np.where(np.isfinite(positions), positions, np.nan))
        position = ward.standardised_position(*(degrees[valid] for degrees in positions))
    else:
        places = np.stack(list(np.indices(valid.shape, float)), axis=-1)
        position = ward.standardised(places[valid])
    points = [position_weight * position] + [
        weight * ward.standardised(column[valid][:, None])
        for weight, column in zip(weights, columns, strict=False)
    ]
    tree = ward.ward_tree(np.hstack(points), places, valid)
    if max_h is None:
        return tree, tree.cut([tree.root], count)

    def judge(members: Ints) -> tuple[float, int]:
        return trial_heterogeneity({key: array[members] for key, array in sites.items()}, **trial)

    return tree, _split_until_homogeneous(tree, judge, count, max_h)


def _split_until_homogeneous(
    tree: ward.Tree, judge: Callable[[Ints], tuple[float, int]], most: int, max_h: float
) -> list[int]:
    """Split the most heterogeneous region along the tree, and leave acceptable ones whole."""

    @cache
    def excess(node: int) -> float:
        h, pooled = judge(tree.members(node))
        return h - max_h if pooled >= FEWEST_SITES_TO_SPLIT and np.isfinite(h) else -np.inf

    regions = [tree.root]
    while len(regions) < most and excess(worst := max(regions, key=excess)) >= 0:
        regions = tree.split(regions, worst)
    return regions
