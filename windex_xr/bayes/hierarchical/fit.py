"""`fit_hierarchical`: exceedances pooled across sites and months."""

from collections.abc import Hashable, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from windex_xr.bayes.hierarchical.layout import MONTH_EFFECTS, Layout, layout_of, own_coordinates
from windex_xr.bayes.hierarchical.maxima_check import with_maxima_check
from windex_xr.bayes.hierarchical.pool import FEWEST_SITES, Arrays, Pool
from windex_xr.bayes.hierarchical.records import SiteRecord, site_records
from windex_xr.errors import DataError, OptionError, listing
from windex_xr.extremes.blocks import block_maxima
from windex_xr.extremes.peaks import (
    DEFAULT_QUANTILE,
    dated_series,
    parse_separation,
    threshold_of_cells,
)
from windex_xr.extremes.series import Series
from windex_xr.extremes.time_axis import DAY
from windex_xr.kernels.hierarchical.likelihood import MONTHS
from windex_xr.kernels.hierarchical.posterior import ROUGHNESS
from windex_xr.options import number_between, one_of, random_seed, whole_number
from windex_xr.regional.labels import NO_REGION, assign_regions, region_ids
from windex_xr.results import describe, wind_name

MOST_SITES = 200
_SEPARATION = "48h"


def fit_hierarchical(
    data: xr.Dataset | xr.DataArray,
    var: Hashable | None = None,
    *,
    dim: Hashable | None = None,
    threshold: float | xr.DataArray | None = None,
    quantile: float | None = None,
    dependence: str = "decluster",
    separation: str | None = _SEPARATION,
    month_effects: str = "exchangeable",
    threshold_free: bool = False,
    regions: Any = None,
    site_dims: Hashable | Sequence[Hashable] | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: int = 0,
    progress: bool = True,
) -> xr.Dataset:
    """The posterior of a GPD for each month and site, pooled (Fawcett and Walshaw 2006).

    log sigma and xi are each a month effect plus a site effect. The effects are normal, with
    Gamma(0.01, 0.01) precisions. Sites are taken as independent of each other.

    Parameters
    ----------
    var, dim
        The variable and the time dimension, if they cannot be found.
    threshold
        A number, or a DataArray along `month` (1 to 12), the sites, or both.
    quantile
        Or take this quantile of each month at each site; by default 0.98.
    dependence
        "decluster" fits storm peaks as independent. "markov" fits every exceedance, as a chain
        with logistic dependence `alpha`; it is made for hourly data and overstates daily extremes.
    separation
        For "decluster": exceedances this far apart or closer share a storm.
    month_effects
        "exchangeable", or "cyclic" to draw each month towards its two neighbours.
    threshold_free
        Let the effects act on log(sigma - xi threshold), which no choice of threshold changes.
    regions
        A label for each site: a DataArray, the name of a coordinate, a list or a mapping. Each
        region is a pool of its own, of 2 to 200 sites, and one task.
    site_dims
        The dimensions to pool over, if they cannot be found. Others are fitted separately.
    draws, chains, seed
        Draws to keep from each chain, the number of chains, and the seed.
    progress
        Show a bar in a terminal or notebook while data in memory is sampled.

    Returns
    -------
    Dataset
        `sigma` and `xi` along `chain`, `draw`, `month` and the sites; their month and site
        effects; for "markov" `alpha` and the extremal index `theta`; by month and site
        `threshold`, `n`, `years`, `rate`, `steps` and `month_status`; by site `rhat`, `ess`,
        `divergent` and `status`; and the observed annual `maximum`, against which
        `maxima_p_value` checks the model.

    Raises
    ------
    WindexError
        If a pool has too few or too many sites, the threshold does not match the months and
        sites, or the series has no dates or is coarser than daily.
    """
    markov = one_of("dependence", dependence, ("decluster", "markov")) == "markov"
    if markov and separation not in (_SEPARATION, None):
        raise OptionError(
            "dependence='markov' keeps every exceedance, so separation= cannot take effect. "
            "Leave it out."
        )
    gap = None if markov else parse_separation(separation)
    series, _ = dated_series(data, var, dim, None)
    assert series.axis is not None
    if series.axis.typical_step > 1.1 * DAY:
        raise DataError(
            f"The time step is {series.axis.typical_step / DAY:.3g} days, and the hierarchical "
            "model needs daily or finer data. Pool maxima with regional() instead."
        )
    lazy = series.speed.chunks is not None
    pool = Pool(
        markov,
        one_of("month_effects", month_effects, ROUGHNESS),
        _switch("threshold_free", threshold_free),
        whole_number("chains", chains, 1),
        whole_number("draws", draws, 4),
        random_seed(seed),
        tuple(series.axis.mean_month_seconds),
        _switch("progress", progress) and not lazy,
    )
    layout = layout_of(pool, series.source)
    if taken := {*layout, *own_coordinates(pool)} & {*series.cell_coords, *series.cell_dims}:
        raise DataError(
            f"The result needs the name {listing(sorted(map(str, taken)))}, which the data uses "
            "for a coordinate or dimension. Rename it with .rename()."
        )
    above, settings = _threshold(series, threshold, quantile, markov)
    cells = series.speed.isel({series.dim: 0}, drop=True)
    dims, codes, names = assign_regions(regions, data, cells, site_dims)
    members = _members(cells, dims, codes, None if regions is None else names)

    arrays = _fit_pools(pool, layout, site_records(series, above, gap), members)
    if not lazy:
        (arrays,) = dask.compute(arrays, scheduler="sync")
    result = xr.Dataset(coords=series.cell_coords).assign_coords(own_coordinates(pool))
    for name, (output, attrs) in layout.items():
        values = arrays[name].reshape(*output.sizes.values(), *cells.shape)
        variable = xr.Variable((*output.sizes, *cells.dims), values, attrs)
        shared = name in MONTH_EFFECTS and regions is None
        result[name] = variable.isel(dict.fromkeys(dims, 0)) if shared else variable
    if regions is not None:
        labels = region_ids(codes.values, names)
        result["region_id"] = (codes.dims, labels, {"long_name": "region of the site"})
    result["maximum"] = block_maxima(series.speed, dim=series.dim)["maximum"]
    described = describe(
        result,
        "hierarchical",
        f"Hierarchical site-and-month model of {wind_name(series.source)}",
        series.source,
        **settings,
        dependence=dependence,
        separation=None if markov else separation and str(separation),
        month_effects=month_effects,
        threshold_free=pool.threshold_free,
        site_dims=dims,
        draws=pool.draws,
        chains=pool.chains,
        seed=pool.seed,
    )
    return with_maxima_check(described)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{name}={value!r} cannot be used. Give True or False.")
    return bool(value)


def _threshold(
    series: Series, threshold: Any, quantile: Any, markov: bool
) -> tuple[xr.DataArray | float, dict[str, Any]]:
    """A threshold along `month` or else a quantile, and the setting to record."""
    if threshold is None:
        quantile = DEFAULT_QUANTILE if quantile is None else quantile
        quantile = number_between("quantile", quantile, 0.5 if markov else 0, 1)
        return quantile, {"quantile": quantile}
    if quantile is not None:
        raise OptionError("Both threshold= and quantile= set the threshold. Give one of them.")
    if not isinstance(threshold, xr.DataArray):
        constant = threshold_of_cells(series, threshold)
        return constant.expand_dims(month=MONTHS), {"threshold": constant.item()}
    known = ["month", *series.cell_dims]
    if foreign := [dim for dim in threshold.dims if dim not in known]:
        raise OptionError(
            f"The threshold varies along {listing(foreign)}, and may only along "
            f"{listing(known)}. Rename, select or reduce the others."
        )
    if threshold.dtype.kind not in "fiu":
        raise OptionError(f"The threshold holds {threshold.dtype} values. Give numbers.")
    if "month" not in threshold.dims:
        threshold = threshold.drop_vars("month", errors="ignore").expand_dims(month=MONTHS)
    year = list(range(1, MONTHS + 1))
    if "month" not in threshold.coords and threshold.sizes["month"] == MONTHS:
        threshold = threshold.assign_coords(month=year)
    given = threshold["month"].values.tolist()
    assert series.axis is not None
    needed = set((series.axis.month_number % MONTHS + 1).tolist())
    if len(set(given)) < len(given) or not needed <= set(given) <= set(year):
        raise OptionError(
            f"The threshold has the months {listing(given)}. Give one value for each month of "
            "the data, labelled from 1 (January) to 12."
        )
    by_month = threshold.reindex(month=year).drop_vars("month")
    months = [threshold_of_cells(series, by_month.isel(month=at)) for at in range(MONTHS)]
    return xr.DataArray(xr.Variable.concat([month.variable for month in months], "month")), {}


def _members(
    cells: xr.DataArray, dims: list[Hashable], codes: xr.DataArray, names: np.ndarray | None
) -> list[tuple[np.ndarray, bool]]:
    """The flattened cells of each pool, and whether they are in a region at all."""
    others = {dim: size for dim, size in cells.sizes.items() if dim not in dims}
    shape = tuple(others.values())
    layers = xr.Variable(others, np.arange(np.prod(shape, dtype=int)).reshape(shape))
    layer, code = (own.set_dims(cells.sizes).values.ravel() for own in (layers, codes.variable))
    members = []
    for own_layer, own_code in np.unique([layer, code], axis=1).T:
        sites = np.flatnonzero((layer == own_layer) & (code == own_code))
        members.append((sites, bool(own_code != NO_REGION)))
        if own_code == NO_REGION:
            continue
        what = "The data" if names is None else f"Region {names[own_code].item()!r}"
        if sites.size < FEWEST_SITES:
            raise DataError(
                f"{what} has one site, and pooling needs at least {FEWEST_SITES}. Add sites, "
                "name their dimension with site_dims=, or fit a single site with fit_gpd()."
            )
        if sites.size > MOST_SITES:
            raise DataError(
                f"{what} has {sites.size} sites, and one pool serves up to {MOST_SITES}. Pool by "
                "region: give regions= a label for each site, such as the region_id that "
                "regional(regions=...) finds."
            )
    return members


def _fit_pools(
    pool: Pool,
    layout: Layout,
    places: list[tuple[Any, int]],
    members: list[tuple[np.ndarray, bool]],
) -> dict[str, da.Array]:
    """One task for each pool, and lazy arrays with the flattened cells last."""
    pieces: dict[str, list[da.Array]] = {name: [] for name in layout}
    for sites, in_region in members:
        blocks, at = zip(*(places[site] for site in sites), strict=True)
        fitted = dask.delayed(_fit_pool)(pool, in_region, at, *blocks)
        for name, (output, _) in layout.items():
            shape = (*output.sizes.values(), sites.size)
            piece = dask.delayed(_variable)(fitted, name, shape, output.dtype)
            pieces[name].append(da.from_delayed(piece, shape, output.dtype))
    order = np.argsort(np.concatenate([sites for sites, _ in members]))
    return {name: da.concatenate(own, axis=-1)[..., order] for name, own in pieces.items()}


def _fit_pool(pool: Pool, in_region: bool, at: Sequence[int], *blocks: list[SiteRecord]) -> Arrays:
    return pool.fit([block[place] for block, place in zip(blocks, at, strict=True)], in_region)


def _variable(fitted: Arrays, name: str, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    return np.array(fitted[name], dtype) if name in fitted else np.full(shape, np.nan)
