"""Maps and regional figures, as images inside the page."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cli.report.subject import Subject
from windex_xr.cli.sites import layers_of, mappable, place
from windex_xr.errors import WindexError

_MOST_LAYERS = 4
_SIZE = (6.0, 5.4)


@dataclass(frozen=True)
class Picture:
    """A data URL, or none and a caption that says why."""

    source: str
    caption: str


def maps(subject: Subject) -> tuple[list[tuple[str, list[Picture]]], str]:
    """For each period and layer the level beside its interval's width, and what is left out."""
    if not subject.settings.maps:
        return [], "No maps were asked for."
    levels = mappable(subject.atlas)
    layers = layers_of(levels)
    if layers is None:
        return [], "There are no maps, since the input gives no positions."
    rows = []
    for number, indices in enumerate(islice(np.ndindex(layers.shape), _MOST_LAYERS)):
        layer = levels.isel(dict(zip(layers.dims, indices, strict=True)))
        label = f", {place(layers, number)}" if layers.size > 1 else ""
        for position, name in enumerate(subject.period_names):
            one = layer.isel(return_period=position)
            if subject.mapped_periods is None or one["return_period"] in subject.mapped_periods:
                rows.append((f"{name} level{label}", _level_maps(one.compute(), name)))
    cut = f"Maps show the first {_MOST_LAYERS} of {layers.size} layers; atlas.nc holds them all."
    return rows, cut if layers.size > _MOST_LAYERS else ""


def regional_figures(subject: Subject) -> list[Picture]:
    atlas = subject.atlas
    if "region" not in atlas.dims or subject.is_converted or not subject.settings.maps:
        return []
    plot = atlas.evt.plot
    pictures = [_picture(plot.lmoment_ratios, "L-moment ratios of the sites and the distributions")]
    if atlas.sizes["region"] > 1 and layers_of(mappable(atlas)) is not None:
        pictures.append(_picture(plot.regions, "The regions, each with its H1"))
    return pictures


def _level_maps(levels: xr.Dataset, name: str) -> list[Picture]:
    pictures = [_picture(levels.evt.plot.map, f"The {name} return level")]
    if "lower" in levels:
        width = levels["upper"] - levels["lower"]
        interval = f"{100 * levels.attrs['level']:g}% interval"
        caption = f"Its uncertainty: the upper minus the lower limit of the {interval}"
        if endless := int(np.isinf(width).sum()):
            caption += f". It is infinite, and drawn as no value, at {endless:,} of {width.size:,}"
        width = width.where(np.isfinite(width))
        width.attrs = levels["upper"].attrs | {"long_name": f"width of the {interval}"}
        draw = partial(levels.assign(width=width).evt.plot.map, "width", cmap="magma_r")
        pictures.append(_picture(draw, caption))
    return pictures


def _picture(draw: Callable[..., Any], caption: str) -> Picture:
    from matplotlib.figure import Figure

    figure = Figure(figsize=_SIZE, layout="compressed")
    try:
        draw(ax=figure.add_subplot())
    except WindexError as error:
        return Picture("", f"{caption}. Not drawn: {error}")
    image = io.BytesIO()
    figure.savefig(image, format="webp", dpi=140, pil_kwargs={"quality": 88, "method": 2})
    return Picture(f"data:image/webp;base64,{base64.b64encode(image.getvalue()).decode()}", caption)
