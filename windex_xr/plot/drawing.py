"""Draw a field on a map: its values, its doubtful places, a colour bar and a legend."""

import itertools
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox

from windex_xr.plot import style
from windex_xr.plot.basemap import DEGREES, furnish, map_axes, project
from windex_xr.plot.colours import Scale
from windex_xr.plot.field import Field
from windex_xr.status import Status

_MOST_NAMES = 40
_MARKS_ACROSS = 55
_DOT: dict[str, Any] = {"marker": "o", "mfc": "black", "mec": "white", "mew": 0.5, "ls": ""}
_RING: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": style.COLOURS[1], "ls": ""}
_CROSS: dict[str, Any] = {"marker": "X", "mfc": style.NO_VALUE, "mec": style.INK, "ls": ""}
_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]


def draw(
    field: Field,
    scale: Scale,
    label: str,
    ax: Any,
    projection: Any,
    flags: bool,
    words: tuple[str, str] = ("flagged", "no value"),
) -> Any:
    ax = map_axes(field, ax, projection)
    furnish(ax, fill_land=field.corners is None)
    flagged = field.flagged & bool(flags)
    missing = np.isnan(field.values)
    draw_values = _draw_stations if field.corners is None else _draw_grid
    painted, flag_key, missing_key = draw_values(ax, field, scale, flagged)
    if not missing.all():
        _colour_bar(ax, painted, scale, label, field.categories)
    keys = [(flag_key, words[0], flagged), (missing_key, words[1], missing)]
    entries = [(key, _counted(word, where, field)) for key, word, where in keys if where.any()]
    if field.unplaced:
        entries.append((Line2D([], [], ls=""), f"{field.unplaced} without a position, not shown"))
    if entries:
        handles, texts = zip(*entries, strict=True)
        ax.legend(
            handles,
            texts,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes,
            borderaxespad=2.2,
            frameon=False,
            fontsize=style.SMALL_SIZE,
        )
    return ax


def characters_across(ax: Any) -> int:
    """How many characters of a title fit above the panel."""
    inches = ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    return max(25, int(inches * 12))


def name_stations(ax: Any, field: Field, wanted: bool | None) -> None:
    """Write each station's name and value on the side where they cover least."""
    if wanted is None:
        wanted = field.values.size <= _MOST_NAMES
    if field.corners is not None or not wanted:
        return
    # Distances on the page are known only once the layout is settled.
    ax.figure.draw_without_rendering()
    places = project(ax.projection, field.longitude, field.latitude)
    pixels = ax.transData.transform(places)
    radius = _marker_size(field) * 0.8
    reach = radius * ax.figure.dpi / 72
    shown = [index for index, pixel in enumerate(pixels) if ax.bbox.contains(*pixel)]
    taken = [Bbox([pixels[index] - reach, pixels[index] + reach]) for index in shown]
    for index in shown:
        note = ax.annotate(
            _station_text(field, index),
            places[index],
            xytext=(0, 0),
            textcoords="offset points",
            fontsize=style.SMALL_SIZE,
            color=style.INK,
            path_effects=style.halo(),
            zorder=6,
            in_layout=False,
        )
        width, height = note.get_window_extent().size
        options = []
        for distance, side in itertools.product((1.15, 2.2), _SIDES):
            offset = np.array(side) * distance / np.hypot(*side) ** 0.3
            corner = pixels[index] + offset * reach + (np.array(side) - 1) * (width, height) / 2
            box = Bbox([corner, corner + np.array([width, height])])
            outside = width * height - _overlap(box, [ax.bbox])
            options.append((round(_overlap(box, taken) + 2 * outside), offset, side, box))
        _, offset, side, box = min(options, key=lambda option: option[0])
        note.xyann = tuple(offset * radius)
        note.set(ha=("center", "left", "right")[side[0]], va=("center", "bottom", "top")[side[1]])
        taken.append(box)


def _overlap(box: Bbox, others: list[Bbox]) -> float:
    corners = np.array([other.get_points() for other in others])
    sides = np.minimum(corners[:, 1], box.max) - np.maximum(corners[:, 0], box.min)
    return float(sides.clip(0).prod(axis=1).sum())


def _station_text(field: Field, index: int) -> str:
    value = field.values[index]
    number = ""
    if np.isfinite(value) and field.categories is None:
        number = f"{value:.0f}" if abs(value) >= 100 else f"{value:#.3g}"
        number = f"{value:.0f}" if np.nansum(field.values % 1) == 0 else number
    name = field.names[index] if field.names else ""
    return style.plain(f"{name}: {number}" if name and number else name or number)


def _marker_size(field: Field) -> float:
    return float(np.clip(60 / np.sqrt(field.values.size), 2.5, 11))


def _draw_stations(ax: Any, field: Field, scale: Scale, flagged: np.ndarray) -> tuple[Any, ...]:
    x, y = project(ax.projection, field.longitude, field.latitude).T
    known, size = np.isfinite(field.values), _marker_size(field)
    painted = ax.scatter(
        x[known],
        y[known],
        c=field.values[known],
        s=size**2,
        cmap=scale.cmap,
        norm=scale.norm,
        edgecolors=style.INK,
        linewidths=size / 18 if size > 3 else 0,
        zorder=4,
    )
    ax.plot(x[flagged], y[flagged], ms=size * 1.5, mew=size / 8, zorder=3, gid="flagged", **_RING)
    ax.plot(x[~known], y[~known], ms=size * 0.8, mew=0.5, zorder=3, gid="no value", **_CROSS)
    return painted, Line2D([], [], ms=9, mew=1.4, **_RING), Line2D([], [], ms=8, mew=0.5, **_CROSS)


def _draw_grid(ax: Any, field: Field, scale: Scale, flagged: np.ndarray) -> tuple[Any, ...]:
    values, longitude, latitude = _opened_at_edge(field, ax.projection)
    corners = project(ax.projection, longitude, latitude)
    options = {"cmap": scale.cmap, "norm": scale.norm, "shading": "flat", "rasterized": True}
    values = np.ma.masked_invalid(values)
    widths = [np.abs(np.diff(corners[..., 0], axis=axis)).max() for axis in (0, 1)]
    if np.max(widths) < np.ptp(ax.projection.x_limits) / 4:
        # No cell is torn by the map's edge, so project once instead of at every drawing.
        painted = ax.pcolormesh(corners[..., 0], corners[..., 1], values, **options)
    else:
        options["cmap"] = scale.cmap.with_extremes(bad="none")
        painted = ax.pcolormesh(longitude, latitude, values, transform=DEGREES, **options)
        if values.mask.any():
            grey = np.ma.masked_array(np.zeros(values.shape), ~values.mask)
            options.update(cmap=ListedColormap([style.NO_VALUE]), norm=Normalize(0, 1))
            ax.pcolormesh(longitude, latitude, grey, transform=DEGREES, **options)
    places = project(ax.projection, field.longitude[flagged], field.latitude[flagged])
    spacing = max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())) / _MARKS_ACROSS
    size = float(np.clip(90 / max(field.values.shape), 2.8, 7))
    ax.plot(*_thinned(places, spacing).T, ms=size, zorder=3, gid="flagged", **_DOT)
    return painted, Line2D([], [], ms=5, **_DOT), Patch(facecolor=style.NO_VALUE)


def _opened_at_edge(field: Field, projection: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values and corners, with a grid that circles the globe cut open at the map's own edge."""
    longitude, latitude = field.outline
    edges = longitude[0]
    if not np.isclose(edges[-1] - edges[0], 360) or (longitude != edges).any():
        return field.values, longitude, latitude
    west = DEGREES.transform_point(0, 0, projection)[0] - 180
    cuts = west + np.unique(np.r_[0, (edges[:-1] - west) % 360, 360].clip(1e-4, 360 - 1e-4))
    middles = ((cuts[:-1] + cuts[1:]) / 2 - edges[0]) % 360 + edges[0]
    columns = np.searchsorted(edges[1:-1], middles)
    east, north = np.meshgrid(cuts, latitude[:, 0])
    return field.values[:, columns], east, north


def _thinned(places: np.ndarray, spacing: float) -> np.ndarray:
    """The most central place in each square: a lone one stays, and a crowd hides no colour."""
    places = places[np.isfinite(places).all(axis=1)]
    squares = np.rint(places / spacing)
    order = np.argsort(np.hypot(*(places / spacing - squares).T))
    _, first = np.unique((squares @ [1, 1e6])[order], return_index=True)
    return places[order[first]]


def _colour_bar(ax: Any, painted: Any, scale: Scale, label: str, categories: Any) -> None:
    if ax.figure.get_layout_engine() is None:
        ax.set_position(ax.get_position(original=True).shrunk(0.8, 1))
        ax.set_in_layout(True)
    # An inset follows the map's own height, whatever room its fixed aspect leaves over.
    aspect = np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim())
    width = 0.04 / np.clip(aspect, 0.3, 1.8)
    beside = ax.inset_axes([1 + 0.8 * width, 0, width, 1])
    bar = ax.figure.colorbar(painted, cax=beside, extend=scale.extend)
    bar.set_label(label, fontsize=style.LABEL_SIZE, color=style.INK)
    bar.ax.tick_params(labelsize=style.SMALL_SIZE)
    if categories:
        ticks = range(0, len(categories), -(-len(categories) // 20))
        bar.set_ticks(ticks, labels=[style.plain(categories[tick]) for tick in ticks])
    else:
        bar.formatter.set_useOffset(False)


def _counted(word: str, where: np.ndarray, field: Field) -> str:
    """Such as "flagged, 3 of 12: short record, outlier", the commonest causes first."""
    counts = {} if field.status is None else Status.count(field.status[where])
    ranked = sorted(counts, key=lambda bit: -counts[bit])
    causes = [str(bit.name).lower().replace("_", " ") for bit in ranked]
    text = f"{word}, {where.sum():,} of {where.size:,}"
    more = f" and {len(causes) - 3} more" if len(causes) > 3 else ""
    return f"{text}: {', '.join(causes[:3])}{more}" if causes not in ([], [word]) else text
