"""`windex atlas`: from wind files to atlas.nc, maps and a table."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import xarray as xr

from windex_xr.cli.cluster import check_cluster_options, cluster, interrupted_by_sigterm
from windex_xr.cli.design import converted, divided
from windex_xr.cli.destination import ATLAS, COMMAND, TABLE, drafting
from windex_xr.cli.output import console, list_files, save_map, save_netcdf
from windex_xr.cli.plan import Plan, compile_kernels
from windex_xr.cli.progress import progress
from windex_xr.cli.records import write_records
from windex_xr.cli.resuming import EmptyAtlasError
from windex_xr.cli.settings import DESIGN, Settings
from windex_xr.cli.sites import at_stations, layers_of, mappable, place
from windex_xr.cli.steps import open_winds
from windex_xr.cli.summary import summarise
from windex_xr.cli.table import write_table
from windex_xr.cli.wording import causes

_MOST_LAYERS = 12


@dataclass
class Written:
    contents: dict[str, str] = field(default_factory=dict)  # by file name
    notes: list[str] = field(default_factory=list)


def atlas(settings: Settings) -> None:
    """Fit every station or cell, and write atlas.nc, maps and, for stations, levels.csv.

    \b
    Examples:
      windex atlas dly*.csv --var hg --periods 10,50,100 --out gusts
      windex atlas era5/ --var u100 --quantile 0.99 --separation 72h
      windex atlas maxima.csv --units km/h --dist gumbel --method lmoments
      windex atlas gusts.csv --stations positions.csv --regional
      windex atlas gusts.csv --hierarchical --quantile 0.95
      windex atlas --config atlas.toml --report
      windex atlas era5/ --dist gev --workers 8 --memory-limit 4GB --resume
    """
    check_cluster_options(settings)
    with interrupted_by_sigterm(), drafting(settings) as (draft, work):
        with progress("Opening"):
            winds = open_winds(settings)
        _write_atlas(draft / ATLAS, divided(winds, settings), Plan(settings, work))
        with progress("Drawing"):
            written = _write_views(draft, winds, settings)
    screen, out = console(), settings.out.expanduser()
    with _open_atlas(out) as stored:
        summarise(screen, winds, stored)
    list_files(screen, [(out / name, content) for name, content in written.contents.items()])
    for note in written.notes:
        screen.print(note)


def _write_atlas(path: Path, winds: xr.Dataset, plan: Plan) -> None:
    settings = plan.settings
    with progress("Preparing"):
        result = converted(plan.atlas(winds), settings)
        if (settings.workers or 0) > 1 and result["status"].chunks:
            compile_kernels(winds, settings)
    if settings.resume:
        console().print(f"Resuming: {plan.finished()}")
    with cluster(settings) as client:
        for stage in plan.stages:
            with progress(stage.description, client):
                stage.finish()
        with progress("Finishing", client):
            save_netcdf(path, result, COMMAND)


def _open_atlas(folder: Path) -> xr.Dataset:
    return xr.open_dataset(folder / ATLAS, decode_times=False, decode_timedelta=False)


def _write_views(draft: Path, winds: xr.Dataset, settings: Settings) -> Written:
    """The table and the maps, from the stored atlas, so that the input is read only once."""
    written = Written(
        {ATLAS: "converted levels" if settings.given(DESIGN) else "levels and the fit"}
    )
    with _open_atlas(draft) as stored:
        if not stored["return_level"].notnull().any():
            raise EmptyAtlasError(
                "No station or cell has a return level, so nothing was written. Cells by cause: "
                + ". ".join(causes(stored["status"]))
            )
        if at_stations(stored["status"]):
            write_table(draft / TABLE, stored)
            written.contents[TABLE] = "levels by station"
        if settings.maps:
            _write_maps(draft, mappable(stored), written)
        written.contents |= write_records(draft, stored, winds, settings, COMMAND)
    return written


def _write_maps(draft: Path, levels: xr.Dataset, written: Written) -> None:
    layers = layers_of(levels)
    if layers is None:
        written.notes.append(
            "No map: the files give no positions. For stations, add --stations FILE, a table "
            "with the columns station, latitude and longitude."
        )
        return
    unit = "yr" if levels["return_period"].attrs["units"] == "year" else "blocks"
    for number, indices in enumerate(islice(np.ndindex(layers.shape), _MOST_LAYERS)):
        layer = levels.isel(dict(zip(layers.dims, indices, strict=True)))
        # A number, not the label: users' text is no part of a path.
        suffix, label = (f"_{number + 1}", f", {place(layers, number)}")
        if layers.size == 1:
            suffix = label = ""
        for position, period in enumerate(levels["return_period"].values):
            name = f"map_{period:.12g}{unit}{suffix}.png"
            save_map(draft / name, layer.isel(return_period=position), COMMAND)
            written.contents[name] = f"map{label}"
    if layers.size > _MOST_LAYERS:
        written.notes.append(
            f"Maps show the first {_MOST_LAYERS} of {layers.size} layers along "
            f"{', '.join(map(str, layers.dims))}. Draw others from {ATLAS} with .evt.plot.map()."
        )
