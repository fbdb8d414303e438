"""`windex demo`: the whole job on the embedded data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
import xarray as xr

from windex_xr import datasets
from windex_xr.cli.output import REPORT, Folder, console, list_files
from windex_xr.cli.report import Subject, write_report
from windex_xr.cli.settings import Settings
from windex_xr.cli.steps import with_levels
from windex_xr.cli.summary import print_region
from windex_xr.status import Status

if TYPE_CHECKING:
    from rich.console import Console

_PERIODS = [10, 50, 100]
_SHOWN = 50
_STATION_LEVELS = "ireland_levels.nc"
_REGIONAL_LEVELS = "ireland_regional_levels.nc"
_STATION_MAP = "ireland_map.png"
_GRID_LEVELS = "synthetic_levels.nc"
_GRID_MAP = "synthetic_map.png"
_FILES = (_STATION_LEVELS, _REGIONAL_LEVELS, _STATION_MAP, _GRID_LEVELS, _GRID_MAP, REPORT)


def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for the NetCDF files, maps and report.")
    ] = Path("windex-demo"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace files that the demo did not write.")
    ] = False,
) -> None:
    """Turn real Irish records and a synthetic grid into return levels, maps and a report."""
    folder = Folder(out, "windex demo", _FILES, overwrite)
    screen = console()
    screen.print("A first run compiles the kernels, which takes up to a minute.\n", style="dim")
    subjects = [*_stations(screen, folder), _grid(screen, folder)]
    repeats = {"The data comes with the package, so this runs anywhere:": folder.command}
    write_report(folder.path / REPORT, subjects, folder.command, repeats)
    folder.written.append((folder.path / REPORT, "all of it on one page: open this in a browser"))
    list_files(screen, folder.written)


def _subject(heading: str, winds: xr.Dataset, fit: xr.Dataset, levels: xr.Dataset) -> Subject:
    settings = Settings((), periods=tuple(_PERIODS), ci=levels.attrs["ci"])
    atlas = with_levels(fit, levels, settings)
    return Subject(atlas, settings, winds["wind_speed"], heading, mapped_periods=(_SHOWN,))


def _stations(screen: "Console", folder: Folder) -> list[Subject]:
    winds = datasets.irish_stations()
    screen.print(
        "Real records: 12 Irish stations, 1961-1978 (Haslett and Raftery 1989)", style="bold"
    )
    screen.print("These are daily mean speeds. Gusts and 10-minute design speeds are far higher.")
    fit = winds.evt.fit_gpd().compute()
    levels = fit.evt.return_level(_PERIODS, ci="auto")
    region = winds.evt.regional().compute()
    pooled = region.evt.return_level(_PERIODS, ci="simulation")
    _print_sites(screen, levels.sel(return_period=_SHOWN), pooled.sel(return_period=_SHOWN), region)
    print_region(screen, region.squeeze("region"))
    _print_flags(screen, "At-site", levels["status"])
    _print_flags(screen, "Regional", pooled["status"])
    screen.print()
    folder.save_netcdf(_STATION_LEVELS, levels, "at-site levels with intervals")
    folder.save_netcdf(_REGIONAL_LEVELS, pooled, "regional levels with bounds")
    folder.save_map(_STATION_MAP, levels, f"at-site {_SHOWN}-year level", return_period=_SHOWN)
    return [
        _subject("Irish stations, each alone", winds, fit, levels),
        _subject("Irish stations, pooled", winds, region, pooled),
    ]


def _print_sites(
    screen: "Console", levels: xr.Dataset, pooled: xr.Dataset, region: xr.Dataset
) -> None:
    from rich import box
    from rich.table import Table

    table = Table("site", box=box.SIMPLE_HEAD)
    for heading in (f"{_SHOWN}-year level, m/s", "95% interval", "regional", "95% bounds", "D"):
        table.add_column(heading, justify="right")
    for name in levels["station"].values:
        site, shared = levels.sel(station=name), pooled.sel(station=name)
        table.add_row(
            str(name),
            f"{site['return_level'].item():.1f}",
            f"{site['lower'].item():.1f} to {site['upper'].item():.1f}",
            f"{shared['return_level'].item():.1f}",
            f"{shared['lower'].item():.1f} to {shared['upper'].item():.1f}",
            f"{region['discordancy'].sel(station=name).item():.2f}",
        )
    screen.print(table)
    discordant = region["station"].values[region["discordant"].values == 1]
    screen.print("At site: GPD of storm peaks. Regional: index flood on annual maxima.")
    screen.print(f"Discordant sites (large D): {', '.join(discordant) or 'none'}")


def _print_flags(screen: "Console", subject: str, status: xr.DataArray) -> None:
    for bit, count in Status.count(status).items():
        screen.print(
            f"{subject} flag on {count} of {status.size}: {bit.description}", soft_wrap=True
        )


def _grid(screen: "Console", folder: Folder) -> Subject:
    winds = datasets.synthetic_grid()
    fit = winds.evt.fit_gpd().compute()
    levels = fit.evt.return_level(_PERIODS, ci="auto")
    shown = levels.sel(return_period=_SHOWN)
    truth = datasets.synthetic_levels([_SHOWN]).squeeze("return_period", drop=True)
    error = shown["return_level"] - truth
    covered = ((shown["lower"] <= truth) & (truth <= shown["upper"])).where(error.notnull())
    screen.print(f"Synthetic grid: {error.size} cells whose true levels are known", style="bold")
    screen.print(
        f"{_SHOWN}-year level minus the truth: mean {error.mean().item():+.2f} m/s, "
        f"root mean square {(error**2).mean().item() ** 0.5:.2f} m/s"
    )
    screen.print(f"The 95% interval holds the truth in {covered.mean().item():.0%} of cells.")
    _print_flags(screen, "Grid", shown["status"])
    screen.print()
    folder.save_netcdf(_GRID_LEVELS, levels, "synthetic levels with intervals")
    folder.save_map(_GRID_MAP, levels, f"synthetic {_SHOWN}-year level", return_period=_SHOWN)
    return _subject("A synthetic grid", winds, fit, levels)
