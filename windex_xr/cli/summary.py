"""What `windex atlas` says when it is done."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windex_xr.cli.doubts import coarse_step, implausible
from windex_xr.cli.sites import at_stations, place
from windex_xr.cli.wording import causes, complain, counted, printable, unit_of
from windex_xr.plot.sample import model_name

if TYPE_CHECKING:
    from rich.console import Console

_MOST_ROWS = 20
_MOST_REGIONS = 6
_MODEL_SETTINGS = (
    *("quantile", "threshold", "rate", "separation", "block", "months", "power"),
    *("index", "neighbours", "radius", "covariates", "at", "prior"),
)


def summarise(screen: "Console", winds: xr.Dataset, atlas: xr.Dataset) -> None:
    status, level = atlas["status"].load(), atlas["return_level"].load()
    noun = "station" if at_stations(status) else "cell"
    screen.print(f"Read: {variable_in_words(winds['wind_speed'])}, {counted(status.size, noun)}")
    screen.print(f"Model: {model_in_words(atlas)}")
    if "conversions" in atlas.attrs:
        screen.print(f"Converted: {atlas.attrs['conversions']}")
    interval = "no interval"
    if "lower" in atlas:
        interval = f"{100 * atlas.attrs['level']:g}% {atlas.attrs['ci']} interval"
    screen.print(f"Return levels in {unit_of(level)}, {interval}", style="bold")
    _print_levels(screen, atlas, noun == "station" and status.size <= _MOST_ROWS)
    if "H" in atlas and set(atlas["H"].dims) == {"region", "measure"}:
        for position in np.flatnonzero(atlas["n_sites"].values)[:_MOST_REGIONS]:
            region = atlas.isel(region=position)
            screen.print(f"Region {printable(region['region'].item())}", style="bold")
            print_region(screen, region)
    empty = int(level.isnull().all("return_period").sum())
    flagged = f"Flagged: {np.count_nonzero(status):,} of {counted(status.size, noun)}"
    screen.print(flagged + (f", {empty:,} without a level" if empty else ""), style="bold")
    for cause in causes(status):
        screen.print(f"  {cause}")
    shortest = level.isel(return_period=int(np.argmin(atlas["return_period"].values)))
    if shortest.notnull().any() and (doubt := implausible(float(shortest.median()), level)):
        complain("warning", f"The levels are {doubt}")
    if atlas.attrs.get("block") != "none" and (doubt := coarse_step(winds["wind_speed"])):
        complain("warning", doubt)


def variable_in_words(speed: xr.DataArray) -> str:
    name, units = speed.attrs.get("original_variable"), speed.attrs.get("original_units")
    if "units" not in speed.attrs:
        return printable(f"{name}, unit unknown")
    converted = "" if units in ("m s-1", "m/s", None) else f"{units}, converted to "
    return printable(f"{name} in {converted}{unit_of(speed)}")


def homogeneity(h1: float) -> str:
    if h1 < 1:
        return "acceptably homogeneous"
    return "possibly heterogeneous" if h1 < 2 else "heterogeneous"


def print_region(screen: "Console", region: xr.Dataset) -> None:
    heterogeneity = region["H"].to_series()
    if np.isfinite(first := heterogeneity.iloc[0]):
        measures = ", ".join(f"H{number} = {value:.2f}" for number, value in heterogeneity.items())
        screen.print(f"Heterogeneity: {measures} ({homogeneity(first)})")
    if np.isfinite(correlation := region["correlation"].item()):
        screen.print(f"Correlation between sites: {correlation:.2f} (it lowers H and spreads Z)")
    if scores := [f"{name} {z:.2f}" for name, z in region["Z"].to_series().dropna().items()]:
        screen.print(f"Goodness of fit, Z: {', '.join(scores)} (|Z| up to 1.64 is acceptable)")
    screen.print(f"Distribution: {region['distribution'].item() or 'none'}")


def model_in_words(atlas: xr.Dataset) -> str:
    attrs = atlas.attrs
    details = [f"{key} {attrs[key]}" for key in _MODEL_SETTINGS if attrs.get(key, "none") != "none"]
    extremes = "storm peaks" if attrs.get("extremes") == "peaks" else "block maxima"
    if "dependence" in attrs:  # a hierarchical fit, or levels converted from one
        model = model_name(atlas)
    else:
        name = attrs.get("distribution", "regional pooling")
        model = f"{name} of {extremes} by {attrs['method']}"
    return model + (f" ({', '.join(details)})" if details else "")


def _print_levels(screen: "Console", atlas: xr.Dataset, by_site: bool) -> None:
    periods, status = atlas["return_period"], atlas["status"]
    unit = "year" if periods.attrs["units"] == "year" else "block"
    level, *bounds = (
        atlas[name].transpose(*status.dims, "return_period").values.reshape(status.size, -1)
        for name in ("return_level", "lower", "upper")
        if name in atlas
    )
    rows = [["", *(f"{period:g}-{unit}" for period in periods.values)]]
    if by_site:
        for site, bits in enumerate(status.values.flat):
            entries = map(_entry, level[site], *(bound[site] for bound in bounds))
            rows.append([place(status, site) + (" *" if bits else ""), *entries])
    else:
        columns = [column[np.isfinite(column)] for column in level.T]
        for name, share in (("lowest", 0), ("median", 0.5), ("highest", 1)):
            values = [np.quantile(column, share) if column.size else np.nan for column in columns]
            rows.append([name, *map(_entry, values)])
    print_columns(screen, rows)


def _entry(level: float, *bounds: float) -> str:
    if np.isnan(level):
        return "-"
    if not bounds or np.isnan(bounds).all():
        return f"{level:.1f}"
    return f"{level:.1f} ({bounds[0]:.1f} to {bounds[1]:.1f})"


def print_columns(screen: "Console", rows: list[list[str]]) -> None:
    """A table that is never cut to the terminal's width, since that would cut numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *entries in rows:
        aligned = map(str.rjust, entries, widths[1:])
        screen.print("  ".join(["", name.ljust(widths[0]), *aligned]))
