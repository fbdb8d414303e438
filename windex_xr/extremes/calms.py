"""Blocks in which the wind never came from a sector."""

import xarray as xr


def without_calm_blocks(maxima: xr.Dataset) -> xr.Dataset:
    """Leave out a sector's maxima of 0, which belong to no distribution of extremes.

    If a share p of the blocks has wind, a block exceeds a level with chance p (1 - F). In the
    upper tail that is 1 - F^p, so a year counts as p times as many blocks.
    """
    if "source_sectors" not in maxima.attrs:
        return maxima
    maximum = maxima.variables["maximum"]
    windy = maximum.where(maximum != 0)
    n, observed = windy.count("block"), maximum.count("block")
    share = (n / observed.clip(min=1)).where(n > 0, 1)
    per_year = maxima.variables["blocks_per_year"] * share
    changed = {"maximum": windy, "n": n.astype(maxima["n"].dtype), "blocks_per_year": per_year}
    return maxima.assign(
        {name: (values.dims, values.data, maxima[name].attrs) for name, values in changed.items()}
    )
