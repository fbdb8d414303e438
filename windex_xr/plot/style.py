"""The look that all figures share, applied artist by artist so that rcParams stay the user's."""

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windex_xr.errors import OptionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common colour-vision deficiencies.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
INK = "#222222"
FAINT = "#8a8a8a"
NO_VALUE = "#c4c4c4"
LAND = "#f1eee6"
TITLE_SIZE = 11
LABEL_SIZE = 9.5
SMALL_SIZE = 8

_COUNTS = {2: "two", 3: "three", 4: "four"}
_SPELLINGS = {"m s-1": "m/s", "m s**-1": "m/s", "km h-1": "km/h", "year": "years", "1": ""}


def plain(text: object) -> str:
    """Text that matplotlib prints as it is, not as a formula."""
    return str(text).replace("$", r"\$")


def halo() -> list[Any]:
    """Path effects that keep text readable on any colour."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=2, foreground="white")]


def units_of(variable: xr.DataArray) -> str:
    units = str(variable.attrs.get("units", ""))
    return _SPELLINGS.get(units, units)


def name_of(variable: xr.DataArray) -> str:
    name = "value" if variable.name is None else variable.name
    return str(variable.attrs.get("long_name", name))


def label_of(variable: xr.DataArray, name: str | None = None) -> str:
    """An axis label such as "return level (m/s)"."""
    name, units = name or name_of(variable), units_of(variable)
    return plain(textwrap.fill(f"{name} ({units})" if units else name, 55))


def is_synthetic(*described: xr.Dataset | xr.DataArray) -> bool:
    keys = ("source_long_name", "source", "long_name", "title")
    return any(
        "synthetic" in str(item.attrs.get(key, "")).lower() for item in described for key in keys
    )


def set_title(ax: "Axes", heading: str, details: Iterable[str] = (), width: int = 60) -> None:
    """A heading above a line of details, both wrapped at `width` characters."""
    lines = [heading, ""]
    for detail in filter(None, details):
        if lines[-1] and len(lines[-1]) + len(detail) + 2 <= width:
            lines[-1] += f", {detail}"
        else:
            lines.append(detail)
    text = "\n".join(textwrap.fill(line, width) for line in lines if line)
    ax.set_title(plain(text), fontsize=TITLE_SIZE, color=INK)


def require_axes(ax: Any) -> None:
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise OptionError(
            f"ax= takes one matplotlib Axes, not a {type(ax).__name__}. "
            "From plt.subplots with several panels, pass one of them, such as axes[0]."
        )


def chart_axes(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.4)) -> "Axes":
    """The user's axes, or those of a new figure, in the shared style."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    require_axes(ax)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=FAINT, alpha=0.3, linewidth=0.5)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize=SMALL_SIZE)
    return ax


def several_axes(given: Any, shape: tuple[int, int], size: tuple[float, float]) -> np.ndarray:
    """`chart_axes` for a figure of several panels, as a flat array."""
    if given is None:
        import matplotlib.pyplot as plt

        given = plt.figure(figsize=size, layout="constrained").subplots(*shape)
    panels, count = np.ravel(np.array(given, dtype=object)), shape[0] * shape[1]
    if panels.size != count:
        raise OptionError(
            f"ax= takes {_COUNTS.get(count, count)} axes here, not {panels.size}. "
            f"Pass those of plt.subplots{shape}."
        )
    for panel in panels:
        require_axes(panel)
        chart_axes(panel)
    return panels
