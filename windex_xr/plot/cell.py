"""One cell of a result: choosing it, naming it, and saying what is doubtful about it."""

import textwrap
from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import DataError, OptionError
from windex_xr.plot import style
from windex_xr.plot.selection import Labelled, chosen_labels, only_along, select
from windex_xr.positions import find_positions
from windex_xr.results import require_variables, speed_attrs
from windex_xr.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WARNING_COLOUR = "#a04400"
_OWN_DIMS = ("block", "event", "return_period", "dist")
_EARTH_DIAMETER_KM = 12742.0
_LONE_CELL_REACH_KM = 25.0


def one_cell(result: xr.Dataset, selection: Mapping[str, Any]) -> xr.Dataset:
    """The selected cell in memory. Nothing is computed for the others."""
    require_variables(result, ["status"], "This figure")
    result = select_place(result, selection)
    own = [dim for dim in result.dims if dim in _OWN_DIMS or dim not in result["status"].dims]
    # A cell without storms has no events, which its status explains better than `only_along`.
    cells = only_along(result.drop_dims(own), ())
    return result.squeeze([dim for dim in result.dims if dim not in (*own, *cells.dims)]).compute()


def select_place(data: Labelled, selection: Mapping[str, Any]) -> Labelled:
    """`select`, but a latitude with a longitude means the nearest cell or station."""
    positions = find_positions(data)
    if positions is None:
        return select(data, selection)
    names = [
        name if name in selection else short
        for name, short in zip((str(one.name) for one in positions), ("lat", "lon"), strict=True)
    ]
    if not all(isinstance(selection.get(name), Real) for name in names):
        return select(data, selection)
    data = select(data, {name: value for name, value in selection.items() if name not in names})
    latitude, longitude = find_positions(data) or positions
    return data.isel(_nearest(latitude, longitude, *(float(selection[name]) for name in names)))


def status_of(*results: xr.Dataset) -> int:
    # `.where()` on a result turns its status into floats with NaN.
    values = [np.nan_to_num(result["status"].values, nan=Status.NO_DATA) for result in results]
    return int(np.bitwise_or.reduce(np.concatenate(values, axis=None).astype(np.int64)))


def nothing_to_draw(cell: xr.Dataset, status: int, lacking: str = "fit") -> DataError:
    where = ", ".join(place_of(cell))
    reasons = Status.explain(status).replace("\n", ". ") if status else "Its values are missing"
    return DataError(f"There is no {lacking} to draw{f' at {where}' if where else ''}. {reasons}.")


def place_of(cell: xr.Dataset) -> list[str]:
    positions = find_positions(cell) or ()
    skip: Collection[Hashable] = [*(one.name for one in positions), "time_step", *_OWN_DIMS]
    words = [label.removeprefix("station ") for label in chosen_labels(cell["status"], skip)]
    if positions and all(one.size == 1 and one.notnull().all() for one in positions):
        north, east = positions[0].item(), (positions[1].item() + 180) % 360 - 180
        words.append(f"{abs(north):.5g}°{'NS'[north < 0]} {abs(east):.5g}°{'EW'[east < 0]}")
    return words


def heading_of(
    cell: xr.Dataset, heading: str, title: str | None, details: Collection[str] = ()
) -> tuple[str, list[str]]:
    """The two parts of a title. The user's replaces both, but synthetic data stays labelled."""
    words = [*place_of(cell), *details] if title is None else []
    heading = heading if title is None else str(title)
    if style.is_synthetic(cell) and "synthetic" not in " ".join([heading, *words]).lower():
        words.append("synthetic data")
    return heading, words


def title_panels(first: "Axes", heading: str, details: list[str], own_figure: bool) -> None:
    """A user's figure may hold more than these panels, so there the first one takes the title."""
    if own_figure:
        text = style.plain("\n".join(filter(None, [heading, ", ".join(details)])))
        first.figure.suptitle(text, fontsize=style.TITLE_SIZE, color=style.INK, wrap=True)
    else:
        style.set_title(first, heading, details, 45)


def speed_label(cell: xr.Dataset, name: str | None = None) -> str:
    source = cell.attrs.get("source_long_name", "wind speed")
    return style.label_of(xr.DataArray(0, attrs=speed_attrs(cell.attrs, name or source)))


def label_axes(ax: "Axes", x: str | None, y: str) -> None:
    if x is not None:
        ax.set_xlabel(x, fontsize=style.LABEL_SIZE)
    ax.set_ylabel(y, fontsize=style.LABEL_SIZE)


def add_legend(ax: "Axes", columns: int = 1, where: str = "upper left") -> None:
    ax.legend(loc=where, ncols=columns, fontsize=style.SMALL_SIZE, edgecolor="none")  # type: ignore[call-overload]


def flag_names(status: int) -> str:
    return ", ".join(str(bit.name).lower().replace("_", " ") for bit in Status.count(status))


def note_flags(ax: "Axes", status: int, remarks: Collection[str] = (), width: int = 85) -> None:
    """Write each bit of `status` under the axis label, where it can hide nothing."""
    lines = [f"Flagged {bit.name}: {bit.description}" for bit in Status.count(status)]
    if lines or remarks:
        ax.annotate(
            style.plain("\n".join(textwrap.fill(line, width) for line in [*lines, *remarks])),
            (0, 0),
            (0, -4),
            xycoords=("axes fraction", ax.xaxis.label),
            textcoords="offset points",
            va="top",
            fontsize=style.SMALL_SIZE,
            color=WARNING_COLOUR,
            gid="flags",
        )


def _nearest(
    latitude: xr.DataArray, longitude: xr.DataArray, north: float, east: float
) -> dict[Hashable, int]:
    """The index of the nearest cell, unless the place is farther from it than its neighbours."""
    if not (abs(north) <= 90 and np.isfinite(east)):
        raise OptionError(f"lat={north:g}, lon={east:g} is not a place. Give both in degrees.")
    latitude, longitude = xr.broadcast(latitude.compute(), longitude.compute())
    places = latitude.values, longitude.values
    away = _kilometres(*places, north, east)
    if np.isnan(away).all():
        raise DataError("No cell has a position. Select by another coordinate.")
    at = np.unravel_index(np.nanargmin(away), away.shape)
    apart = _kilometres(*places, places[0][at], places[1][at])
    if away.ndim > 1:
        around = apart[tuple(slice(max(index - 1, 0), index + 2) for index in at)]
        reach = np.nanmax(around)
    else:
        reach = min(apart[apart > 0], default=0)
    if away[at] > (reach or _LONE_CELL_REACH_KM):
        raise OptionError(
            f"lat={north:g}, lon={east:g} lies outside the data: the nearest cell, at "
            f"lat={places[0][at]:g}, lon={places[1][at]:g}, is {away[at]:,.0f} km away. "
            "Choose a place within it."
        )
    return dict(zip(latitude.dims, map(int, at), strict=True))


def _kilometres(
    latitude: np.ndarray, longitude: np.ndarray, north: float, east: float
) -> np.ndarray:
    across = np.cos(np.radians(latitude)) * np.cos(np.radians(north))
    haversine = np.sin(np.radians(latitude - north) / 2) ** 2
    haversine = haversine + across * np.sin(np.radians(longitude - east) / 2) ** 2
    return np.asarray(_EARTH_DIAMETER_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))
