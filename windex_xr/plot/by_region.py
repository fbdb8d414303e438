"""What the figures of a regional analysis share: one analysis, its regions and their colours."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.plot import style
from windex_xr.plot.selection import chosen_labels, only_along, select
from windex_xr.positions import find_positions
from windex_xr.regional.labels import OTHER_DIMS
from windex_xr.regional.places import site_dims_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The palette's yellow and black do not serve for points.
MOST_COLOURS = 6


@dataclass(frozen=True)
class Region:
    label: Any
    colour: str
    sites: np.ndarray


def one_analysis(
    result: xr.Dataset, selection: Mapping[str, Any]
) -> tuple[xr.Dataset, list[Hashable]]:
    """`result` at one value of every dimension but those of the sites, which are returned too."""
    result = select(result, selection)
    if "index_value" in result:
        dims = site_dims_of(result)
    else:
        dims = [dim for dim in result["t3"].dims if str(dim).lower() not in OTHER_DIMS]
    own = [dim for dim in result.dims if dim not in result["t3"].dims]
    return only_along(result, [*dims, *own]), dims


def flat(result: xr.Dataset, name: str, dims: list[Hashable]) -> np.ndarray:
    return result[name].transpose(*dims).values.ravel()


def regions_of(result: xr.Dataset, dims: list[Hashable]) -> list[Region]:
    """The regions with a mask of their sites; all in one colour if they are too many to tell."""
    if "region" not in result.coords or "region_id" not in result:
        return []
    own, labels = flat(result, "region_id", dims), np.atleast_1d(result["region"].values).tolist()
    return [
        Region(label, style.COLOURS[at if len(labels) <= MOST_COLOURS else 0], own == label)
        for at, label in enumerate(labels)
    ]


def finish(
    ax: "Axes", result: xr.Dataset, heading: str, title: str | None, columns: int = 1
) -> None:
    """The title and the legend."""
    details = []
    if title is None:
        positions = [position.name for position in find_positions(result) or ()]
        skip = ["region", "dist", "measure", *(positions if "station" in result.coords else ())]
        details = [
            str(result.attrs.get("source_long_name", "")),
            *chosen_labels(result["t3"], skip),
        ]
    else:
        heading = str(title)
    if style.is_synthetic(result) and "synthetic" not in " ".join([heading, *details]).lower():
        details.insert(0, "synthetic data")
    style.set_title(ax, heading, details)
    ax.legend(
        loc="upper left",
        ncols=columns,
        fontsize=style.SMALL_SIZE,
        framealpha=0.85,
        edgecolor="none",
    )
