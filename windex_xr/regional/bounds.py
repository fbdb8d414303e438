"""Simulated errors for each site or region of a fit, one simulation for each distinct pool."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.errors import OptionError
from windex_xr.fitting.block_periods import probability_of
from windex_xr.fitting.estimation import FEWEST_RESAMPLES
from windex_xr.kernels.compiling import Floats
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.options import confidence_level, one_of, random_seed, whole_number
from windex_xr.regional.dependence import UNKNOWN_CORRELATION, checked_correlation
from windex_xr.regional.lookup import at_sites
from windex_xr.regional.simulation import Pool, bound_factors, growth_ratios, index_ratios
from windex_xr.results import require_variables

RESAMPLES = 1000
RATIOS = ["regional_t", "regional_t3", "regional_t4", "regional_t5"]
FACTORS = ("lower", "upper", "rmse", "growth_error", "index_error")
_NAMES = list(FAMILIES)


def simulation_settings(
    fit: xr.Dataset, resamples: Any, seed: Any, correlation: Any, purpose: str
) -> dict[str, Any]:
    """Checked options, as a result records them."""
    require_variables(fit, [*RATIOS, "n_sites", "correlation", "record_lengths"], purpose)
    given = checked_correlation(correlation)
    source = fit.attrs.get("correlation", "unknown") if given is None else given
    if source == "unknown":
        raise OptionError(f"{purpose} {UNKNOWN_CORRELATION}")
    count = RESAMPLES if resamples is None else resamples
    return {
        "resamples": whole_number("resamples", count, FEWEST_RESAMPLES),
        "seed": random_seed(0 if seed is None else seed),
        "correlation": source,
    }


def interval_settings(fit: xr.Dataset, ci: Any, level: Any, **options: Any) -> dict[str, Any]:
    """Checked options of an interval; empty if none is asked for."""
    level = confidence_level(level)
    if ci is None:
        if unused := [name for name, value in options.items() if value is not None]:
            raise OptionError(f"{unused[0]}= has no use without an interval. Add ci='simulation'.")
        return {}
    one_of("ci", ci, ["simulation", "auto"])
    settings = simulation_settings(fit, purpose="A simulated interval", **options)
    if (least := round(2 / (1 - level)) - 1) > settings["resamples"]:
        raise OptionError(
            f"level={level:g} lies beyond the simulation. Use resamples={least * 10}."
        )
    return {"ci": "simulation", "level": level, **settings}


def error_factors(
    fit: xr.Dataset, periods: Floats, periods_in: str, settings: dict[str, Any], *, sites: bool
) -> xr.Dataset:
    """`FACTORS` as shares of the site levels, or of the growth factors."""
    outputs = dict.fromkeys(FACTORS, Output({"return_period": periods.size}))
    extra = (settings["level"],)
    errors = map_pools(_factors, fit, periods, periods_in, settings, outputs, extra, sites=sites)
    return errors.assign(lower=1 + errors["lower"], upper=1 + errors["upper"])


def map_pools(
    function: Callable[..., Floats],
    fit: xr.Dataset,
    periods: Floats,
    periods_in: str,
    settings: dict[str, Any],
    outputs: dict[str, Output],
    extra: tuple[Any, ...] = (),
    *,
    sites: bool = False,
    distribution: str | None = None,
) -> xr.Dataset:
    """Call `function(pool, probabilities, n, *extra)` for each site, or with n = 0 for each pool.

    It returns relative errors shaped (output, period). `distribution` replaces the fit's own.
    """
    numbers = fit[[*RATIOS, "n_sites", "correlation"]].astype(float)
    pools, lengths = numbers.assign(distribution=fit["distribution"]), fit[["record_lengths"]]
    blocks, n = fit["regional_blocks_per_year"], xr.DataArray(0)
    if sites:
        require_variables(fit, ["n"], "An interval")
        pools, lengths = at_sites(fit, pools, "An interval"), at_sites(fit, lengths, "An interval")
        blocks, n = fit["blocks_per_year"], fit["n"].where(fit["n"] > 0)
    if not isinstance(settings["correlation"], str):
        pools["correlation"] = xr.DataArray(settings["correlation"])
    names = ["distribution", "n_sites", "correlation", *RATIOS]
    arrays = [n, blocks if periods_in == "years" else xr.DataArray(1.0), *map(pools.get, names)]
    stale = ["dist", "measure"] + ["region"] * ("region" not in pools.coords)
    inputs = [(lengths["record_lengths"], ["length_rank"]), *((array, []) for array in arrays)]
    return map_cells(
        _on_pools,
        [(array.drop_vars(stale, errors="ignore"), core) for array, core in inputs],  # type: ignore[union-attr]
        outputs,
        call=function,
        count=len(outputs),
        periods=periods,
        extra=extra,
        fixed=(fit.attrs["index"], settings["resamples"], settings["seed"]),
        chosen=distribution,
        rounded=fit.attrs.get("pooling") == "neighbourhoods",
    )


def _on_pools(
    lengths: Floats,
    n: Floats,
    blocks: Floats,
    distribution: np.ndarray,
    *numbers: Floats,
    call: Callable[..., Floats],
    count: int,
    periods: Floats,
    extra: tuple[Any, ...],
    fixed: tuple[str, int, int],
    chosen: str | None,
    rounded: bool,
) -> Sequence[Floats]:
    n_sites, correlation, t, t3, t4, t5 = numbers
    names = np.full(n.size, chosen) if chosen else distribution.astype(str)
    family = np.select([names == name for name in _NAMES], range(len(_NAMES)), np.nan)
    # One common factor cannot give a negative correlation, which is sampling noise anyway.
    correlation = np.where(n_sites == 1, np.nan_to_num(correlation), correlation).clip(0)
    rows = np.column_stack([family, n_sites, correlation, t, t3, t4, blocks, n])
    usable = np.isfinite(rows).all(axis=-1) & (n_sites > 0) & (blocks > 0)
    rows = np.nan_to_num(np.column_stack([rows[:, :6], t5, lengths, blocks, n])[usable])
    # As bytes, rows sort many times faster than by `axis=0`.
    as_bytes = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * 8}").ravel()
    _, first, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)

    answers = np.empty((first.size, count, periods.size))
    for at, row in enumerate(rows[first].tolist()):
        kept = tuple(int(length) for length in row[7:-2] if length)
        pool = Pool(_NAMES[int(row[0])], tuple(row[3:7]), kept, int(row[1]), row[2], *fixed)
        probabilities = tuple(probability_of(periods, row[-2]).tolist())
        drawn = pool.rounded() if rounded else pool
        # To first order relative errors grow with the L-CV, which undoes most of its rounding.
        scale = pool.ratios[0] / drawn.ratios[0]
        answers[at] = scale * call(drawn, probabilities, int(row[-1]), *extra)
    result = np.full((count, n.size, periods.size), np.nan)
    result[:, usable] = answers[inverse].swapaxes(0, 1)
    return tuple(result)


@lru_cache(maxsize=2**14)
def _factors(pool: Pool, probabilities: tuple[float, ...], n: int, level: float) -> Floats:
    growth = growth_ratios(pool, np.array(probabilities))
    index = index_ratios(pool, n) if n else np.ones(len(growth))
    growth_error = np.ma.masked_invalid(growth).std(axis=0, ddof=1).filled(np.nan)
    index_error = np.full(len(probabilities), index.std(ddof=1))
    lower, upper, rmse = bound_factors(growth * index[:, None], level)
    return np.array([lower - 1, upper - 1, rmse, growth_error, index_error])
